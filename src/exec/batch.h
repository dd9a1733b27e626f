/* Rows on their way from the leader to a thread: packed as they were stored, then decoded, then joined. */
#ifndef XP_EXEC_BATCH_H
#define XP_EXEC_BATCH_H

#include "exec/output.h"
#include "exec/query.h"

typedef struct XpRow {
    XpKey key;
    uint32_t size, packed_size; /* as in XpStoredGeometry */
    bool continues;             /* it belongs to the same object as the row before */
} XpRow;

typedef struct XpBatch {
    XpOutput output; /* first, so that its `drain` can find the batch */
    XpBytes rows;
    size_t object_count;
    size_t weight; /* bytes once unpacked */
    uint64_t first_ordinal;
    XpSide side;
    unsigned types; /* of the chains that it had */
    XpChunk chunk;
    XpArena prepared; /* what is built on its regions */
} XpBatch;

/* Adds a row, and returns where its bytes are to be written. */
char *xp_batch_add(XpEnv *env, XpBatch *batch, const XpRow *row);

/* Sets batch->chunk, not yet linked. A bad row goes to batch->output, and is left out with any solid that it is in. */
void xp_batch_decode(XpDecoder *decoder, const XpQuery *query, XpBatch *batch);

void xp_batch_release(XpBatch *batch);

#endif
