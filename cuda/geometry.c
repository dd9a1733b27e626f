#include "geometry.h"

#include "resident.h"

/* Sets the chunk's addresses, and sends its frozen shapes into `buffer` unless they are resident. */
static void place(XpStream *stream, const XpDeviceChunk *chunk, XpGpuChunk *placed, XpBuffer *buffer)
{
    enum { ARRAYS = XP_FROZEN_PIECES - 1 };
    struct iovec pieces[XP_FROZEN_PIECES], *arrays = pieces + 1;
    XpShapes shapes = *chunk->shapes;
    XpDevicePointer *starts[ARRAYS] = {&placed->coords, &placed->measures, &placed->objects,
                                       &placed->chains, &placed->corners,  &placed->primitives};
    XpDevicePointer at = xp_resident_find(&chunk->key);
    size_t size = 0;

    shapes.objects.count = chunk->has_regions ? shapes.objects.count : 0;
    xp_shapes_pieces(&shapes, &(XpFrozenShapes){0}, pieces);
    XP_EACH_OF (array, arrays, ARRAYS)
        size += array->iov_len;
    if (!at) {
        at = xp_stream_reserve(stream, buffer, size);
        xp_stream_send(stream, at, arrays, ARRAYS);
    }
    for (int i = 0; i < ARRAYS; at += arrays[i++].iov_len)
        *starts[i] = arrays[i].iov_len ? at : 0;
}

static void drop_chunks(XpGpuGeometry *geometry)
{
    XP_EACH (buffer, geometry->sent)
        xp_buffer_free(buffer);
    geometry->sent.count = geometry->table.count = 0;
}

/* Another thread may use a resident chunk at once, so it must have arrived. */
static void keep_named(XpStream *stream, XpGpuGeometry *geometry, const XpDeviceChunk *chunks)
{
    for (size_t i = 0; i < geometry->sent.count; i++)
        if (geometry->sent.at[i].at && chunks[i].key.cache) {
            if (stream->staged)
                xp_stream_wait(stream);
            xp_resident_add(&chunks[i].key, &geometry->sent.at[i]);
        }
}

size_t xp_geometry_load(XpStream *stream, XpGpuGeometry *geometry, const XpDeviceChunk *chunks, size_t count)
{
    size_t primitives = 0, sent = 0;

    drop_chunks(geometry);
    XP_EACH_OF (chunk, chunks, count) {
        size_t own = chunk->shapes->primitives.count;
        XpGpuChunk *placed = XP_PUSH(stream->env, geometry->table);
        XpBuffer *buffer = XP_PUSH(stream->env, geometry->sent);

        *placed = (XpGpuChunk){.first_primitive = primitives, .first_ordinal = chunk->first_ordinal};
        *buffer = (XpBuffer){0};
        xp_stream_require(stream, primitives + own < XP_MOST_INDEX, "parts");
        xp_stream_require(stream, chunk->first_ordinal + chunk->shapes->objects.count < XP_MOST_INDEX, "objects");
        xp_tick(stream->env, 1);
        if (own)
            place(stream, chunk, placed, buffer);
        primitives += own;
        sent += buffer->at ? own : 0;
    }
    keep_named(stream, geometry, chunks);

    struct iovec table = {geometry->table.at, geometry->table.count * sizeof *geometry->table.at};

    geometry->side = (XpGpuSide){xp_stream_reserve(stream, &geometry->chunks, table.iov_len),
                                 xp_stream_reserve(stream, &geometry->primitives, primitives * sizeof(XpGpuPrimitive)),
                                 count,
                                 0,
                                 primitives,
                                 chunks->shapes->dims};
    xp_stream_send(stream, geometry->side.chunks, &table, 1);
    xp_stream_launch(stream, xp_cuda.list_primitives, primitives, &geometry->side);
    return sent;
}

void xp_geometry_free(XpGpuGeometry *geometry)
{
    drop_chunks(geometry);
    xp_buffer_free(&geometry->chunks);
    xp_buffer_free(&geometry->primitives);
}
