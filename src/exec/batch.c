#include "exec/batch.h"

#include "io/pglz.h"

#define PACKED_HEADER 4
#define READ_AHEAD 2048 /* bytes: the rows were written by another core, and are slow to come */

typedef struct Decoder {
    XpWorker *worker;
    XpBatch *batch;
    XpRole role;
    XpShapesMark start; /* of the contents of the object in hand */
    bool spoiled;
} Decoder;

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

static XpResult *add_error(Decoder *d, XpErrorKind error, size_t point_count)
{
    const XpObject *object = &XP_LAST(d->batch->shapes.objects);
    XpResult *result = xp_output_add(d->worker->env, &d->batch->output, object, object, point_count);

    result->error = error;
    result->label = d->batch->side;
    return result;
}

static void empty_object(Decoder *d)
{
    xp_shapes_undo(&d->batch->shapes, d->start);
    xp_object_end(&d->batch->shapes, false);
}

/* A bad row takes its solid with it. Where only closed faces are one, an object with none is no solid. */
static void drop_spoiled_solid(Decoder *d)
{
    xp_object_end(&d->batch->shapes, false);
    if (!d->role.if_closed || XP_LAST(d->batch->shapes.objects).types & XP_FACES)
        empty_object(d);
}

static void end_object(Decoder *d)
{
    XpGaps gaps;

    if (d->spoiled && d->role.solid)
        drop_spoiled_solid(d);

    XpErrorKind error = xp_worker_end_object(d->worker, &d->batch->shapes, d->role, &gaps);

    d->batch->types |= XP_LAST(d->batch->shapes.objects).types;
    if (error) {
        XpResult *result = add_error(d, error, 2);

        result->primitives[1] = gaps.uses;
        result->values[0] = gaps.share;
        memcpy(result->points, gaps.edge, sizeof gaps.edge);
    }
    if (error == XP_OPEN_SOLID)
        empty_object(d);
}

static void decode_row(Decoder *d, const XpRow *row, const char *bytes, XpBytes *scratch)
{
    XpWorker *worker = d->worker;
    XpErrorKind error = XP_CORRUPT;
    XpHeader header = {0};

    if (row->packed_size) {
        char *expanded = XP_RESERVE(worker->env, *scratch, (size_t)row->size + XP_PGLZ_SLACK);
        bool sound =
            row->packed_size > PACKED_HEADER &&
            xp_pglz_expand(worker->env, bytes + PACKED_HEADER, row->packed_size - PACKED_HEADER, expanded, row->size);

        bytes = sound ? expanded : NULL;
    }
    if (bytes)
        error = xp_read_row(worker->env, &d->batch->shapes, &worker->face, &worker->query->space, d->role, bytes,
                            row->size);
    if (!error)
        return;
    if (bytes)
        xp_read_header(bytes, row->size, &header);
    add_error(d, error, 0)->primitives[0] = header.srid;
    d->spoiled = true;
}

void xp_batch_decode(XpWorker *worker, XpBatch *batch, XpBytes *scratch)
{
    Decoder d = {.worker = worker, .batch = batch, .role = xp_query_role(worker->query, batch->side)};
    XpShapes *shapes = &batch->shapes;

    xp_shapes_undo(shapes, (XpShapesMark){0});
    shapes->dims = worker->query->space.dims;
    shapes->memos = &batch->memos;
    batch->types = 0;
    (void)XP_RESERVE(worker->env, shapes->objects, batch->object_count);
    for (size_t offset = 0; offset < batch->rows.count;) {
        const XpRow *row = (const XpRow *)(batch->rows.at + offset);
        const char *text = (const char *)(row + 1);

        xp_prefetch(batch->rows.at + XP_MIN(offset + READ_AHEAD, batch->rows.count), 128);
        if (!row->continues) {
            if (offset)
                end_object(&d);

            XpObject *object = xp_object_begin(worker->env, shapes);

            object->key = (XpKey){row->key.id, row->key.text ? text : NULL, row->key.length};
            object->ordinal = batch->first_ordinal + shapes->objects.count - 1;
            d.start = xp_shapes_mark(shapes);
            d.spoiled = false;
        }
        decode_row(&d, row, text + padded(row->key.length), scratch);
        offset += stored_size(row);
    }
    if (batch->rows.count)
        end_object(&d);
}

void xp_batch_release(XpBatch *batch)
{
    xp_arena_clear(&batch->memos);
    xp_shapes_release(&batch->shapes);
    XP_RELEASE(batch->rows);
    XP_RELEASE(batch->output.bytes);
}
