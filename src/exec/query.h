/* What a call asks for. */
#ifndef XP_EXEC_QUERY_H
#define XP_EXEC_QUERY_H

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
} XpQuery;

static inline XpSide xp_probe_side(const XpQuery *query)
{
    return xp_other_side(query->build_side);
}

static inline XpRole xp_query_role(const XpQuery *query, XpSide side)
{
    XpRole role = query->op->roles[side];

    role.if_closed = query->solids == XP_SOLIDS_AUTO;
    role.solid |= query->self || role.if_closed ? query->solids != 0 : query->solids >> side & 1;
    return role;
}

static inline XpAccess xp_query_access(const XpQuery *query)
{
    return query->space.dims == 2 ? query->op->access_2d : query->op->access_3d;
}

#endif
