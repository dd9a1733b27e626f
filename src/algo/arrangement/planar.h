/*
 * The arrangement of closed loops of edges, seen along an axis, with the winding number of each face. It is a
 * triangulation in plan (geom/cdt.h), so its crossings are rounded. An edge is six coordinates: its start, then its
 * end.
 */
#ifndef XP_ALGO_ARRANGEMENT_PLANAR_H
#define XP_ALGO_ARRANGEMENT_PLANAR_H

#include "geom/mesh.h"

static inline void xp_edge_add(XpEnv *env, XpDoubles *edges, const double *from, const double *to)
{
    double *ends = XP_EXTEND(env, *edges, 6);

    memcpy(ends, from, 3 * sizeof *ends);
    memcpy(ends + 3, to, 3 * sizeof *ends);
}

/* How many more triangles run along a half-edge than against it. Triangle t counts `signs[t]` times, or else once. */
static inline int xp_net_half_edges(const XpMesh *mesh, uint32_t half_edge, const int8_t *signs)
{
    int net = 0;

    XP_EACH_RADIAL (h, mesh, half_edge)
        net +=
            (mesh->half_edges.at[h].from == mesh->half_edges.at[half_edge].from ? 1 : -1) * (signs ? signs[h / 3] : 1);
    return net;
}

/* The edges that do not cancel so. */
XpDoubles xp_boundary_edges(XpEnv *env, const XpMesh *mesh, const int8_t *signs);

/* How much of a plane is in some state, and a point of that. */
typedef struct XpPlanarArea {
    double area, place[3];
} XpPlanarArea;

/* Where the winding number is under `least` or over `most`. */
XpPlanarArea xp_area_beyond(XpEnv *env, const XpDoubles *edges, int axis, int least, int most);

/*
 * Adds triangles, of nine coordinates each, whose boundary is just the edges. Each face is covered as often as it is
 * wound round. Where an edge has been split, needles join it to its parts.
 */
void xp_planar_fill(XpEnv *env, const XpDoubles *edges, int axis, XpDoubles *triangles);

#endif
