// The peer for distances: CGAL on one thread, in doubles. Only building and querying are timed; reading is not.
//   distance_peer nearest segments|triangles POINTS B
//   distance_peer boxes|tree segments|triangles RADIUS LINES [B]     without B, a self-join
// Prints the seconds, the number of results, and the sum of their distances.
#include "tables.hpp"

#include <CGAL/AABB_segment_primitive.h>

#include <unordered_map>

namespace
{

using Segment = Kernel::Segment_3;
using Triangle = Kernel::Triangle_3;

template <class Part> struct Parts {
    using Iterator = typename std::vector<Part>::const_iterator;
    using Primitive = std::conditional_t<std::is_same_v<Part, Segment>, CGAL::AABB_segment_primitive<Kernel, Iterator>,
                                         CGAL::AABB_triangle_primitive<Kernel, Iterator>>;
    using Tree = CGAL::AABB_tree<CGAL::AABB_traits<Kernel, Primitive>>;

    std::vector<Part> all;
    std::vector<uint64_t> rows;

    explicit Parts(const Table &table)
    {
        for (const Row &row : table) {
            if constexpr (std::is_same_v<Part, Segment>)
                for (size_t i = 1; i < row.size(); i++)
                    all.emplace_back(row[i - 1], row[i]);
            else
                for (const Triangle &triangle : triangles_of({row}))
                    all.push_back(triangle);
            rows.resize(all.size(), &row - table.data());
        }
    }
};

struct Result {
    size_t count;
    double sum;
};

template <class Work> void report(Work work)
{
    const auto start = Clock::now();
    const Result result = work();

    std::cout << std::setprecision(17) << std::chrono::duration<double>(Clock::now() - start).count() << ' '
              << result.count << ' ' << result.sum << '\n';
}

template <class Part> Result nearest(const Table &points, const Parts<Part> &parts)
{
    typename Parts<Part>::Tree tree(parts.all.begin(), parts.all.end());
    double sum = 0;

    tree.accelerate_distance_queries();
    for (const Row &row : points)
        sum += std::sqrt(tree.squared_distance(row[0]));
    return {points.size(), sum};
}

double square(const Segment &s, const Segment &t)
{
    return CGAL::squared_distance(s, t);
}

double square(const Segment &s, const Triangle &t)
{
    if (CGAL::do_intersect(s, t))
        return 0;
    return std::min({CGAL::squared_distance(s[0], t), CGAL::squared_distance(s[1], t), square(s, Segment(t[0], t[1])),
                     square(s, Segment(t[1], t[2])), square(s, Segment(t[2], t[0]))});
}

CGAL::Bbox_3 widened(const CGAL::Bbox_3 &b, double r)
{
    return {b.xmin() - r, b.ymin() - r, b.zmin() - r, b.xmax() + r, b.ymax() + r, b.zmax() + r};
}

// Visits each segment with each part that its widened box meets.
template <class Part, class Visit>
void pair_up(const Parts<Segment> &a, const Parts<Part> &b, double radius, bool by_tree, Visit visit)
{
    if (by_tree) {
        const typename Parts<Part>::Tree tree(b.all.begin(), b.all.end());
        std::vector<typename Parts<Part>::Iterator> found;

        for (size_t i = 0; i < a.all.size(); i++, found.clear()) {
            tree.all_intersected_primitives(widened(a.all[i].bbox(), radius), std::back_inserter(found));
            for (const auto &part : found)
                visit(i, part - b.all.begin());
        }
        return;
    }

    using Box = CGAL::Box_intersection_d::Box_with_info_d<double, 3, size_t>;
    std::vector<Box> own, other;

    for (size_t i = 0; i < a.all.size(); i++)
        own.emplace_back(widened(a.all[i].bbox(), radius), i);
    for (size_t j = 0; j < b.all.size(); j++)
        other.emplace_back(b.all[j].bbox(), j);
    CGAL::box_intersection_d(own.begin(), own.end(), other.begin(), other.end(),
                             [&](const Box &x, const Box &y) { visit(x.info(), y.info()); });
}

template <class Part>
Result within(const Parts<Segment> &a, const Parts<Part> &b, double radius, bool self, bool by_tree)
{
    std::unordered_map<uint64_t, double> least;
    double sum = 0;

    pair_up(a, b, radius, by_tree, [&](size_t i, size_t j) {
        if (self && a.rows[i] >= b.rows[j])
            return;
        if (const double own = square(a.all[i], b.all[j]); own <= radius * radius) {
            double &best = least.try_emplace(a.rows[i] << 32 | b.rows[j], own).first->second;

            best = std::min(best, own);
        }
    });
    for (const auto &pair : least)
        sum += std::sqrt(pair.second);
    return {least.size(), sum};
}

template <class Part> void run(const std::vector<std::string> &words)
{
    const Parts<Part> b(read_table(words.back().c_str()));

    if (words[0] == "nearest")
        report([&, points = read_table(words[2].c_str())] { return nearest(points, b); });
    else
        report([&, a = Parts<Segment>(read_table(words[3].c_str()))] {
            return within(a, b, std::stod(words[2]), words.size() == 4, words[0] == "tree");
        });
}

} // namespace

int main(int argc, char **argv)
{
    if (argc < 5) {
        std::cerr << "usage: see the top of bench/distance_peer.cpp\n";
        return 2;
    }

    const std::vector<std::string> words(argv + 1, argv + argc);

    words[1] == "segments" ? run<Segment>(words) : run<Triangle>(words);
}
