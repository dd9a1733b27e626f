/* From points to PostGIS's bytes, just as PostGIS would store them, but for the varlena header. */
#ifndef XP_IO_WRITE_H
#define XP_IO_WRITE_H

#include <endian.h>

#include "io/format.h"
#include "io/read.h"

/* Where each of some parts ends, among the things that they are made of. */
typedef struct XpEnds {
    const uint32_t *at;
    size_t count;
} XpEnds;

typedef struct XpOutputGeometry {
    XpStoredType type;        /* a point, a line, a polygon of one ring, a TIN, a multi form or a collection */
    size_t count;             /* of points: a ring's without the repeat of its first, and three to each triangle */
    const double *points;     /* `dims` doubles each */
    bool has_m;               /* and then one more */
    XpEnds paths, polygons;   /* of the multi forms: lines or rings, in points; and polygons, in rings */
    const XpCorners *corners; /* of a TIN whose triangles share their points; or NULL */
    const struct XpOutputGeometry *members; /* of a collection, which has `count` of them, none empty */
} XpOutputGeometry;

size_t xp_geometry_size(const XpOutputGeometry *geometry, const XpSpace *space);
void xp_geometry_write(const XpOutputGeometry *geometry, const XpSpace *space, char *to);

/* The four bytes that every geometry starts with. */
static inline void xp_head_write(const XpSpace *space, unsigned flags, char *to)
{
    uint32_t srid = space->srid & 0x1fffff;
    uint32_t head = htobe32(srid << 8 | flags | XP_FLAG_VERSION_2 | (space->dims == 3 ? XP_FLAG_Z : 0));

    memcpy(to, &head, sizeof head);
}

/* A short way for the commonest result. Returns its size. */
static inline size_t xp_point_write(const double *point, const XpSpace *space, char *to)
{
    xp_head_write(space, 0, to);
    memcpy(to + 4, (uint32_t[]){XP_STORED_POINT, 1}, 8);
    memcpy(to + 12, point, 2 * sizeof *point);
    memcpy(to + 28, point + space->dims - 1, sizeof *point);
    return 12 + space->dims * sizeof *point;
}

/* Maps a point in space to one in a plane. */
typedef void XpFlattening(void *self, const double *point, double *flat);

/* Copies a geometry that has Z, and that xp_read_row has taken, into 2D with no SRID. It grows by 16 bytes at most.
 * Returns its size. */
size_t xp_geometry_flatten(XpEnv *env, const char *bytes, char *to, XpFlattening *flatten, void *self);

#endif
