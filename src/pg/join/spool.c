#include "pg/join/spool.h"

#include "catalog/pg_type.h"

#define HEADER ((int)MAXALIGN(VARHDRSZ))
#define MAX_BLOCK_KB 8192

static void empty_block(XpSpool *spool)
{
    spool->block.len = spool->block.cursor = HEADER;
}

void xp_spool_init(XpSpool *spool)
{
    TupleDesc descriptor = CreateTemplateTupleDesc(1);

    TupleDescInitEntry(descriptor, 1, "block", BYTEAOID, -1, 0);
    spool->slot = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
    spool->full_blocks = tuplestore_begin_heap(false, false, work_mem / 2);
    initStringInfo(&spool->block);
    memset(spool->block.data, 0, HEADER);
    xp_spool_clear(spool);
}

void xp_spool_clear(XpSpool *spool)
{
    tuplestore_clear(spool->full_blocks);
    spool->full_count = 0;
    empty_block(spool);
}

void xp_spool_end(XpSpool *spool)
{
    tuplestore_end(spool->full_blocks);
}

void xp_spool_make_room(XpSpool *spool, size_t size)
{
    StringInfo block = &spool->block;

    if (block->len > HEADER && block->len + size >= (size_t)Min(work_mem / 2, MAX_BLOCK_KB) * 1024) {
        SET_VARSIZE(block->data, block->len);
        tuplestore_putvalues(spool->full_blocks, spool->slot->tts_tupleDescriptor,
                             (Datum[]){PointerGetDatum(block->data)}, (bool[]){false});
        spool->full_count++;
        empty_block(spool);
    }
    enlargeStringInfo(block, (int)Min(size, MaxAllocSize));
}

/* A block is copied back, since a tuple keeps neither its header nor its alignment. It has fitted before. */
static bool load_block(XpSpool *spool)
{
    bool is_null;

    if (spool->full_count == 0)
        return false;
    tuplestore_gettupleslot(spool->full_blocks, true, false, spool->slot);

    const bytea *stored = DatumGetByteaPP(slot_getattr(spool->slot, 1, &is_null));

    memcpy(VARDATA(spool->block.data), VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored));
    spool->block.len = (int)(VARHDRSZ + VARSIZE_ANY_EXHDR(stored));
    spool->block.cursor = HEADER;
    ExecClearTuple(spool->slot);
    if (--spool->full_count == 0)
        tuplestore_clear(spool->full_blocks);
    return true;
}

void *xp_spool_peek(XpSpool *spool)
{
    StringInfo block = &spool->block;

    if (block->cursor < block->len || load_block(spool))
        return block->data + block->cursor;
    empty_block(spool);
    return NULL;
}
