// What the CGAL peers read: files with a line of little-endian hex ISO WKB for each row.
#pragma once

#include <CGAL/AABB_traits.h>
#include <CGAL/AABB_tree.h>
#include <CGAL/AABB_triangle_primitive.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/box_intersection_d.h>

#include <chrono>
#include <cstring>
#include <fstream>
#include <iomanip>
#include <iostream>

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;
using Point = Kernel::Point_3;
using Triangles = std::vector<Kernel::Triangle_3>;
using Tree =
    CGAL::AABB_tree<CGAL::AABB_traits<Kernel, CGAL::AABB_triangle_primitive<Kernel, Triangles::const_iterator>>>;
using Row = std::vector<Point>; // the vertices of a geometry, in storage order
using Table = std::vector<Row>;
using Clock = std::chrono::steady_clock;

template <class T> T take(const char *&hex)
{
    auto digit = [](char c) { return c <= '9' ? c - '0' : c - 'a' + 10; };
    unsigned char bytes[sizeof(T)];
    T value;

    for (unsigned char &byte : bytes) {
        byte = 16 * digit(hex[0]) + digit(hex[1]);
        hex += 2;
    }
    std::memcpy(&value, bytes, sizeof value);
    return value;
}

inline void read_geometry(const char *&hex, Row &row)
{
    take<char>(hex);

    const auto code = take<uint32_t>(hex), type = code % 1000;
    const uint32_t members = type > 2 ? take<uint32_t>(hex) : 1;

    for (uint32_t i = 0; i < members; i++) {
        if (type == 16) {
            read_geometry(hex, row);
            continue;
        }
        for (uint32_t count = type == 1 ? 1 : take<uint32_t>(hex); count > 0; count--) {
            const auto x = take<double>(hex), y = take<double>(hex);

            row.emplace_back(x, y, code > 1000 ? take<double>(hex) : 0);
            if (code > 3000)
                take<double>(hex);
        }
    }
}

inline Table read_table(const char *path)
{
    std::ifstream file(path);
    Table table;

    for (std::string line; std::getline(file, line);) {
        const char *hex = line.c_str();

        read_geometry(hex, table.emplace_back());
    }
    return table;
}

inline Triangles triangles_of(const Table &table)
{
    Triangles triangles;

    for (const Row &row : table)
        for (size_t i = 0; i < row.size(); i += 4)
            triangles.emplace_back(row[i], row[i + 1], row[i + 2]);
    return triangles;
}
