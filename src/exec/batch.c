#include "exec/batch.h"

#include "io/pglz.h"

#define READ_AHEAD 2048 /* bytes: the rows were written by another core, and are slow to come */

/* The object that is being decoded. */
typedef struct Current {
    XpDecoder *decoder;
    XpBatch *batch;
    XpShapes *shapes;
    XpRole role;
    XpShapesMark start; /* of its contents */
    bool has_bad_row;
} Current;

/* A row is stored as its header, its key's text, then its bytes, each padded to 8. */
static size_t padded(size_t size)
{
    return (size + 7) & ~(size_t)7;
}

static size_t stored_size(const XpRow *row)
{
    return sizeof *row + padded(row->key.length) + padded(row->packed_size ? row->packed_size : row->size);
}

char *xp_batch_add(XpEnv *env, XpBatch *batch, const XpRow *row)
{
    size_t size = stored_size(row);
    char *at = XP_RESERVE(env, batch->rows, size + XP_PGLZ_SLACK);

    batch->rows.count += size;
    /* Field by field: a wide load of what was just stored in pieces would wait for all earlier stores. */
    XpRow *header = (XpRow *)at;

    header->key.id = row->key.id;
    header->key.length = row->key.length;
    header->key.text = row->key.text;
    header->size = row->size;
    header->packed_size = row->packed_size;
    header->continues = row->continues;
    if (row->key.text)
        memcpy(at + sizeof *row, row->key.text, row->key.length);
    batch->object_count += !row->continues;
    batch->weight += sizeof *row + row->key.length + row->size;
    return at + sizeof *row + padded(row->key.length);
}

static void report(const Current *c, const XpInputError *error)
{
    *XP_PUSH(c->decoder->env, c->batch->output.errors) =
        (XpBadRow){c->batch->side, XP_LAST(c->batch->chunk.features).key, *error};
}

static void begin_object(Current *c, const XpRow *row)
{
    XpChunk *chunk = &c->batch->chunk;

    xp_chunk_add(c->decoder->env, chunk,
                 (XpKey){row->key.id, row->key.text ? (const char *)(row + 1) : NULL, row->key.length},
                 c->batch->first_ordinal + chunk->features.count);
    c->start = xp_shapes_mark(c->shapes);
    c->has_bad_row = false;
}

static void empty_object(const Current *c)
{
    xp_shapes_undo(c->shapes, c->start);
    xp_object_end(c->shapes, false);
}

/* A bad row takes its solid with it. Where only closed faces are one, an object with none is no solid. */
static void drop_solid(const Current *c)
{
    xp_object_end(c->shapes, false);
    if (!c->role.if_closed || XP_LAST(c->shapes->objects).types & XP_FACES)
        empty_object(c);
}

static void end_object(const Current *c)
{
    XpInputError error;

    if (c->has_bad_row && c->role.solid && c->shapes->dims == 3)
        drop_solid(c);

    bool is_sound = xp_decode_end(c->decoder, c->shapes, c->role, &error);

    c->batch->types |= XP_LAST(c->shapes->objects).types;
    if (is_sound)
        return;
    report(c, &error);
    if (!xp_is_warning(error.kind))
        empty_object(c);
}

static void decode_row(Current *c, const XpSpace *space, const XpRow *row)
{
    XpStoredGeometry stored = {(const char *)(row + 1) + padded(row->key.length), row->size, row->packed_size};
    XpInputError error;

    if (xp_decode_row(c->decoder, c->shapes, space, c->role, stored, &error))
        return;
    report(c, &error);
    c->has_bad_row = true;
}

void xp_batch_decode(XpDecoder *decoder, const XpQuery *query, XpBatch *batch)
{
    Current c = {
        .decoder = decoder, .batch = batch, .shapes = &batch->chunk.shapes, .role = xp_query_role(query, batch->side)};

    xp_chunk_reset(&batch->chunk, query->space.dims);
    batch->types = 0;
    (void)XP_RESERVE(decoder->env, c.shapes->objects, batch->object_count);
    (void)XP_RESERVE(decoder->env, batch->chunk.features, batch->object_count);
    for (size_t offset = 0; offset < batch->rows.count;) {
        const XpRow *row = (const XpRow *)(batch->rows.at + offset);

        XP_ASSERT(offset || !row->continues);
        xp_prefetch(batch->rows.at + XP_MIN(offset + READ_AHEAD, batch->rows.count), 128);
        if (!row->continues && offset)
            end_object(&c);
        if (!row->continues)
            begin_object(&c, row);
        decode_row(&c, &query->space, row);
        offset += stored_size(row);
    }
    if (batch->rows.count)
        end_object(&c);
}

void xp_batch_release(XpBatch *batch)
{
    xp_arena_clear(&batch->prepared);
    xp_chunk_release(&batch->chunk);
    XP_RELEASE(batch->rows);
    xp_output_release(&batch->output);
}
