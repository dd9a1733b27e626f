#include "io/write.h"

#include <float.h>

/* PostGIS stores a box with all but the figures whose box is quick to find. */
static bool has_box(const XpFigure *figure)
{
    return figure->count > 2;
}

size_t xp_figure_size(const XpFigure *figure, const XpSpace *space)
{
    size_t vertex = space->dims * sizeof(double), size = 4 + 8 + (figure->count + has_box(figure)) * vertex;

    if (figure->type == XP_STORED_POLYGON)
        return size + 8 + vertex;
    return figure->type == XP_STORED_TIN ? size + figure->count / 3 * (8 + vertex) : size;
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

static char *put_box(char *to, const XpFigure *figure, int dims)
{
    XpBox box = xp_box_of(figure->points, figure->count, dims);

    for (int k = 0; k < dims; k++)
        to = put(to, (float[]){-float_above(-box.lo[k]), float_above(box.hi[k])}, 8);
    return to;
}

void xp_figure_write(const XpFigure *figure, const XpSpace *space, char *to)
{
    size_t vertex = space->dims * sizeof(double);
    uint32_t srid = space->srid;
    uint8_t flags = XP_FLAG_VERSION_2 | (space->dims == 3 ? XP_FLAG_Z : 0) | (has_box(figure) ? XP_FLAG_BOX : 0);

    to = put(to, (uint8_t[]){srid >> 16 & 0x1f, srid >> 8 & 0xff, srid & 0xff, flags}, 4);
    if (has_box(figure))
        to = put_box(to, figure, space->dims);
    if (figure->type == XP_STORED_TIN) {
        to = put_words(to, XP_STORED_TIN, figure->count / 3);
        for (size_t i = 0; i < figure->count; i += 3)
            to = put_ring(put_words(to, XP_STORED_TRIANGLE, 4), figure->points + i * space->dims, 3, vertex);
    } else if (figure->type == XP_STORED_POLYGON) {
        to = put_words(put_words(to, XP_STORED_POLYGON, 1), figure->count + 1, 0);
        put_ring(to, figure->points, figure->count, vertex);
    } else {
        put(put_words(to, figure->type, figure->count), figure->points, figure->count * vertex);
    }
}
