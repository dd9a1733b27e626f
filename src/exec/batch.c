#include "exec/batch.h"

#include "exec/cached.h"
#include "geom/aligned.h"
#include "io/peek.h"

#define READ_AHEAD 2048     /* bytes: another core has had them last, so they are slow to come */
#define MOST_POINT_BYTES 44 /* with four coordinates, and fewer than any box has */

/* What a batch keeps of a plain row that is simple (io/peek.h), since each cache line is slow to reach another core. */
typedef struct SimpleRow {
    int64_t id;
    double coordinates[];
} SimpleRow;

/* The object that is being decoded. */
typedef struct Current {
    XpDecoder *decoder;
    const XpQuery *query;
    XpBatch *batch;
    XpChunk *chunk;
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
    batch->rows.count = batch->last = batch->decoded = batch->weight = batch->object_count = batch->primitive_count = 0;
    batch->types = 0;
    batch->side = side;
    batch->next_ordinal = first_ordinal;
}

char *xp_batch_add(XpEnv *env, XpBatch *batch, const XpRow *row, const double *attributes, const XpNamedValue *named)
{
    XpRow own = {{.length = row->key.length}, row->size, row->packed_size,    false, named,
                 named && named->row,         0,         row->attribute_count};
    size_t size = stored_size(&own);
    char *at = XP_RESERVE(env, batch->rows, size + XP_PGLZ_SLACK), *bytes = at + head_size(&own);

    batch->last = batch->rows.count;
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
    header->simple_width = 0;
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

/* Simple rows that follow one another, all points or all boxes, share one XpRow. */
void xp_batch_add_plain(XpEnv *env, XpBatch *batch, const XpSpace *space, XpRole role, const XpPlainRow *rows,
                        size_t count)
{
    XP_EACH_OF (row, rows, count) {
        char *at = XP_RESERVE(env, batch->rows, sizeof(XpRow) + sizeof(SimpleRow) + XP_SIMPLE_BOX * sizeof(double));
        SimpleRow *simple = (SimpleRow *)at;
        XpRow *last = (XpRow *)(batch->rows.at + batch->last);
        size_t width = xp_read_simple(space, role, row->bytes, row->size, simple->coordinates);
        size_t size = sizeof *simple + width * sizeof(double);

        if (!width) {
            memcpy(xp_batch_add(env, batch, &(XpRow){.key.id = row->id, .size = row->size}, NULL, NULL), row->bytes,
                   row->size);
            continue;
        }
        __builtin_prefetch(at + READ_AHEAD, 1);
        simple->id = row->id;
        if (!batch->rows.count || last->simple_width != width) {
            memmove(at + sizeof *last, at, size);
            last = (XpRow *)at;
            *last = (XpRow){.simple_width = width};
            batch->last = batch->rows.count;
            batch->rows.count += sizeof *last;
        }
        last->size += size;
        batch->rows.count += size;
        batch->object_count++;
    }
}

static void report(const Current *c, const XpInputError *error)
{
    *XP_PUSH(c->decoder->env, c->batch->output.errors) =
        (XpBadRow){c->batch->side, XP_LAST(c->chunk->features).key, *error,
                   .is_left_out = !xp_is_warning(error->kind) || c->query->refuses_doubts};
}

XP_INLINE void add_feature(const Current *c, const XpRow *row)
{
    XpFeature *feature = XP_PUSH(c->decoder->env, c->chunk->features);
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
    xp_chunk_empty_last(c->chunk, c->start);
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
    return (row->is_named || (dims == 3 && row->size > XP_LEAST_MESH_BYTES && !row->simple_width)) &&
           is_whole_object(batch, row);
}

/* An object that is one point, begun and ended. */
XP_INLINE void add_point_object(const Current *c, const XpRow *row, const double *point)
{
    XpShapes *s = c->shapes;

    add_feature(c, row);
    *XP_PUSH(c->decoder->env, s->objects) = (XpObject){s->primitives.count, 1, s->chains.count, 1, .types = XP_POINT};
    xp_point_add(c->decoder->env, s, point);
    c->batch->types |= XP_POINT;
}

XP_INLINE bool decode_point_object(const Current *c, const XpRow *row)
{
    double point[XP_SIMPLE_BOX];

    if (row->is_named || row->packed_size || row->size > MOST_POINT_BYTES || !is_whole_object(c->batch, row) ||
        !xp_read_simple(&c->query->space, c->role, geometry_of(row).bytes, row->size, point))
        return false;
    add_point_object(c, row, point);
    xp_tick(c->decoder->env, 1);
    return true;
}

/* Leaves the last object begun, since the next row may continue it. */
static void decode_simple_rows(Current *c, const XpRow *head)
{
    size_t size = sizeof(SimpleRow) + head->simple_width * sizeof(double);

    for (const char *at = (const char *)(head + 1), *end = at + head->size; at < end; at += size) {
        const SimpleRow *simple = (const SimpleRow *)at;
        XpRow row = {.key.id = simple->id};

        xp_tick(c->decoder->env, 1);
        __builtin_prefetch(at + READ_AHEAD);
        if (head->simple_width < XP_SIMPLE_BOX && at + size < end) {
            add_point_object(c, &row, simple->coordinates);
            continue;
        }
        begin_object(c, &row);
        if (head->simple_width == XP_SIMPLE_BOX)
            xp_box_add(c->decoder->env, c->shapes, (const XpBox *)simple->coordinates);
        else
            xp_point_add(c->decoder->env, c->shapes, simple->coordinates);
        if (at + size < end)
            end_object(c);
    }
}

static void decode_alone(Current *c, const XpRow *row, bool to_keep)
{
    XpInputError error;

    begin_object(c, row);
    XP_LAST(c->shapes->objects).types = 0;
    settle_object(c,
                  xp_decode_alone(c->decoder, c->chunk, &c->query->space, c->role,
                                  (XpStoredGeometry[]){geometry_of(row)}, to_keep, &error),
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
    (void)XP_RESERVE(c->decoder->env, c->chunk->features, batch->object_count);
    for (const XpRow *row; (row = row_at(batch, batch->decoded)) && !is_alone(batch, row, c->shapes->dims);
         batch->decoded += stored_size(row)) {
        XP_ASSERT(c->chunk->features.count || !row->continues);
        xp_prefetch(batch->rows.at + XP_MIN(batch->decoded + READ_AHEAD, batch->rows.count),
                    XP_MIN(stored_size(row), READ_AHEAD));
        if (!row->continues && is_begun)
            end_object(c);
        if (row->simple_width) {
            decode_simple_rows(c, row);
            is_begun = true;
            continue;
        }
        is_begun = !decode_point_object(c, row);
        if (!is_begun)
            continue;
        if (!row->continues)
            begin_object(c, row);
        if (!xp_decode_row(c->decoder, c->shapes, &c->query->space, c->role, (XpStoredGeometry[]){geometry_of(row)},
                           &error)) {
            report(c, &error);
            c->has_bad_row = true;
        }
    }
    if (is_begun)
        end_object(c);
}

bool xp_batch_decode(XpDecoder *decoder, const XpQuery *query, XpBatch *batch, XpChunk *chunk, bool to_keep)
{
    Current c = {decoder, query, batch, chunk, &chunk->shapes, xp_query_role(query, batch->side), {0}, false};
    const XpRow *row = row_at(batch, batch->decoded);

    xp_chunk_reset(chunk, query->space.dims);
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
    XP_RELEASE(batch->rows);
    xp_output_release(&batch->output);
}
