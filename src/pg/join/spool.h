/*
 * Records that are all written, and then all read, in no particular order. Past work_mem they go to a file. It does a
 * tuplestore's job without the cost of a tuple for each record.
 */
#ifndef XP_PG_JOIN_SPOOL_H
#define XP_PG_JOIN_SPOOL_H

#include "pg/join/tape.h"

typedef struct XpSpool {
    MemoryContext memory;
    StringInfoData buffer; /* being written, or read from its cursor */
    XpSpill *overflow;     /* earlier buffers, or NULL */
} XpSpool;

/* In the current memory context. */
void xp_spool_init(XpSpool *spool);

/* Empties it, and closes any file. */
void xp_spool_clear(XpSpool *spool);

/* Room for a record, aligned for any type. */
void xp_spool_make_room(XpSpool *spool, size_t size);

static inline void *xp_spool_add(XpSpool *spool, size_t size)
{
    size = MAXALIGN(size);
    if (spool->buffer.len + size >= (size_t)spool->buffer.maxlen)
        xp_spool_make_room(spool, size);
    spool->buffer.len += (int)size;
    return spool->buffer.data + spool->buffer.len - size;
}

/* The next record, which stays in place until the next call. After a NULL, the spool may be written again. */
void *xp_spool_peek(XpSpool *spool);

/* The bytes of records, from that one on, that are in memory. */
static inline size_t xp_spool_buffered(const XpSpool *spool)
{
    return spool->buffer.len - spool->buffer.cursor;
}

/* Moves past it, given the size that it was added with. */
static inline void xp_spool_skip(XpSpool *spool, size_t size)
{
    spool->buffer.cursor += (int)MAXALIGN(size);
}

#endif
