/* From points to PostGIS's bytes, just as PostGIS would store them, but for the varlena header. */
#ifndef XP_IO_WRITE_H
#define XP_IO_WRITE_H

#include "io/format.h"
#include "io/read.h"

typedef struct XpOutputGeometry {
    XpStoredType type;    /* a point, a line, a polygon of one ring, or a TIN */
    size_t count;         /* of points: a ring's without the repeat of its first, and three to each triangle */
    const double *points; /* `dims` doubles each */
} XpOutputGeometry;

size_t xp_geometry_size(const XpOutputGeometry *geometry, const XpSpace *space);
void xp_geometry_write(const XpOutputGeometry *geometry, const XpSpace *space, char *to);

#endif
