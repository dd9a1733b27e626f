/* One side's chunks on the device. The host only copies the arrays of those that are not resident. */
#ifndef XP_GEOMETRY_H
#define XP_GEOMETRY_H

#include "stream.h"

/* All zeroes is empty. */
typedef struct XpGpuGeometry {
    XpGpuSide side;
    XpBuffer chunks, primitives;
    XP_VECTOR(XpGpuChunk) table;
    XP_VECTOR(XpBuffer) sent; /* by chunk; empty for one that is resident */
} XpGpuGeometry;

/* Replaces its chunks, once no search uses them. Returns how many primitives were sent, some perhaps still queued. */
size_t xp_geometry_load(XpStream *stream, XpGpuGeometry *geometry, const XpDeviceChunk *chunks, size_t count);
void xp_geometry_free(XpGpuGeometry *geometry);

#endif
