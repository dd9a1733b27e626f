/*
 * A hash table on the planner join's equality conditions, such as a.pit = b.pit.
 *
 * The planner seldom knows both how many rows share a key and how many geometries overlap. So the join adapts as it
 * runs: a probe row whose key has few build rows is paired with just those, as in a hash join.
 */
#ifndef XP_PG_JOIN_HASH_KEYS_H
#define XP_PG_JOIN_HASH_KEYS_H

#include "pg/compat.h"

#include "nodes/execnodes.h"

#include "exec/query.h"

typedef struct XpHashKeys {
    List *conditions;

    /* The build rows, by bucket: rows[starts[b]] up to rows[starts[b + 1]]. */
    int32 *starts, *rows;
    uint32 mask;
} XpHashKeys;

/* Adds a hashable condition, whose left operand comes from that side. */
void xp_hash_keys_add(XpHashKeys *keys, const OpExpr *condition, XpSide left, PlanState *parent);

/* Of a side's row in the scan tuple. It is 0 only if a key is NULL, and so equal to none. */
uint32 xp_hash_keys_hash(const XpHashKeys *keys, XpSide side, ExprContext *context);

/* In that memory, from the rows' hashes, which are `stride` bytes apart. */
void xp_hash_keys_build(XpHashKeys *keys, MemoryContext memory, const uint32 *hashes, size_t stride, int count);

/* The rows that may have the same keys as a hash. */
static inline const int32 *xp_hash_keys_find(const XpHashKeys *keys, uint32 hash, int *count)
{
    const int32 *start = &keys->starts[hash & keys->mask];

    *count = hash ? start[1] - start[0] : 0;
    return keys->rows + *start;
}

#endif
