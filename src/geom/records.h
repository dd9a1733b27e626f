/* The elements of the arrays in geom/shapes.h. The GPU reads the same bytes. */
#ifndef XP_GEOM_RECORDS_H
#define XP_GEOM_RECORDS_H

#include "base/macros.h"

typedef struct XpBox {
    double lo[3], hi[3];
} XpBox;

#define XP_MAX_PART_NUMBER ((1U << 26) - 1)

/* A point, a segment, or one triangle of a face. */
typedef struct XpPrimitive {
    uint32_t vertex; /* the first of its consecutive corners, unless it is welded */
    uint32_t chain;
    uint32_t number : 26; /* its part number, from 1 within its row; a face's triangles share one; 0 for a cap */
    uint32_t corners : 2;
    uint32_t boundary_edges : 3; /* as in XpSimplex */
    uint32_t hidden : 1;         /* it bounds the region, but is never reported: a cap, or a sliver that pairs edges */
} XpPrimitive;

/* The vertices of a welded triangle. */
typedef struct XpCorners {
    uint32_t of[3];
} XpCorners;

/* The record of a triangle in a plain mesh, which has one chain, and a face for each triangle. */
XP_INLINE XpPrimitive xp_plain_triangle(uint32_t index)
{
    XpPrimitive triangle = {0, 0, index + 1, 3, 7, false};

    return triangle;
}

/* As bits, so that they make sets. */
typedef enum XpChainType { XP_POINT = 1, XP_LINE = 2, XP_RING = 4, XP_FACES = 8 } XpChainType;

#define XP_AREAS (XP_RING | XP_FACES)
#define XP_ANY_TYPE (XP_POINT | XP_LINE | XP_AREAS)

/* A point, a line, a ring of a 2D polygon, or consecutive 3D faces of one row and one surface in it. */
typedef struct XpChain {
    uint32_t object, first_primitive, primitive_count;
    uint32_t ordinal;       /* of a line, from 1 within its row; of a ring's polygon, from 0 within its object */
    uint32_t first_measure; /* of a line, if they were asked for */
    uint8_t type;
    bool has_m;   /* those measures are its own M, and not lengths */
    bool nonzero; /* of a ring: its polygon is filled by the nonzero rule, not even-odd. An object has at most one. */
} XpChain;

/* The geometry of the rows that share a key. */
typedef struct XpObject {
    uint32_t first_primitive, primitive_count, first_chain, chain_count, polygon_count;
    uint8_t types;       /* of its chains */
    bool is_region;      /* it has polygons, or faces that enclose a solid */
    bool is_box;         /* it is a solid, and just its `box` */
    bool is_flagged : 1; /* PostGIS takes its last row for a solid */
    bool is_wound : 1; /* it is a solid of consistently wound shells, and is filled by the nonzero rule, not even-odd */
    XpBox box;         /* of a region's boundary, or of a mesh */
} XpObject;

#endif
