#include "exec/batch.h"

#include "exec/cached.h"
#include "io/pglz.h"

#define READ_AHEAD 2048 /* bytes: another core has had them last, so they are slow to come */

/* The object that is being decoded. */
typedef struct Current {
    XpDecoder *decoder;
    const XpQuery *query;
    XpBatch *batch;
    XpShapes *shapes;
    XpRole role;
    XpShapesMark start; /* of its contents */
    bool has_bad_row;
} Current;

/* A row is stored as its header, its attributes, its key's text, its name, then its bytes, each padded to 8. */
static size_t padded(size_t size)
{
    return (size + 7) & ~(size_t)7;
}

static size_t attributes_size(const XpRow *row)
{
    return xp_attributes_size(row->attribute_count);
}

static size_t head_size(const XpRow *row)
{
    return sizeof *row + attributes_size(row) + padded(row->key.length) + (row->is_named ? sizeof(XpNamedValue) : 0);
}

static size_t stored_size(const XpRow *row)
{
    return head_size(row) + (row->is_cached ? 0 : padded(row->packed_size ? row->packed_size : row->size));
}

static XpStoredGeometry geometry_of(const XpRow *row)
{
    const char *bytes = (const char *)row + head_size(row);

    return (XpStoredGeometry){bytes, row->size, row->packed_size, row->is_named ? (XpNamedValue *)bytes - 1 : NULL,
                              false};
}

void xp_batch_begin(XpBatch *batch, XpSide side, uint64_t first_ordinal)
{
    batch->rows.count = batch->decoded = batch->weight = batch->object_count = batch->primitive_count = 0;
    batch->types = 0;
    batch->side = side;
    batch->next_ordinal = first_ordinal;
}

char *xp_batch_add(XpEnv *env, XpBatch *batch, const XpRow *row, const double *attributes, const XpNamedValue *named)
{
    XpRow own = {{.length = row->key.length}, row->size,           row->packed_size, false, named,
                 named && named->row,         row->attribute_count};
    size_t size = stored_size(&own);
    char *at = XP_RESERVE(env, batch->rows, size + XP_PGLZ_SLACK), *bytes = at + head_size(&own);

    batch->rows.count += size;
    /* Field by field: a wide load of what was just stored in pieces would wait for all earlier stores. */
    XpRow *header = (XpRow *)at;

    header->key.id = row->key.id;
    header->key.length = row->key.length;
    header->key.text = row->key.text;
    header->size = row->size;
    header->packed_size = row->packed_size;
    header->continues = row->continues;
    header->attribute_count = row->attribute_count;
    header->is_named = own.is_named;
    header->is_cached = own.is_cached;
    if (row->attribute_count) {
        XpAttributes *own_attributes = (XpAttributes *)(header + 1);

        own_attributes->count = row->attribute_count;
        memcpy(own_attributes->at, attributes, row->attribute_count * sizeof(double));
    }
    if (row->key.text)
        memcpy(at + sizeof *row + attributes_size(row), row->key.text, row->key.length);
    if (named)
        ((XpNamedValue *)bytes)[-1] = *named;
    batch->object_count += !row->continues;
    return bytes;
}

static void report(const Current *c, const XpInputError *error)
{
    *XP_PUSH(c->decoder->env, c->batch->output.errors) =
        (XpBadRow){c->batch->side, XP_LAST(c->batch->chunk.features).key, *error,
                   .is_left_out = !xp_is_warning(error->kind) || c->query->refuses_doubts};
}

XP_INLINE void add_feature(const Current *c, const XpRow *row)
{
    XpFeature *feature = XP_PUSH(c->decoder->env, c->batch->chunk.features);
    const char *text = (const char *)(row + 1) + attributes_size(row);

    feature->key = (XpKey){row->key.id, row->key.text ? text : NULL, row->key.length};
    feature->ordinal = c->batch->next_ordinal++;
    feature->attributes = row->attribute_count ? (const XpAttributes *)(row + 1) : NULL;
}

static void begin_object(Current *c, const XpRow *row)
{
    add_feature(c, row);
    xp_object_begin(c->decoder->env, c->shapes);
    c->start = xp_shapes_mark(c->shapes);
    c->has_bad_row = false;
}

static void empty_object(const Current *c)
{
    xp_chunk_empty_last(&c->batch->chunk, c->start);
}

