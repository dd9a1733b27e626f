#include "algo/solid/skins.h"

#include "algo/solid/simplify.h"
#include "base/sets.h"
#include "index/grid.h"

#define XP_REAL double
#include "geom/clip.h"

#define CELLS 1024 /* along a unit of a plane's key */
#define BITS_PER_TRIANGLE 32
#define ALWAYS UINT32_MAX
#define NEEDLE (UINT32_MAX - 1)

/* All lengths are in widths, which keeps their products in range. */
typedef struct Finder {
    XpEnv *env;
    const XpShapes *soup;
    double width, per_width;
    uint64_t *marks; /* a Bloom filter of planes: an even bit for those that face one way, and the next for the other */
    uint32_t mask;
    XpPrimitiveRefs suspects[2]; /* by the way that they face */
    XpIndices needles;           /* the triangles that are under two widths across */
} Finder;

typedef struct Plane {
    double normal[3];
    double slack; /* how far the normal turns if a corner moves by a width */
} Plane;

XP_INLINE double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

XP_INLINE void offset(const Finder *f, const double *point, const double *origin, double *to)
{
    for (int k = 0; k < 3; k++)
        to[k] = (point[k] - origin[k]) * f->per_width;
}

XP_INLINE void cross(const double *a, const double *b, double *to)
{
    for (int k = 0; k < 3; k++)
        to[k] = a[XP_VIEW_U(k)] * b[XP_VIEW_V(k)] - a[XP_VIEW_V(k)] * b[XP_VIEW_U(k)];
}

XP_INLINE Plane plane_through(const Finder *f, const double *a, const double *b, const double *c)
{
    double u[3], v[3];
    Plane plane;

    offset(f, b, a, u);
    offset(f, c, a, v);
    cross(u, v, plane.normal);

    double per_size = 1 / sqrt(dot(plane.normal, plane.normal));

    for (int k = 0; k < 3; k++)
        plane.normal[k] *= per_size;
    plane.slack = sqrt(XP_MAX(dot(u, u), dot(v, v))) * per_size;
    return plane;
}

XP_INLINE Plane plane_of(const Finder *f, uint32_t triangle)
{
    const double *p = xp_primitive_points(f->soup, triangle);

    return plane_through(f, p, p + 3, p + 6);
}

/* By a direction that real faces are not parallel to. */
XP_INLINE bool faces_back(const Plane *plane)
{
    return dot(plane->normal, (double[]){0.5377, 0.2713, 0.7982}) < 0;
}

XP_INLINE uint32_t mark(Finder *f, const int32_t *cell, bool is_back)
{
    uint32_t bit = (xp_hash((uint64_t)cell[0] << 32 | (uint32_t)cell[1], (uint64_t)cell[2] << 16) & f->mask) | is_back;

    f->marks[bit / 64] |= (uint64_t)1 << bit % 64;
    return bit;
}

/*
 * A plane's key is two components of its normal and its distance, turned to face the front. The keys of two flush
 * triangles are within three times their slacks. Returns the bit of its cell; ALWAYS if it may be in several; or
 * NEEDLE.
 */
XP_INLINE uint32_t mark_plane(Finder *f, uint32_t triangle, double per_side)
{
    Plane plane = plane_of(f, triangle);
    double at[3], sign = faces_back(&plane) ? -CELLS : CELLS, reach = 3 * CELLS * plane.slack;
    int32_t cells[2][3];

    if (!(reach < 0.5))
        return plane.slack < 0.5 ? ALWAYS : NEEDLE;
    offset(f, xp_primitive_points(f->soup, triangle), f->soup->objects.at->box.lo, at);

    double key[] = {plane.normal[0], plane.normal[1], dot(plane.normal, at) * per_side};

    for (int k = 0; k < 3; k++) {
        cells[0][k] = (int32_t)(sign * key[k] + (2 * CELLS + 0.318) - reach);
        cells[1][k] = (int32_t)(sign * key[k] + (2 * CELLS + 0.318) + reach);
    }
    if (cells[0][0] == cells[1][0] && cells[0][1] == cells[1][1] && cells[0][2] == cells[1][2])
        return mark(f, cells[0], sign < 0);
    for (int corner = 0; corner < 8; corner++)
        mark(f, (int32_t[]){cells[corner & 1][0], cells[corner >> 1 & 1][1], cells[corner >> 2][2]}, sign < 0);
    return ALWAYS;
}

