#include "io/write.h"

#include <float.h>

/* PostGIS stores a box with all but points and single segments. */
static bool has_box(const XpOutputGeometry *geometry)
{
    return geometry->count > 2;
}

size_t xp_geometry_size(const XpOutputGeometry *geometry, const XpSpace *space)
{
    size_t vertex = space->dims * sizeof(double), size = 4 + 8 + (geometry->count + has_box(geometry)) * vertex;

    if (geometry->type == XP_STORED_POLYGON)
        return size + 8 + vertex;
    return geometry->type == XP_STORED_TIN ? size + geometry->count / 3 * (8 + vertex) : size;
}

static char *put(char *to, const void *from, size_t size)
{
    memcpy(to, from, size);
    return to + size;
}

static char *put_words(char *to, uint32_t first, uint32_t second)
{
    return put(to, (uint32_t[]){first, second}, 8);
}

static char *put_ring(char *to, const double *points, size_t count, size_t vertex)
{
    return put(put(to, points, count * vertex), points, vertex);
}

/* The nearest float that is no less than x, within the finite ones. */
static float float_above(double x)
{
    float near = (float)XP_CLAMP(x, -FLT_MAX, FLT_MAX);

    return near >= x || near == FLT_MAX ? near : nextafterf(near, INFINITY);
}

static char *put_box(char *to, const XpOutputGeometry *geometry, int dims)
{
    XpBox box = xp_box_of(geometry->points, geometry->count, dims);

    for (int k = 0; k < dims; k++)
        to = put(to, (float[]){-float_above(-box.lo[k]), float_above(box.hi[k])}, 8);
    return to;
}

void xp_geometry_write(const XpOutputGeometry *geometry, const XpSpace *space, char *to)
{
    size_t vertex = space->dims * sizeof(double);
    uint32_t srid = space->srid;
    uint8_t flags = XP_FLAG_VERSION_2 | (space->dims == 3 ? XP_FLAG_Z : 0) | (has_box(geometry) ? XP_FLAG_BOX : 0);

    to = put(to, (uint8_t[]){srid >> 16 & 0x1f, srid >> 8 & 0xff, srid & 0xff, flags}, 4);
    if (has_box(geometry))
        to = put_box(to, geometry, space->dims);
    if (geometry->type == XP_STORED_TIN) {
        to = put_words(to, XP_STORED_TIN, geometry->count / 3);
        for (size_t i = 0; i < geometry->count; i += 3)
            to = put_ring(put_words(to, XP_STORED_TRIANGLE, 4), geometry->points + i * space->dims, 3, vertex);
    } else if (geometry->type == XP_STORED_POLYGON) {
        to = put_words(put_words(to, XP_STORED_POLYGON, 1), geometry->count + 1, 0);
        put_ring(to, geometry->points, geometry->count, vertex);
    } else {
        put(put_words(to, geometry->type, geometry->count), geometry->points, geometry->count * vertex);
    }
}
