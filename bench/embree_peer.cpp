// The inexact peer: Embree, in floats about a local origin, on all cores. Only building and querying are timed.
//   embree_peer LINES TRIANGLES
// Prints the seconds, and the number of times that a line pierces a triangle.
#include "tables.hpp"

#include <embree3/rtcore.h>

#include <atomic>
#include <numeric>
#include <thread>

namespace
{

struct Counter : RTCIntersectContext {
    size_t hits = 0;
};

// A hit that is refused lets the ray go on to the next.
void count_hit(const RTCFilterFunctionNArguments *arguments)
{
    static_cast<Counter *>(arguments->context)->hits++;
    arguments->valid[0] = 0;
}

// The quickest build gives the least time in all.
RTCScene scene_of(RTCDevice device, const std::vector<float> &coordinates, const std::vector<unsigned> &corners)
{
    RTCScene scene = rtcNewScene(device);
    RTCGeometry mesh = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);

    rtcSetSharedGeometryBuffer(mesh, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, coordinates.data(), 0,
                               3 * sizeof(float), corners.size());
    rtcSetSharedGeometryBuffer(mesh, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, corners.data(), 0,
                               3 * sizeof(unsigned), corners.size() / 3);
    rtcSetGeometryIntersectFilterFunction(mesh, count_hit);
    rtcSetGeometryBuildQuality(mesh, RTC_BUILD_QUALITY_LOW);
    rtcCommitGeometry(mesh);
    rtcAttachGeometry(scene, mesh);
    rtcSetSceneBuildQuality(scene, RTC_BUILD_QUALITY_LOW);
    rtcCommitScene(scene);
    return scene;
}

size_t pierce(RTCScene scene, const Row &line, const Point &origin)
{
    const auto from = line[0] - origin, along = line[1] - line[0];
    Counter counter;
    RTCRayHit query{};

    rtcInitIntersectContext(&counter);
    query.ray = {float(from.x()),
                 float(from.y()),
                 float(from.z()),
                 0,
                 float(along.x()),
                 float(along.y()),
                 float(along.z()),
                 0,
                 1,
                 ~0U,
                 0,
                 0};
    query.hit.geomID = RTC_INVALID_GEOMETRY_ID;
    rtcIntersect1(scene, &counter, &query);
    return counter.hits;
}

} // namespace

int main(int argc, char **argv)
{
    if (argc != 3) {
        std::cerr << "usage: embree_peer LINES TRIANGLES\n";
        return 2;
    }

    const Table lines = read_table(argv[1]);
    const Point origin = lines[0][0];
    std::vector<float> coordinates;

    for (const auto &triangle : triangles_of(read_table(argv[2])))
        for (int i = 0; i < 9; i++)
            coordinates.push_back(float(triangle[i / 3][i % 3] - origin[i % 3]));

    std::vector<unsigned> corners(coordinates.size() / 3);

    std::iota(corners.begin(), corners.end(), 0);
    coordinates.push_back(0); // Embree reads a vertex as four floats

    RTCDevice device = rtcNewDevice(nullptr);
    const auto start = Clock::now();
    RTCScene scene = scene_of(device, coordinates, corners);
    std::vector<std::thread> threads(std::thread::hardware_concurrency());
    std::atomic<size_t> next = 0, hits = 0;

    for (auto &thread : threads)
        thread = std::thread([&] {
            for (size_t i; (i = next++) < lines.size();)
                hits += pierce(scene, lines[i], origin);
        });
    for (auto &thread : threads)
        thread.join();
    std::cout << std::chrono::duration<double>(Clock::now() - start).count() << ' ' << hits << '\n';
}