/* A bad row takes its solid with it. Where only closed faces are one, an object with none is no solid. */
static void drop_solid(const Current *c)
{
    xp_object_end(c->shapes, false);
    if (!c->role.if_closed || XP_LAST(c->shapes->objects).types & XP_FACES)
        empty_object(c);
}

static void settle_object(const Current *c, bool is_sound, const XpInputError *error)
{
    c->batch->types |= XP_LAST(c->shapes->objects).types;
    if (is_sound)
        return;
    report(c, error);
    if (!xp_is_warning(error->kind) || c->query->refuses_doubts)
        empty_object(c);
}

static void end_object(const Current *c)
{
    XpInputError error;

    if (c->has_bad_row && c->role.solid && c->shapes->dims == 3)
        drop_solid(c);
    settle_object(c, xp_decode_end(c->decoder, c->shapes, c->role, &error), &error);
}

/* NULL at the end. */
static const XpRow *row_at(const XpBatch *batch, size_t offset)
{
    return offset < batch->rows.count ? (const XpRow *)(batch->rows.at + offset) : NULL;
}

XP_INLINE bool is_whole_object(const XpBatch *batch, const XpRow *row)
{
    const XpRow *next = row_at(batch, batch->decoded + stored_size(row));

    return !row->continues && !(next && next->continues);
}

/* It is an object that may be in the shared cache, or may be a mesh, and so is a chunk of its own. */
XP_INLINE bool is_alone(const XpBatch *batch, const XpRow *row, int dims)
{
    return (row->is_named || (dims == 3 && row->size > XP_LEAST_MESH_BYTES)) && is_whole_object(batch, row);
}

XP_INLINE bool decode_point_object(const Current *c, const XpRow *row)
{
    if (row->is_named || row->packed_size || !is_whole_object(c->batch, row) ||
        !xp_read_point_object(c->decoder->env, c->shapes, &c->query->space, c->role, geometry_of(row).bytes, row->size))
        return false;
    add_feature(c, row);
    xp_tick(c->decoder->env, 1);
    c->batch->types |= XP_POINT;
    return true;
}

static void decode_alone(Current *c, const XpRow *row, bool to_keep)
{
    XpInputError error;

    begin_object(c, row);
    XP_LAST(c->shapes->objects).types = 0;
    settle_object(
        c, xp_decode_alone(c->decoder, &c->batch->chunk, &c->query->space, c->role, geometry_of(row), to_keep, &error),
        &error);
    c->batch->decoded += stored_size(row);
}

/* Up to the end, or to an object that is alone. */
static void decode_objects(Current *c)
{
    XpBatch *batch = c->batch;
    XpInputError error;
    bool is_begun = false;

    (void)XP_RESERVE(c->decoder->env, c->shapes->objects, batch->object_count);
    (void)XP_RESERVE(c->decoder->env, batch->chunk.features, batch->object_count);
    for (const XpRow *row; (row = row_at(batch, batch->decoded)) && !is_alone(batch, row, c->shapes->dims);
         batch->decoded += stored_size(row)) {
        XP_ASSERT(batch->chunk.features.count || !row->continues);
        xp_prefetch(batch->rows.at + XP_MIN(batch->decoded + READ_AHEAD, batch->rows.count),
                    XP_MIN(stored_size(row), READ_AHEAD));
        if (!row->continues && is_begun)
            end_object(c);
        is_begun = !decode_point_object(c, row);
        if (!is_begun)
            continue;
        if (!row->continues)
            begin_object(c, row);
        if (!xp_decode_row(c->decoder, c->shapes, &c->query->space, c->role, geometry_of(row), &error)) {
            report(c, &error);
            c->has_bad_row = true;
        }
    }
    if (is_begun)
        end_object(c);
}

bool xp_batch_decode(XpDecoder *decoder, const XpQuery *query, XpBatch *batch, bool to_keep)
{
    Current c = {decoder, query, batch, &batch->chunk.shapes, xp_query_role(query, batch->side), {0}, false};
    const XpRow *row = row_at(batch, batch->decoded);

    xp_chunk_reset(&batch->chunk, query->space.dims);
    if (!row)
        return false;
    if (is_alone(batch, row, query->space.dims))
        decode_alone(&c, row, to_keep);
    else
        decode_objects(&c);
    batch->primitive_count += c.shapes->primitives.count;
    return true;
}

void xp_batch_release(XpBatch *batch)
{
    xp_arena_clear(&batch->prepared);
    xp_chunk_release(&batch->chunk);
    XP_RELEASE(batch->rows);
    xp_output_release(&batch->output);
}
