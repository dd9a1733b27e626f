/* The intersection of two primitives, exactly, in every degenerate case. */
#ifndef XP_EXACT_CONTACT_H
#define XP_EXACT_CONTACT_H

#include "exact/implicit.h"

#define XP_CONTACT_CORNERS 6
#define XP_ALL_EDGES 7U

/*
 * A point, segment or triangle. Its corners may coincide or be collinear. Bit i of a triangle's `boundary_edges` is set
 * if the edge from corner i bounds its face, and is no diagonal.
 */
typedef struct XpSimplex {
    const double *v[3];
    uint8_t corners, dims;
    uint8_t boundary_edges;
} XpSimplex;

typedef enum XpKind { XP_TOUCH, XP_CROSS, XP_OVERLAP, XP_INSIDE } XpKind;

/*
 * What two simplices share: a convex set, given by its corners in no order. A corner's `features` are the boundary
 * features that it lies on, of the first simplex in bits 0 to 2 and of the second in bits 3 to 5: the ends of a
 * segment, or the edges of a triangle. If the first simplex is a segment, all corners are implicit points of it.
 */
typedef struct XpContact {
    XpKind kind;
    int count;
    XpImplicitPoint corners[XP_CONTACT_CORNERS];
    uint8_t features[XP_CONTACT_CORNERS];
} XpContact;

/* Whether they meet. `known_cross` says that the filter found them crossing, which saves finding it again. */
bool xp_contact_find(XpSimplex a, XpSimplex b, bool known_cross, XpContact *contact);

/* Where two segments in 2D, or a segment and a triangle, are known to cross. */
XpImplicitPoint xp_crossing_point(const XpSimplex *a, const XpSimplex *b);

/* Sets the indices of the corners, in order around their polygon. */
void xp_contact_order(const XpContact *contact, int *order);

/* Writes the corners, rounded, from the least and on towards its lesser neighbour. Returns how many differ. */
int xp_contact_round(const XpContact *contact, double *points);

/*
 * Reduces a degenerate simplex to the segment or point that it covers. Returns an axis along which a triangle has area.
 */
int xp_simplex_reduce(XpSimplex *simplex);

bool xp_simplex_holds(XpSimplex simplex, const double *point);

#endif
