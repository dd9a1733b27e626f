/*
 * The triangles of a 3D face. They use the face's own vertices and keep every edge of its rings.
 *
 * The face is seen along the axis that shows most of its area. A convex quadrilateral is split from its least vertex.
 * Any other face has each ring put in one canonical order, its holes joined to it from least to greatest, and its ears
 * clipped in turn. So the result depends neither on where a ring starts nor on which way it runs.
 */
#ifndef XP_GEOM_FACE_H
#define XP_GEOM_FACE_H

#include "geom/shapes.h"

/* The rings of one face, the outer one first. All zeroes is an empty face. */
typedef struct XpFace {
    XpDoubles points; /* x, y, z; no point equals the one before it in its ring */
    XpIndices ring_ends;
} XpFace;

static inline void xp_face_reset(XpFace *face)
{
    face->points.count = face->ring_ends.count = 0;
}

/* Room for the points of a ring, to be written and then added. */
static inline double *xp_face_reserve(XpEnv *env, XpFace *face, size_t count)
{
    return XP_RESERVE(env, face->points, 3 * count);
}

void xp_face_add_ring(XpEnv *env, XpFace *face, size_t count);

/* Adds a face of four points to the last chain, if it plainly splits from its least vertex. */
bool xp_face_split_quadrilateral(XpEnv *env, const double *points, XpShapes *shapes, uint32_t number);

typedef enum XpHoles { XP_HOLES_FIT, XP_HOLES_OUTSIDE, XP_HOLES_OFF_PLANE } XpHoles;

/* Adds the triangles to the last chain, if the holes fit. They turn the way that the outer ring was stored. */
XpHoles xp_face_triangulate(XpEnv *env, const XpFace *face, XpShapes *shapes, uint32_t number);

#endif
