// The peer: CGAL with exact predicates, on one thread. Only building and querying are timed; reading is not.
//   peer pierce|segments|triangles|locate A B [sum]
// Prints the number of results and the seconds.
// With "sum", prints instead the total of the contacts' measures along A, or for triangles of their lengths.
#include "tables.hpp"

#include <CGAL/Exact_rational.h>
#include <CGAL/Side_of_triangle_mesh.h>
#include <CGAL/Surface_mesh.h>

#include <map>

namespace
{

using Exact = CGAL::Simple_cartesian<CGAL::Exact_rational>;
using Mesh = CGAL::Surface_mesh<Point>;

const CGAL::Cartesian_converter<Kernel, Exact> to_exact;

std::vector<Kernel::Segment_2> segments_of(const Table &table)
{
    std::vector<Kernel::Segment_2> segments;

    for (const Row &row : table)
        for (size_t i = 1; i < row.size(); i++)
            segments.emplace_back(Kernel::Point_2(row[i - 1].x(), row[i - 1].y()),
                                  Kernel::Point_2(row[i].x(), row[i].y()));
    return segments;
}

Mesh mesh_of(const Row &row)
{
    std::map<Point, Mesh::Vertex_index> vertices;
    Mesh mesh;
    auto vertex = [&](const Point &p) { return vertices.count(p) ? vertices[p] : vertices[p] = mesh.add_vertex(p); };

    for (size_t i = 0; i < row.size(); i += 4)
        mesh.add_face(vertex(row[i]), vertex(row[i + 1]), vertex(row[i + 2]));
    return mesh;
}

template <class Work> void report(Work work)
{
    const auto start = Clock::now();
    const size_t count = work();

    std::cout << count << ' ' << std::chrono::duration<double>(Clock::now() - start).count() << '\n';
}

size_t pierce(const Table &lines, const Triangles &triangles)
{
    const Tree tree(triangles.begin(), triangles.end());
    size_t count = 0;

    for (const Row &line : lines)
        count += tree.number_of_intersected_primitives(Kernel::Segment_3(line[0], line[1]));
    return count;
}

template <int dims, class Part, class Visit>
size_t intersect(const std::vector<Part> &a, const std::vector<Part> &b, Visit visit)
{
    using Box = CGAL::Box_intersection_d::Box_with_handle_d<double, dims, const Part *>;
    std::vector<Box> boxes[2];
    size_t count = 0;

    for (int side = 0; side < 2; side++) {
        boxes[side].reserve((side ? b : a).size());
        for (const Part &part : side ? b : a)
            boxes[side].emplace_back(part.bbox(), &part);
    }
    CGAL::box_intersection_d(boxes[0].begin(), boxes[0].end(), boxes[1].begin(), boxes[1].end(),
                             [&](const Box &x, const Box &y) {
                                 if (CGAL::do_intersect(*x.handle(), *y.handle())) {
                                     visit(*x.handle(), *y.handle());
                                     count++;
                                 }
                             });
    return count;
}

const auto ignore = [](const auto &, const auto &) {};

// From the start of a segment to the nearest point of its contact with something, which is constructed exactly.
template <class Segment, class Other> double distance_along(const Segment &segment, const Other &other)
{
    const auto own = to_exact(segment);
    const auto contact = CGAL::intersection(own, to_exact(other));

    return std::sqrt(boost::apply_visitor(
        [&](const auto &shared) { return CGAL::to_double(CGAL::squared_distance(own.source(), shared)); }, *contact));
}

double sum_of_depths(const Table &lines, const Triangles &triangles)
{
    const Tree tree(triangles.begin(), triangles.end());
    double sum = 0;

    for (const Row &line : lines) {
        const Kernel::Segment_3 hole(line[0], line[1]);
        std::vector<Tree::Primitive_id> pierced;

        tree.all_intersected_primitives(hole, std::back_inserter(pierced));
        for (const auto &triangle : pierced)
            sum += distance_along(hole, *triangle);
    }
    return sum;
}

double sum_of_measures(const Table &a, const Table &b)
{
    const auto red = segments_of(a);
    std::vector<double> starts;
    double sum = 0;

    for (const Row &row : a)
        for (size_t i = 1; i < row.size(); i++)
            starts.push_back(i == 1 ? 0 : starts.back() + std::sqrt(red[starts.size() - 1].squared_length()));
    intersect<2>(red, segments_of(b), [&](const auto &own, const auto &other) {
        sum += starts[&own - red.data()] + distance_along(own, other);
    });
    return sum;
}

double sum_of_lengths(const Triangles &a, const Triangles &b)
{
    double sum = 0;

    intersect<3>(a, b, [&](const auto &own, const auto &other) {
        const auto contact = CGAL::intersection(to_exact(own), to_exact(other));

        if (const auto *shared = boost::get<Exact::Segment_3>(&*contact))
            sum += std::sqrt(CGAL::to_double(shared->squared_length()));
    });
    return sum;
}

size_t locate(const Row &points, const std::vector<Mesh> &meshes)
{
    size_t count = 0;

    for (const Mesh &mesh : meshes) {
        const CGAL::Side_of_triangle_mesh<Mesh, Kernel> side_of(mesh);

        for (const Point &point : points)
            count += side_of(point) != CGAL::ON_UNBOUNDED_SIDE;
    }
    return count;
}

} // namespace

int main(int argc, char **argv)
{
    if (argc != 4 && argc != 5) {
        std::cerr << "usage: peer pierce|segments|triangles|locate A B [sum]\n";
        return 2;
    }

    const std::string mode = argv[1];
    const Table a = read_table(argv[2]), b = read_table(argv[3]);

    if (argc == 5) {
        std::cout << std::setprecision(17)
                  << (mode == "pierce"     ? sum_of_depths(a, triangles_of(b))
                      : mode == "segments" ? sum_of_measures(a, b)
                                           : sum_of_lengths(triangles_of(a), triangles_of(b)))
                  << '\n';
    } else if (mode == "pierce") {
        report([&, triangles = triangles_of(b)] { return pierce(a, triangles); });
    } else if (mode == "segments") {
        report([red = segments_of(a), blue = segments_of(b)] { return intersect<2>(red, blue, ignore); });
    } else if (mode == "triangles") {
        report([red = triangles_of(a), blue = triangles_of(b)] { return intersect<3>(red, blue, ignore); });
    } else {
        std::vector<Mesh> meshes;
        Row points;

        for (const Row &row : b)
            meshes.push_back(mesh_of(row));
        for (const Row &row : a)
            points.push_back(row[0]);
        report([&] { return locate(points, meshes); });
    }
}
