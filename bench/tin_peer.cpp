// CGAL's Delaunay triangulation as a peer, where Triangle is not installed. It is used as tin_peer.py is.
#include "tables.hpp"

#include <CGAL/Delaunay_triangulation_2.h>

int main(int, char **arguments)
{
    std::ifstream file(arguments[1]);
    std::vector<Kernel::Point_2> points;

    for (double x = 0, y = 0; file >> x >> y;)
        points.emplace_back(x, y);

    const auto start = Clock::now();
    const CGAL::Delaunay_triangulation_2<Kernel> tin(points.begin(), points.end());

    std::cout << std::chrono::duration<double>(Clock::now() - start).count() << ' ' << tin.number_of_faces() << '\n';
}
