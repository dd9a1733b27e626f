#include "geometry.h"

#include <stdlib.h>

#define PINNED_SHARE 96 /* of the memory limit */

/* Pinned memory through which bytes go to one buffer. */
typedef struct Funnel {
    XpStream *stream;
    char *pinned;
    size_t room, used;
    XpDevicePointer to;
} Funnel;

static void flush(Funnel *f)
{
    xp_stream_upload(f->stream, f->to, f->pinned, f->used);
    f->to += f->used;
    f->used = 0;
}

XP_INLINE void pour(Funnel *f, const void *bytes, size_t size)
{
    for (size_t part; size > f->room - f->used; bytes = (const char *)bytes + part, size -= part) {
        part = f->room - f->used;
        memcpy(f->pinned + f->used, bytes, part);
        f->used = f->room;
        flush(f);
        xp_stream_wait(f->stream);
    }
    memcpy(f->pinned + f->used, bytes, size);
    f->used += size;
}

/* Shapes that have no chains, such as rays, are one object. */
static void pour_primitives(Funnel *f, XpGpuSpan span, size_t first_vertex, size_t first_object)
{
    const XpShapes *shapes = span.shapes;
    const XpPrimitive *first = shapes->primitives.at + span.first;

    XP_EACH_OF (primitive, first, span.end - span.first) {
        XpGpuPrimitive own = {(first_vertex + primitive->vertex - first->vertex) | (uint32_t)primitive->corners
                                                                                       << XP_CORNERS_SHIFT,
                              first_object + (shapes->chains.count ? shapes->chains.at[primitive->chain].object : 0)};

        xp_tick(f->stream->env, 1);
        pour(f, &own, sizeof own);
    }
}

void xp_geometry_upload(XpStream *stream, XpGpuGeometry *geometry, const XpGpuSpan *spans, size_t count)
{
    size_t vertices = 0, objects = 0, vertex_size = spans->shapes->dims * sizeof(double);

    geometry->dims = spans->shapes->dims;
    geometry->primitive_count = 0;
    XP_EACH_OF (span, spans, count) {
        geometry->primitive_count += span->end - span->first;
        vertices += xp_vertex_span(span->shapes, span->first, span->end);
        objects += span->shapes->objects.count;
    }
    xp_stream_require(stream, XP_MAX(vertices, objects) < 1U << XP_CORNERS_SHIFT, "vertices");

    size_t most = stream->budget->limit / PINNED_SHARE,
           sizes[] = {vertices * vertex_size, geometry->primitive_count * sizeof(XpGpuPrimitive)};
    Funnel coords = {stream, NULL, XP_MIN(sizes[0], most), 0, xp_stream_reserve(stream, &geometry->coords, sizes[0])};
    Funnel primitives = {stream, NULL, XP_MIN(sizes[1], most / 2), 0,
                         xp_stream_reserve(stream, &geometry->primitives, sizes[1])};

    coords.pinned = xp_stream_stage(stream, coords.room + primitives.room);
    primitives.pinned = coords.pinned + coords.room;
    vertices = objects = 0;
    XP_EACH_OF (span, spans, count) {
        size_t own = xp_vertex_span(span->shapes, span->first, span->end);

        pour(&coords, xp_primitive_points(span->shapes, span->first), own * vertex_size);
        pour_primitives(&primitives, *span, vertices, objects);
        vertices += own;
        objects += span->shapes->objects.count;
    }
    flush(&coords);
    flush(&primitives);
}

void xp_geometry_free(XpGpuGeometry *geometry)
{
    xp_buffer_free(&geometry->coords);
    xp_buffer_free(&geometry->primitives);
}

struct XpResident {
    XpResident *next; /* which was used less recently */
    XpGpuGeometry geometry;
    int holders;
    size_t count;
    XpSharedKey keys[];
};

static XpResident *residents;

static int key_order(const XpSharedKey *a, const XpSharedKey *b)
{
    int order = memcmp(&a->name, &b->name, sizeof a->name);

    return order ? order : XP_COMPARE(a->aspect, b->aspect);
}

int xp_chunk_order(const void *a, const void *b)
{
    const XpDeviceChunk *x = a, *y = b;
    int order = x->key.cache && y->key.cache ? key_order(&x->key, &y->key) : XP_COMPARE(!x->key.cache, !y->key.cache);

    return order ? order : XP_COMPARE(x->number, y->number);
}

static bool has_keys(const XpResident *resident, const XpDeviceChunk *chunks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (resident->count != count || !chunks[i].key.cache || key_order(&resident->keys[i], &chunks[i].key))
            return false;
    return true;
}

static XpResident *hold(XpResident *resident)
{
    resident->holders++;
    resident->next = residents;
    return residents = resident;
}

XpResident *xp_resident_find(const XpDeviceChunk *chunks, size_t count)
{
    XpResident **link = &residents;

    while (*link && !has_keys(*link, chunks, count))
        link = &(*link)->next;

    XpResident *found = *link;

    if (!found)
        return NULL;
    *link = found->next;
    return hold(found);
}

static size_t size_of(const XpGpuGeometry *geometry)
{
    return geometry->coords.size + geometry->primitives.size;
}

bool xp_resident_trim(size_t limit)
{
    size_t bytes = 0;

    for (XpResident **link = &residents, *resident; (resident = *link);)
        if (resident->holders || bytes + size_of(&resident->geometry) <= limit) {
            bytes += size_of(&resident->geometry);
            link = &resident->next;
        } else {
            *link = resident->next;
            xp_geometry_free(&resident->geometry);
            free(resident);
        }
    return bytes <= limit;
}

XpResident *xp_resident_add(const XpDeviceChunk *chunks, size_t count, XpGpuGeometry *geometry, size_t limit)
{
    bool is_named = chunks[count - 1].key.cache; /* those without a name come last */
    XpResident *resident = is_named && size_of(geometry) <= limit && xp_resident_trim(limit - size_of(geometry))
                               ? malloc(sizeof *resident + count * sizeof *resident->keys)
                               : NULL;

    if (!resident)
        return NULL;
    *resident = (XpResident){.geometry = *geometry, .count = count};
    *geometry = (XpGpuGeometry){0};
    for (size_t i = 0; i < count; i++)
        resident->keys[i] = chunks[i].key;
    return hold(resident);
}

const XpGpuGeometry *xp_resident_geometry(const XpResident *resident)
{
    return &resident->geometry;
}

void xp_resident_let_go(XpResident *resident)
{
    if (resident)
        resident->holders--;
}
