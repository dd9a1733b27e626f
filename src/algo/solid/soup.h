/* A triangle soup: shapes with one object, which is one chain of triangles. */
#ifndef XP_ALGO_SOLID_SOUP_H
#define XP_ALGO_SOLID_SOUP_H

#include "algo/arrangement/planar.h"

/* With room for so many triangles. */
static inline XpShapes xp_soup_begin(XpEnv *env, size_t triangles)
{
    XpShapes soup = {.dims = 3};

    xp_object_begin(env, &soup);
    xp_chain_begin(env, &soup, XP_FACES, 0);
    (void)XP_RESERVE(env, soup.coords, 9 * triangles);
    (void)XP_RESERVE(env, soup.primitives, triangles);
    return soup;
}

/* A triangle with a repeated corner has no edge that it does not pair itself, and is left out. */
static inline void xp_soup_add(XpEnv *env, XpShapes *soup, const double *a, const double *b, const double *c)
{
    xp_tick(env, 1);
    if (!xp_point_equal(a, b, 3) && !xp_point_equal(b, c, 3) && !xp_point_equal(c, a, 3))
        xp_triangle_add(env, soup, (const double *[]){a, b, c}, (XpPrimitive){.boundary_edges = XP_ALL_EDGES});
}

/* Adds a triangle given as nine coordinates, turned over if the sign is negative. */
static inline void xp_soup_add_signed(XpEnv *env, XpShapes *soup, const double *p, int sign)
{
    xp_soup_add(env, soup, p, sign < 0 ? p + 6 : p + 3, sign < 0 ? p + 3 : p + 6);
}

static inline void xp_soup_add_all(XpEnv *env, XpShapes *soup, const XpDoubles *triangles)
{
    for (size_t i = 0; i < triangles->count; i += 9)
        xp_soup_add_signed(env, soup, triangles->at + i, 1);
}

/* Returns whether it has any triangle. Only then is its object fit for use. */
static inline bool xp_soup_end(XpShapes *soup)
{
    if (soup->primitives.count)
        xp_object_end(soup, true);
    return soup->primitives.count;
}

/* Of an oriented soup that has been ended. */
static inline XpDoubles xp_soup_boundary(XpEnv *env, const XpShapes *soup)
{
    XpMesh mesh = xp_mesh_of(env, soup, soup->objects.at);
    XpDoubles edges = xp_boundary_edges(env, &mesh, NULL);

    xp_mesh_release(&mesh);
    return edges;
}

#endif