/* Few triangles have another that faces the other way in their plane. Returns whether some may. */
static bool find_suspects(Finder *f)
{
    size_t count = f->soup->primitives.count;
    size_t size = XP_MIN((size_t)2 * BITS_PER_TRIANGLE << ilogb((double)count), (size_t)1 << 31);
    uint32_t *bits = XP_NEW(f->env, uint32_t, count);
    double per_side = f->width / xp_box_side(&f->soup->objects.at->box);

    f->marks = XP_NEW_ZERO(f->env, uint64_t, size / 64);
    f->mask = size - 2;
    for (uint32_t t = 0; t < count; t++, xp_tick(f->env, 1))
        bits[t] = mark_plane(f, t, per_side);
    for (uint32_t t = 0; t < count; t++, xp_tick(f->env, 1))
        if (bits[t] == NEEDLE) {
            *XP_PUSH(f->env, f->needles) = t;
        } else if (bits[t] == ALWAYS || f->marks[bits[t] / 64] >> (bits[t] % 64 ^ 1) & 1) {
            Plane plane = plane_of(f, t);
            XpPrimitiveRefs *side = &f->suspects[faces_back(&plane)];

            *XP_PUSH(f->env, *side) =
                (XpPrimitiveRef){.box = xp_box_widened(xp_primitive_box(f->soup, t), f->width), .first = t};
        }
    xp_free(bits);
    xp_free(f->marks);
    return f->suspects[false].count && f->suspects[true].count;
}

/* Clips the second to the prism over the first. What is left must be broader than a width, and all within one of it. */
static bool are_flush(const Finder *f, uint32_t first, uint32_t second)
{
    const double *p = xp_primitive_points(f->soup, first), *q = xp_primitive_points(f->soup, second);
    Plane own = plane_of(f, first), other = plane_of(f, second);
    XpPolygon clipped[2];
    double turn[3], area = 0, length = 0;

    cross(own.normal, other.normal, turn);
    if (dot(own.normal, other.normal) > 0 || sqrt(dot(turn, turn)) > 2 * (own.slack + other.slack))
        return false;
    clipped[0].count = 3;
    for (size_t i = 0; i < 3; i++)
        offset(f, q + 3 * i, p, clipped[0].at[i]);
    for (size_t i = 0; i < 3; i++) {
        double start[3], edge[3], inward[3], values[XP_POLYGON_CORNERS];

        offset(f, p + 3 * i, p, start);
        offset(f, p + 3 * ((i + 1) % 3), p + 3 * i, edge);
        cross(own.normal, edge, inward);
        for (int j = 0; j < clipped[i % 2].count; j++)
            values[j] = dot(inward, clipped[i % 2].at[j]) - dot(inward, start);
        xp_polygon_clip(&clipped[1 - i % 2], &clipped[i % 2], values);
    }
    for (int j = 0; j < clipped[1].count; j++) {
        const double *origin = clipped[1].at[0], *a = clipped[1].at[j], *b = clipped[1].at[(j + 1) % clipped[1].count];
        double u[] = {a[0] - origin[0], a[1] - origin[1], a[2] - origin[2]};

        if (!(fabs(dot(own.normal, a)) <= 1))
            return false;
        cross(u, (double[]){b[0] - origin[0], b[1] - origin[1], b[2] - origin[2]}, turn);
        area -= dot(own.normal, turn) / 2;
        length = XP_MAX(length, sqrt(dot(u, u)));
    }
    return area > length;
}

typedef struct Member {
    uint32_t cluster, triangle;
} Member;

typedef XP_VECTOR(Member) Members;

static int cluster_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Member *)a)->cluster, ((const Member *)b)->cluster);
}

