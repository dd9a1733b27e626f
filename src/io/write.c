#include "io/write.h"

#include <float.h>

/* PostGIS stores a box with all but points and single segments. */
static bool has_box(const XpOutputGeometry *geometry)
{
    if (geometry->type == XP_STORED_MULTIPOINT || geometry->type == XP_STORED_COLLECTION)
        return geometry->count > (geometry->type == XP_STORED_MULTIPOINT);
    return geometry->count > 2 || geometry->paths.count > 1 ||
           (geometry->paths.count && geometry->type == XP_STORED_MULTIPOLYGON);
}

static uint32_t start_of(XpEnds ends, size_t index)
{
    return index ? ends.at[index - 1] : 0;
}

static uint32_t length_of(XpEnds ends, size_t index)
{
    return ends.at[index] - start_of(ends, index);
}

static size_t vertex_size(const XpOutputGeometry *geometry, const XpSpace *space)
{
    return (space->dims + geometry->has_m) * sizeof(double);
}

static size_t body_size(const XpOutputGeometry *geometry, size_t vertex)
{
    size_t size =
        8 + geometry->count * (geometry->members ? 0 : vertex + (geometry->type == XP_STORED_MULTIPOINT ? 8 : 0));

    for (size_t i = 0; geometry->members && i < geometry->count; i++)
        size += body_size(&geometry->members[i], vertex);
    for (size_t i = 0; i < geometry->polygons.count; i++)
        size += 8 + (size_t)8 * ((length_of(geometry->polygons, i) + 1) / 2);
    size += geometry->paths.count * (geometry->polygons.count ? vertex : 8);
    if (geometry->type == XP_STORED_POLYGON)
        return size + 8 + vertex;
    return geometry->type == XP_STORED_TIN ? size + geometry->count / 3 * (8 + vertex) : size;
}

