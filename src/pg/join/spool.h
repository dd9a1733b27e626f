/*
 * Records that are all written, and then all read, in no particular order. Past work_mem they go to a file. It does a
 * tuplestore's job without the cost of a tuple for each record.
 */
#ifndef XP_PG_JOIN_SPOOL_H
#define XP_PG_JOIN_SPOOL_H

#include "pg/compat.h"

#include "executor/tuptable.h"
#include "lib/stringinfo.h"
#include "utils/tuplestore.h"

typedef struct XpSpool {
    StringInfoData block; /* being written, or read from its cursor; the records come after a varlena header */
    Tuplestorestate *full_blocks;
    int64 full_count;
    TupleTableSlot *slot;
} XpSpool;

/* In the current memory context. */
void xp_spool_init(XpSpool *spool);
void xp_spool_clear(XpSpool *spool);
void xp_spool_end(XpSpool *spool);

/* Room for a record, aligned for any type. */
void xp_spool_make_room(XpSpool *spool, size_t size);

static inline void *xp_spool_add(XpSpool *spool, size_t size)
{
    size = MAXALIGN(size);
    if (spool->block.len + size >= (size_t)spool->block.maxlen)
        xp_spool_make_room(spool, size);
    spool->block.len += (int)size;
    return spool->block.data + spool->block.len - size;
}

/* The next record, which stays in place until the next call. After a NULL, the spool may be written again. */
void *xp_spool_peek(XpSpool *spool);

/* The bytes of records, from that one on, that are in memory. */
static inline size_t xp_spool_buffered(const XpSpool *spool)
{
    return spool->block.len - spool->block.cursor;
}

/* Moves past it, given the size that it was added with. */
static inline void xp_spool_skip(XpSpool *spool, size_t size)
{
    spool->block.cursor += (int)MAXALIGN(size);
}

#endif