/* Lists the triangles that are flush with any other, cluster by cluster. Suspects are numbered front first. */
static Members find_clusters(const Finder *f, XpArena *arena)
{
    const XpPrimitiveRefs *front = &f->suspects[false], *back = &f->suspects[true];
    const XpGrid *grid = xp_box_grid(f->env, arena, front->at, front->count, 3);
    size_t count = front->count + back->count;
    uint32_t *sets = xp_sets_create(f->env, count);
    bool *is_flush = XP_NEW_ZERO(f->env, bool, count);
    XpIndices near = {0};
    Members members = {0};

    for (uint32_t j = front->count; j < count; j++) {
        const XpPrimitiveRef *own = &back->at[j - front->count];

        xp_grid_query(f->env, grid, &own->box, &near);
        xp_tick(f->env, 1 + near.count);
        XP_EACH (i, near)
            if (xp_set_of(sets, *i) != xp_set_of(sets, j) && are_flush(f, front->at[*i].first, own->first)) {
                xp_sets_join(sets, *i, j);
                is_flush[*i] = is_flush[j] = true;
            }
    }
    for (uint32_t i = 0; i < count; i++)
        if (is_flush[i])
            *XP_PUSH(f->env, members) =
                (Member){xp_set_of(sets, i), i < front->count ? front->at[i].first : back->at[i - front->count].first};
    XP_SORT(f->env, members, cluster_order);
    XP_RELEASE(near);
    xp_free(sets);
    xp_free(is_flush);
    return members;
}

/* The point that is farthest from another, or with `toward` from the line through both. */
static const double *farthest(const Finder *f, const XpDoubles *points, const double *from, const double *toward)
{
    const double *found = from;
    double most = 0, way[3], own[3], across[3];

    offset(f, toward ? toward : from, from, way);
    for (const double *p = points->at; p < points->at + points->count; p += 3) {
        offset(f, p, from, own);
        cross(way, own, across);

        double square = toward ? dot(across, across) : dot(own, own);

        found = square > most ? p : found;
        most = XP_MAX(most, square);
    }
    xp_tick(f->env, points->count / 16);
    return found;
}

/* The axis that best shows some points, if they are all within two widths of a plane; else XP_NO_AXIS. */
static int view_if_flat(const Finder *f, const XpDoubles *points)
{
    const double *a = farthest(f, points, points->at, NULL), *b = farthest(f, points, a, NULL);
    Plane plane = plane_through(f, a, b, farthest(f, points, a, b));
    int axis = fabs(plane.normal[XP_X]) > fabs(plane.normal[XP_Y]) ? XP_X : XP_Y;
    double own[3];

    for (const double *p = points->at; p < points->at + points->count; p += 3) {
        offset(f, p, a, own);
        if (!(fabs(dot(plane.normal, own)) <= 2))
            return XP_NO_AXIS;
    }
    return fabs(plane.normal[axis]) > fabs(plane.normal[XP_Z]) ? axis : XP_Z;
}

/* Adds what takes the place of one cluster, and returns true; unless that is not flat. */
static bool dissolve(const Finder *f, const Member *members, size_t count, XpDoubles *triangles)
{
    XpShapes cluster = xp_soup_begin(f->env, count);

    XP_EACH_OF (member, members, count)
        xp_soup_add_signed(f->env, &cluster, xp_primitive_points(f->soup, member->triangle), 1);
    xp_soup_end(&cluster);

    int axis = view_if_flat(f, &cluster.coords);

    if (axis != XP_NO_AXIS) {
        XpDoubles edges = xp_soup_boundary(f->env, &cluster);

        xp_planar_fill(f->env, &edges, axis, triangles);
        XP_RELEASE(edges);
    }
    xp_shapes_release(&cluster);
    return axis != XP_NO_AXIS;
}

