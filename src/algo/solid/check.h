/* The defects of a surface. */
#ifndef XP_ALGO_SOLID_CHECK_H
#define XP_ALGO_SOLID_CHECK_H

#include "engine/search.h"

typedef enum XpDefectType {
    XP_OPEN_EDGE,
    XP_NONMANIFOLD_EDGE,
    XP_FLIPPED_EDGE,
    XP_DUPLICATE_FACE,
    XP_DEGENERATE_FACE,
    XP_SELF_INTERSECTION,
} XpDefectType;

typedef struct XpDefect {
    XpDefectType type;
    uint32_t face, other_face; /* face numbers; the second may be 0 */
    int count;                 /* of points: a point, a line or a ring */
    double points[3 * XP_CONTACT_CORNERS];
} XpDefect;

typedef void XpDefectSink(void *self, const XpDefect *defect);

/* Reports each defect of an object that is one row of 3D faces. `scratch` is cleared. */
void xp_check(XpSearch *search, XpArena *scratch, const XpShapes *shapes, const XpObject *surface, XpDefectSink *report,
              void *self);

#endif
