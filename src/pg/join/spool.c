#include "pg/join/spool.h"

void xp_spool_init(XpSpool *spool)
{
    *spool = (XpSpool){.memory = CurrentMemoryContext};
    initStringInfo(&spool->buffer);
}

void xp_spool_clear(XpSpool *spool)
{
    xp_spill_end(spool->overflow);
    spool->overflow = NULL;
    resetStringInfo(&spool->buffer);
}

/* The buffer doubles, and so stays within work_mem. */
void xp_spool_make_room(XpSpool *spool, size_t size)
{
    StringInfo buffer = &spool->buffer;

    if (buffer->len && buffer->len + size >= Min((size_t)work_mem * 1024, MaxAllocSize) / 2) {
        if (!spool->overflow)
            spool->overflow = xp_spill_create(spool->memory);
        xp_spill_write(spool->overflow, buffer, false);
        resetStringInfo(buffer);
    }
    enlargeStringInfo(buffer, (int)Min(size, MaxAllocSize));
}

void *xp_spool_peek(XpSpool *spool)
{
    StringInfo buffer = &spool->buffer;
    XpRecord next;

    if (buffer->cursor < buffer->len)
        return buffer->data + buffer->cursor;
    resetStringInfo(buffer);
    if (!spool->overflow || !xp_tape_read(&spool->overflow->file, &spool->overflow->tape, &next)) {
        xp_spool_clear(spool);
        return NULL;
    }
    appendBinaryStringInfoNT(buffer, next.bytes, (int)next.size);
    return buffer->data;
}
