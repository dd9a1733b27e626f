/* Rows on their way from the leader to a thread: packed as they were stored, then decoded, then joined. */
#ifndef XP_EXEC_BATCH_H
#define XP_EXEC_BATCH_H

#include "exec/worker.h"

typedef struct XpRow {
    XpKey key;
    uint32_t size;        /* of the geometry, from after its varlena header */
    uint32_t packed_size; /* 0 unless it comes compressed by pglz, after 4 bytes that repeat the size */
    bool continues;       /* it belongs to the same object as the row before */
} XpRow;

typedef struct XpBatch {
    XpOutput output; /* first, so that its `drain` can find the batch */
    XpBytes rows;
    size_t object_count;
    size_t weight; /* bytes once unpacked */
    uint64_t first_ordinal;
    XpSide side;
    unsigned types; /* of the chains that it had */
    XpShapes shapes;
    XpArena memos;
} XpBatch;

/* Adds a row, and returns where its bytes are to be written. */
char *xp_batch_add(XpEnv *env, XpBatch *batch, const XpRow *row);

/* Sets batch->shapes. Problems go to batch->output, and leave out the row, or the solid that it is part of. */
void xp_batch_decode(XpWorker *worker, XpBatch *batch, XpBytes *scratch);

void xp_batch_release(XpBatch *batch);

#endif
