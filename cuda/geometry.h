/* Primitives in device memory, and the build sides that stay there between a session's queries. */
#ifndef XP_GEOMETRY_H
#define XP_GEOMETRY_H

#include "stream.h"

typedef struct XpGpuGeometry {
    XpBuffer coords, primitives;
    size_t primitive_count;
    int dims;
} XpGpuGeometry;

/* Some consecutive primitives. */
typedef struct XpGpuSpan {
    const XpShapes *shapes;
    uint32_t first, end;
} XpGpuSpan;

/* Queues copies of them, numbered in turn. It waits only if they are more than its pinned memory should hold. */
void xp_geometry_upload(XpStream *stream, XpGpuGeometry *geometry, const XpGpuSpan *spans, size_t count);
void xp_geometry_free(XpGpuGeometry *geometry);

/*
 * A resident side is keyed by the names of its chunks in the shared cache, in the order of xp_chunk_order. So it is
 * never stale, and a side with a chunk that has no name is never resident. These are for the leader.
 */
typedef struct XpResident XpResident;

int xp_chunk_order(const void *a, const void *b);

/* NULL if it is not there. Else it stays until it is let go. */
XpResident *xp_resident_find(const XpDeviceChunk *chunks, size_t count);

/* Takes the geometry's buffers, and evicts others to keep within `limit` bytes. Returns NULL if it cannot. */
XpResident *xp_resident_add(const XpDeviceChunk *chunks, size_t count, XpGpuGeometry *geometry, size_t limit);

const XpGpuGeometry *xp_resident_geometry(const XpResident *resident);
void xp_resident_let_go(XpResident *resident);

/* Evicts those that are not held, the least recently used first. Returns whether that got down to the limit. */
bool xp_resident_trim(size_t limit);

#endif
