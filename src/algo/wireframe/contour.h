/*
 * A contour: a flat outline in space, of any attitude, with its holes. Solids are built from caps on contours and bands
 * between them, and are then resolved by their winding numbers, so that parts which overlap are united.
 */
#ifndef XP_ALGO_WIREFRAME_CONTOUR_H
#define XP_ALGO_WIREFRAME_CONTOUR_H

#include "algo/solid/boolean.h"
#include "geom/face.h"

typedef long double XpVector[3]; /* for its range */

static inline long double xp_dot(const XpVector a, const XpVector b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void xp_cross(XpVector r, const XpVector a, const XpVector b)
{
    for (int k = 0; k < 3; k++)
        r[k] = a[XP_VIEW_U(k)] * b[XP_VIEW_V(k)] - a[XP_VIEW_V(k)] * b[XP_VIEW_U(k)];
}

static inline void xp_between(XpVector r, const double *from, const double *to)
{
    for (int k = 0; k < 3; k++)
        r[k] = (long double)to[k] - from[k];
}

/* Returns the length that it had. */
static inline long double xp_normalize(XpVector v)
{
    long double length = sqrtl(xp_dot(v, v));

    for (int k = 0; k < 3 && length > 0; k++)
        v[k] /= length;
    return length;
}

/* Takes a vector across one unit vector to the same across another, by the least rotation. They are not opposite. */
static inline void xp_transport(XpVector v, const XpVector from, const XpVector to)
{
    XpVector sum = {from[0] + to[0], from[1] + to[1], from[2] + to[2]};
    long double share = 2 * xp_dot(v, sum) / xp_dot(sum, sum);

    for (int k = 0; k < 3; k++)
        v[k] -= share * sum[k];
}

/* Each ring starts at its least vertex. The outer one turns left about the normal, and holes turn right. */
typedef struct XpContour {
    XpFace face;
    double centre[3]; /* of its outer ring's area */
    XpVector normal;
    long double area; /* of that ring */
} XpContour;

typedef XP_VECTOR(XpContour) XpContours;

typedef struct XpShapeFault {
    enum {
        XP_SOUND_SHAPE,
        XP_NOT_CLOSED,
        XP_NO_AREA,
        XP_CROSSES_ITSELF,
        XP_IN_ONE_PLANE, /* with the next contour */
        XP_OUT_OF_ORDER, /* the next is back on the side of the last */
        XP_CROSSES_NEXT,
        XP_TURNS_BACK, /* of a centreline */
    } kind;
    size_t index; /* of the contour, in a loft */
    double place[3];
} XpShapeFault;

/* Adds one for each polygon or line, of shapes that were read as outlines. Returns false, with the fault, if it cannot.
 */
bool xp_contours_add(XpEnv *env, XpContours *contours, const XpShapes *outlines, XpShapeFault *fault);

/* Turns it over, unless its normal points with a direction. */
void xp_contour_point_along(XpContour *contour, const XpVector direction);

static inline size_t xp_face_size(const XpFace *face)
{
    return face->points.count / 3;
}

static inline const double *xp_face_point(const XpFace *face, size_t index)
{
    return face->points.at + 3 * index;
}

/* A face with the same rings, whose points are yet to be set. */
XpFace xp_face_like(XpEnv *env, const XpFace *face);

/* It looks along the face's normal if the sign is 1. */
void xp_add_cap(XpEnv *env, XpShapes *soup, const XpFace *face, int sign);

/* From one face to a like one that its normal points to. If it `is_twisted`, each quadrilateral gets a middle vertex.
 */
void xp_add_band(XpEnv *env, XpShapes *soup, const XpFace *from, const XpFace *to, bool is_twisted);

/* The solid where a closed soup winds round more than 0 times. */
XpShapes xp_resolve(XpTeam *team, XpShapes *soup);

/* The prisms of some contours, moved by a vector. */
XpShapes xp_prisms(XpTeam *team, XpContours *contours, const double *vector);

#endif
