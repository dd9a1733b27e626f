/* What geom/cdt.c needs of its two kinds of point. */
#ifndef XP_GEOM_CDT_POINTS_H
#define XP_GEOM_CDT_POINTS_H

#include "geom/cdt.h"

static inline bool xp_cdt_is_on_line(const XpCdtSpacePoint *p, uint32_t segment)
{
    return p->lines[0] == segment + 1 || p->lines[1] == segment + 1 || p->lines[2] == segment + 1;
}

static inline void xp_cdt_note_line(XpCdtSpacePoint *p, uint32_t segment)
{
    if (!xp_cdt_is_on_line(p, segment))
        p->lines[!p->lines[0] ? 0 : !p->lines[1] ? 1 : 2] = segment + 1;
}

/* xp_cdt_turn, with no filter of its own. */
int xp_cdt_exact_turn(XpCdt *cdt, uint32_t a, uint32_t b, uint32_t c);

/*
 * Adds the point where two parts cross, inside both, but does not insert it. In plan it may equal an earlier one; or
 * one of their four ends may be returned, for the other part to go by.
 */
uint32_t xp_cdt_add_crossing(XpCdt *cdt, XpCdtPart first, XpCdtPart second);

typedef struct XpCurvePoint {
    uint64_t key;
    uint32_t index;
} XpCurvePoint;

/* Orders one or more points, `stride` doubles apart, by Morton's curve, so that equal ones come together. For xp_free.
 */
XpCurvePoint *xp_curve_order(XpEnv *env, const double *points, size_t count, size_t stride);

#endif