size_t xp_geometry_size(const XpOutputGeometry *geometry, const XpSpace *space)
{
    size_t vertex = vertex_size(geometry, space);

    return 4 + has_box(geometry) * vertex + body_size(geometry, vertex);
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

static char *put_range(char *to, double lo, double hi)
{
    return put(to, (float[]){-float_above(-lo), float_above(hi)}, 8);
}

XP_INLINE void widen_by(double (*ranges)[4], const XpOutputGeometry *geometry, int size)
{
    double lo[4], hi[4];

    memcpy(lo, ranges[0], sizeof lo);
    memcpy(hi, ranges[1], sizeof hi);
    for (size_t i = 0; i < geometry->count; i++) {
        const double *p =
            geometry->points + (size_t)size * (geometry->corners ? geometry->corners[i / 3].of[i % 3] : i);

        for (int k = 0; k < size; k++) {
            lo[k] = XP_MIN(p[k], lo[k]);
            hi[k] = XP_MAX(p[k], hi[k]);
        }
    }
    memcpy(ranges[0], lo, sizeof lo);
    memcpy(ranges[1], hi, sizeof hi);
}

static char *put_box(char *to, const XpOutputGeometry *geometry, int size)
{
    double ranges[2][4] = {{INFINITY, INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY, -INFINITY}};

    XP_EACH_OF (part, geometry->members ? geometry->members : geometry, geometry->members ? geometry->count : 1)
        size == 2 ? widen_by(ranges, part, 2) : size == 3 ? widen_by(ranges, part, 3) : widen_by(ranges, part, 4);
    for (int k = 0; k < size; k++)
        to = put_range(to, ranges[0][k], ranges[1][k]);
    return to;
}

static char *put_welded_triangles(char *to, const XpOutputGeometry *geometry)
{
    XP_EACH_OF (corners, geometry->corners, geometry->count / 3) {
        to = put_words(to, XP_STORED_TRIANGLE, 4);
        for (int i = 0; i < 4; i++)
            to = put(to, geometry->points + (size_t)3 * corners->of[i % 3], 3 * sizeof(double));
    }
    return to;
}

static char *put_polygon(char *to, const XpOutputGeometry *geometry, size_t index, size_t vertex)
{
    size_t first = start_of(geometry->polygons, index), end = geometry->polygons.at[index];

    to = put_words(to, XP_STORED_POLYGON, end - first);
    for (size_t ring = first; ring < end; ring += 2)
        to = put_words(to, length_of(geometry->paths, ring) + 1,
                       ring + 1 < end ? length_of(geometry->paths, ring + 1) + 1 : 0);
    for (size_t ring = first; ring < end; ring++)
        to = put_ring(to, geometry->points + start_of(geometry->paths, ring) * vertex / sizeof(double),
                      length_of(geometry->paths, ring), vertex);
    return to;
}

static char *put_body(char *to, const XpOutputGeometry *geometry, size_t vertex)
{
    const double *points = geometry->points;
    size_t count = geometry->count, size = vertex / sizeof *points;

    switch (geometry->type) {
    case XP_STORED_TIN:
        to = put_words(to, XP_STORED_TIN, count / 3);
        if (geometry->corners)
            return put_welded_triangles(to, geometry);
        for (size_t i = 0; i < count; i += 3)
            to = put_ring(put_words(to, XP_STORED_TRIANGLE, 4), points + i * size, 3, vertex);
        return to;
    case XP_STORED_POLYGON:
        return put_ring(put_words(put_words(to, XP_STORED_POLYGON, 1), count + 1, 0), points, count, vertex);
    case XP_STORED_MULTIPOLYGON:
        to = put_words(to, XP_STORED_MULTIPOLYGON, geometry->polygons.count);
        for (size_t i = 0; i < geometry->polygons.count; i++)
            to = put_polygon(to, geometry, i, vertex);
        return to;
    case XP_STORED_MULTILINE:
        to = put_words(to, XP_STORED_MULTILINE, geometry->paths.count);
        for (size_t i = 0; i < geometry->paths.count; i++)
            to = put(put_words(to, XP_STORED_LINE, length_of(geometry->paths, i)),
                     points + start_of(geometry->paths, i) * size, length_of(geometry->paths, i) * vertex);
        return to;
    case XP_STORED_MULTIPOINT:
        to = put_words(to, XP_STORED_MULTIPOINT, count);
        for (size_t i = 0; i < count; i++)
            to = put(put_words(to, XP_STORED_POINT, 1), points + i * size, vertex);
        return to;
    case XP_STORED_COLLECTION:
        to = put_words(to, XP_STORED_COLLECTION, count);
        XP_EACH_OF (member, geometry->members, count)
            to = put_body(to, member, vertex);
        return to;
    default:
        to = put_words(to, geometry->type, count);
        return count ? put(to, points, count * vertex) : to;
    }
}

void xp_geometry_write(const XpOutputGeometry *geometry, const XpSpace *space, char *to)
{
    xp_head_write(space, (geometry->has_m ? XP_FLAG_M : 0) | (has_box(geometry) ? XP_FLAG_BOX : 0), to);
    to += 4;
    if (has_box(geometry))
        to = put_box(to, geometry, space->dims + geometry->has_m);
    put_body(to, geometry, vertex_size(geometry, space));
}

typedef struct Flattener {
    XpEnv *env;
    const char *from;
    char *to;
    size_t stride;
    XpBox box;
    XpFlattening *flatten;
    void *self;
} Flattener;

static uint32_t copy_word(Flattener *f)
{
    uint32_t word;

    memcpy(&word, f->from, sizeof word);
    f->from += sizeof word;
    f->to = put(f->to, &word, sizeof word);
    return word;
}

static void flatten_body(Flattener *f)
{
    uint32_t type = copy_word(f), count = copy_word(f);
    size_t vertices =
        type <= XP_STORED_LINE || type == XP_STORED_TRIANGLE || type == XP_STORED_CIRCULAR_STRING ? count : 0;

    xp_tick(f->env, 1);
    for (uint32_t i = 0; !vertices && i < count; i++)
        if (type != XP_STORED_POLYGON)
            flatten_body(f);
    for (uint32_t i = 0; type == XP_STORED_POLYGON && i < count + count % 2; i++) {
        uint32_t length = copy_word(f);

        vertices += i < count ? length : 0;
    }
    for (; vertices > 0; vertices--, f->from += f->stride) {
        double point[3], flat[2];

        xp_tick(f->env, 1);
        memcpy(point, f->from, sizeof point);
        f->flatten(f->self, point, flat);
        f->to = put(f->to, flat, sizeof flat);

        XpBox own = xp_box_of(flat, 1, 2);

        xp_box_include(&f->box, &own);
    }
}

size_t xp_geometry_flatten(XpEnv *env, const char *bytes, char *to, XpFlattening *flatten, void *self)
{
    unsigned flags = (uint8_t)bytes[3];
    size_t stride = (2 + !!(flags & XP_FLAG_Z) + !!(flags & XP_FLAG_M)) * sizeof(double), box_size = 4 * sizeof(float);
    size_t head =
        4 + (flags & XP_FLAG_VERSION_2 && flags & XP_FLAG_EXTENDED ? 8 : 0) + (flags & XP_FLAG_BOX ? stride : 0);
    Flattener f = {env, bytes + head, to + 4 + box_size, stride, XP_EMPTY_BOX, flatten, self};

    flatten_body(&f);

    bool is_boxed = flags & XP_FLAG_BOX && f.box.lo[0] <= f.box.hi[0];

    put(to, (uint8_t[]){0, 0, 0, XP_FLAG_VERSION_2 | (is_boxed ? XP_FLAG_BOX : 0)}, 4);
    if (is_boxed)
        put_range(put_range(to + 4, f.box.lo[0], f.box.hi[0]), f.box.lo[1], f.box.hi[1]);
    else
        memmove(to + 4, to + 4 + box_size, f.to - to - 4 - box_size);
    return f.to - to - (is_boxed ? 0 : box_size);
}
