/* Subdivides one triangle along its contacts with others, and notes what it means to cross each. */
#ifndef XP_ALGO_ARRANGEMENT_CUTS_H
#define XP_ALGO_ARRANGEMENT_CUTS_H

#include "geom/cdt.h"

enum { XP_FRONT, XP_BACK };

/* Another triangle, with area, that may meet this one. */
typedef struct XpCutter {
    const double *points;
    uint32_t solid;
    bool cross;      /* they certainly cross */
    bool is_earlier; /* where the two lie on one another, it stands for both */
    bool has_signs;  /* or else its steps need be right only mod 2 */
} XpCutter;

/* What changes from the left of a segment to its right. */
typedef struct XpCut {
    uint32_t solid;
    int8_t steps[2]; /* that solid's winding number, just in front of the triangle and just behind */
    int8_t layers;   /* the number of earlier triangles that lie on it */
} XpCut;

/* Set `cdt.env`, and zero the rest. */
typedef struct XpSubdivision {
    XpCdt cdt;
    XP_VECTOR(XpCut) cuts; /* by segment */
    const double *triangle;
    bool is_begun; /* the triangulation has the triangle */
} XpSubdivision;

void xp_subdivision_reset(XpSubdivision *subdivision, const double *triangle);

/* Adds the contact, if there is one. The subdivision is then begun. */
void xp_subdivision_cut(XpSubdivision *subdivision, XpCutter cutter);

/*
 * The same for the cutter and the triangle after it, pqr and prs, which make a flat quadrilateral. If the contact
 * crosses their diagonal, it is added whole, with no vertex there. If not, this adds nothing, and returns false.
 */
bool xp_subdivision_cut_by_wall(XpSubdivision *subdivision, XpCutter cutter);

/* Begins it if need be, and triangulates. */
void xp_subdivision_build(XpSubdivision *subdivision);

void xp_subdivision_release(XpSubdivision *subdivision);

#endif