/* The rims of the skins are left as needles, which are simplified away from wherever the clusters were. */
static void replace(XpEnv *env, XpShapes *soup, const bool *is_gone, const XpDoubles *triangles, double width)
{
    XpShapes rest = xp_soup_begin(env, soup->primitives.count + triangles->count / 9);
    XpPrimitivePairs defects = {0};
    XpMap corners = {0};

    for (uint32_t t = 0; t < soup->primitives.count; t++) {
        for (int i = 0; i < 3 && is_gone[t]; i++)
            *xp_map_at(env, &corners, xp_point_hash(xp_primitive_corner(soup, t, i), 3)) = true;
        if (!is_gone[t])
            xp_soup_add_signed(env, &rest, xp_primitive_points(soup, t), 1);
    }
    xp_soup_add_all(env, &rest, triangles);
    for (size_t i = 0; i < rest.coords.count; i += 3, xp_tick(env, 1))
        if (xp_map_get(&corners, xp_point_hash(rest.coords.at + i, 3)))
            *XP_PUSH(env, defects) = (XpPrimitivePair){.primitive = i / 9};
    xp_map_release(&corners);
    xp_shapes_release(soup);
    *soup = rest;
    if (xp_soup_end(soup))
        xp_simplify(env, soup, (XpPairRange){defects.at, defects.count}, width, true);
    XP_RELEASE(defects);
}

/* Solids that were meant to touch along an edge may share a closed shell of needles. Returns whether any goes. */
static bool drop_hairs(const Finder *f, bool *is_gone)
{
    XpShapes soup = xp_soup_begin(f->env, f->needles.count);
    uint32_t *shells = xp_sets_create(f->env, f->needles.count);
    bool *is_open = XP_NEW_ZERO(f->env, bool, f->needles.count), has_any = false;

    XP_EACH (t, f->needles)
        xp_soup_add_signed(f->env, &soup, xp_primitive_points(f->soup, *t), 1);
    xp_soup_end(&soup);

    XpMesh mesh = xp_mesh_of(f->env, &soup, soup.objects.at);
    const XpHalfEdge *all = mesh.half_edges.at;

    for (uint32_t h = 0; h < mesh.half_edges.count; h++, xp_tick(f->env, 1))
        xp_sets_join(shells, h / 3, all[h].radial / 3);
    for (uint32_t h = 0; h < mesh.half_edges.count; h++, xp_tick(f->env, 1))
        is_open[xp_set_of(shells, h / 3)] |= xp_mesh_names_edge(&mesh, h) && xp_net_half_edges(&mesh, h, NULL);
    for (uint32_t i = 0; i < f->needles.count; i++)
        has_any |= is_gone[f->needles.at[i]] = !is_open[xp_set_of(shells, i)];
    xp_mesh_release(&mesh);
    xp_shapes_release(&soup);
    xp_free(shells);
    xp_free(is_open);
    return has_any;
}

static bool dissolve_all(const Finder *f, XpShapes *soup, const Members *members)
{
    bool *is_gone = XP_NEW_ZERO(f->env, bool, soup->primitives.count),
         is_changed = f->needles.count && drop_hairs(f, is_gone);
    XpDoubles triangles = {0};

    for (size_t start = 0, end = 0; start < members->count; start = end) {
        const Member *first = members->at + start;

        while (end < members->count && members->at[end].cluster == first->cluster)
            end++;
        if (dissolve(f, first, end - start, &triangles))
            XP_EACH_OF (member, first, end - start)
                is_changed = is_gone[member->triangle] = true;
    }
    if (is_changed)
        replace(f->env, soup, is_gone, &triangles, f->width);
    XP_RELEASE(triangles);
    xp_free(is_gone);
    return is_changed;
}

bool xp_remove_skins(XpEnv *env, XpArena *scratch, XpShapes *soup, double width)
{
    Finder f = {env, soup, width, 1 / width, .marks = NULL};
    Members members = {0};

    if (find_suspects(&f))
        members = find_clusters(&f, scratch);
    xp_arena_clear(scratch);

    bool is_changed = (members.count || f.needles.count) && dissolve_all(&f, soup, &members);

    XP_RELEASE(members);
    XP_RELEASE(f.needles);
    XP_RELEASE(f.suspects[false]);
    XP_RELEASE(f.suspects[true]);
    return is_changed;
}
