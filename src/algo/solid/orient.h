/*
 * The boundary of what a solid encloses, oriented outward.
 *
 * It comes from the solid's arrangement with itself. In a simple solid, that is just its triangles, each with a sign.
 * Where faces cross, a triangle can face outward in part and inward in part, and where they lie on one another they
 * cancel. Such a triangle is replaced by its pieces.
 */
#ifndef XP_ALGO_SOLID_ORIENT_H
#define XP_ALGO_SOLID_ORIENT_H

#include "algo/arrangement/arrangement.h"
#include "io/read.h"

/* Each sign is 1 if the triangle faces outward as it is stored, and -1 if inward. */
typedef struct XpTriangleOrientation {
    int8_t sign;    /* of the whole triangle in the boundary; 0 if it is cut, cancelled or without area */
    int8_t overall; /* that of most of its patch; 0 if it is needless even to keep edges paired */
    bool is_sample; /* each patch of a simple solid has one */
} XpTriangleOrientation;

typedef struct XpOrientedPiece {
    XpFinePoint corners[3];
    uint32_t primitive;
    int sign;
} XpOrientedPiece;

typedef struct XpOrientation {
    long double volume;  /* within 2^-36 of itself */
    XpErrorKind warning; /* XP_ENCLOSES_NOTHING or none */
    bool is_simple;
    size_t piece_count;
    XP_OFFSET(const XpOrientedPiece) pieces; /* in the order of their primitives */
    XpTriangleOrientation triangles[];       /* for each primitive of the object */
} XpOrientation;

/* Worked out on first use. */
const XpOrientation *xp_orientation_of(XpArranger *arranger, XpPrepared *solid);

/* The pieces of a primitive. Returns how many. */
size_t xp_orientation_pieces(const XpOrientation *orientation, uint32_t primitive, const XpOrientedPiece **pieces);

/* Of its boundary; or of its faces, if they enclose nothing. */
long double xp_boundary_area(XpEnv *env, const XpPrepared *solid, const XpOrientation *orientation);

/* Its warning, for a caller that has its surface, and no other use for its orientation. */
XpErrorKind xp_solid_warning(XpArranger *arranger, XpPrepared *solid);

#endif
