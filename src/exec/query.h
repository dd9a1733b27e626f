/* What a call asks for. */
#ifndef XP_EXEC_QUERY_H
#define XP_EXEC_QUERY_H

#include "engine/finding.h"
#include "engine/search.h"
#include "exec/op.h"

/* Beside a bit for each side: on both sides, closed faces enclose a volume and open ones do not. */
#define XP_SOLIDS_AUTO 4U

typedef struct XpQuery {
    const XpOp *op;
    XpSpace space;
    unsigned solids;   /* the `solids` argument, if there is one: a bit for each side whose faces enclose a volume */
    XpSide build_side; /* it is indexed, and the other side probes it */
    bool self;         /* one input is both sides */
    uint32_t quota;    /* of pairs: a probe object needs no more than so many; 0 for all */
    XpSimd simd;
    int grid_cells;
    uint32_t unread;     /* a bit for each of the operation's columns that it may leave unset */
    bool refuses_doubts; /* an object that is decoded with a warning is left out, as if that were an error */

    /* The operation's `parse` sets these. */
    void *parameters;                  /* its own */
    const struct XpSampling *sampling; /* if its access is by samples */
    bool builds_on_b;                  /* whatever the sizes of the sides */
    bool lacks_b;                      /* so the objects of a probe an empty build side */

    /* For PostGIS's predicates. */
    uint16_t barred[2]; /* by side, as in XpRole */
    bool heeds_solid_flag;
    bool only_interior; /* of regions, for points that are located */

    /* For operations by distance. */
    double radius;
    uint32_t k; /* of a ranking, which takes so many objects of b for each of a; else 0 */
    bool is_signed;
    bool mirrored; /* a and b are copies of one input, and no object is paired with its own */

    /* For a ranking that takes several passes. */
    bool ranks_later;
    const float *score_bounds; /* by ordinal of a: no row that scores more is wanted */
    size_t score_bound_count;
} XpQuery;

static inline XpSide xp_probe_side(const XpQuery *query)
{
    return xp_other_side(query->build_side);
}

static inline XpRole xp_query_role(const XpQuery *query, XpSide side)
{
    XpRole role = query->op->roles[side];

    role.if_closed |= query->solids == XP_SOLIDS_AUTO;
    role.solid |= query->self || role.if_closed ? query->solids != 0 : query->solids >> side & 1;
    role.solid |= query->heeds_solid_flag;
    role.if_flagged = query->heeds_solid_flag;
    role.boundary_only = query->is_signed && (side == XP_B || query->mirrored);
    role.barred = query->barred[side];
    return role;
}

/* Or else the build side may be either. */
static inline bool xp_query_builds_on_b(const XpQuery *query)
{
    return query->op->access_2d == XP_BY_RAYS || query->op->access_3d == XP_BY_RAYS || query->k || query->sampling ||
           query->builds_on_b;
}

/* For messages. */
static inline const char *xp_query_side_name(const XpQuery *query, XpSide side)
{
    return xp_side_names(query->op, query->mirrored ? XP_A : side).relation;
}

static inline bool xp_op_is_alone(const XpOp *op)
{
    return op->access_3d == XP_ALONE;
}

static inline XpAccess xp_query_access(const XpQuery *query)
{
    return query->space.dims == 2 ? query->op->access_2d : query->op->access_3d;
}

/* What its search asks of a device. */
static inline XpQuestion xp_query_question(const XpQuery *query)
{
    return query->k ? XP_NEIGHBOURS : xp_query_access(query) == XP_BY_RAYS ? XP_ENCLOSURES : XP_CANDIDATES;
}

#endif
