/* Rows on their way from the leader to a thread: packed as they were stored, then decoded, then joined. */
#ifndef XP_EXEC_BATCH_H
#define XP_EXEC_BATCH_H

#include "exec/output.h"
#include "exec/query.h"

typedef struct XpRow {
    XpKey key;
    uint32_t size, packed_size; /* as in XpStoredGeometry */
    bool continues;             /* it belongs to the same object as the row before */
    bool is_named, is_cached;   /* set by the batch: it has an XpNamedValue; and has no bytes */
    uint8_t simple_width; /* if not 0, its bytes are one simple row after another, each with so many coordinates */
    uint32_t attribute_count;
} XpRow;

/* A row that begins an object, with an integer key, no attributes, and bytes that are not compressed. */
typedef struct XpPlainRow {
    int64_t id;
    const char *bytes;
    size_t size;
} XpPlainRow;

typedef struct XpBatch {
    XpOutput output; /* first, so that its `drain` can find the batch */
    XpBytes rows;
    size_t last;    /* where the last XpRow starts in those bytes */
    size_t decoded; /* of them */
    size_t object_count;
    size_t weight; /* bytes once unpacked; the job keeps this */
    uint64_t next_ordinal;
    XpSide side;
    unsigned types;         /* of the chains that it has had */
    size_t primitive_count; /* likewise */
    XpArena prepared;       /* what is built on its regions */
} XpBatch;

/* Empties it, and keeps its memory. */
void xp_batch_begin(XpBatch *batch, XpSide side, uint64_t first_ordinal);

/* Adds a row, and returns where its bytes are to be written, unless it is cached. `named` may be NULL. */
char *xp_batch_add(XpEnv *env, XpBatch *batch, const XpRow *row, const double *attributes, const XpNamedValue *named);

void xp_batch_add_plain(XpEnv *env, XpBatch *batch, const XpSpace *space, XpRole role, const XpPlainRow *rows,
                        size_t count);

/*
 * Sets the chunk to the next objects, not yet linked. Returns false if none are left. A bad row goes to
 * batch->output, and is left out with any solid that it is in. An object that is one named value is a chunk of its own;
 * `to_keep` is as in exec/cached.h.
 */
bool xp_batch_decode(XpDecoder *decoder, const XpQuery *query, XpBatch *batch, XpChunk *chunk, bool to_keep);

static inline bool xp_batch_is_decoded(const XpBatch *batch)
{
    return batch->decoded == batch->rows.count;
}

void xp_batch_release(XpBatch *batch);

#endif
