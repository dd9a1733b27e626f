/* Any rings on a small lattice: the triangles must have just those rings as their boundary, or be none. */
#include <stdlib.h>

#include "harness.h"

/* A byte is a point of an 8 x 8 x 3 lattice, or from 192 up the end of a ring. */
#define POINTS 192

static int8_t uses[POINTS][POINTS];

static void toggle(const double *p, const double *q)
{
    int a = (int)(p[0] + 8 * p[1] + 64 * p[2]), b = (int)(q[0] + 8 * q[1] + 64 * q[2]);

    if (a != b)
        uses[XP_MIN(a, b)][XP_MAX(a, b)] ^= 1;
}

static void add_ring(XpEnv *env, XpFace *face, const uint8_t *bytes, size_t count)
{
    double *points = xp_face_reserve(env, face, count);

    for (size_t i = 0; i < 3 * count; i++)
        points[i] = bytes[i / 3] >> i % 3 * 3 & 7;
    for (size_t i = 0; i < count; i++)
        toggle(points + 3 * i, points + 3 * ((i + 1) % count));
    xp_face_add_ring(env, face, count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    XpShapes shapes = {.dims = 3};
    XpFace face = {0};
    World world;

    world_open(&world, SIZE_MAX);
    memset(uses, 0, sizeof uses);
    for (size_t start = 0, end = 0; start < size; start = ++end) {
        while (end < size && data[end] < POINTS)
            end++;
        if (end > start)
            add_ring(&world.env, &face, data + start, end - start);
    }
    xp_object_begin(&world.env, &shapes);
    xp_chain_begin(&world.env, &shapes, XP_FACES, 0);
    if (face.ring_ends.count && xp_face_triangulate(&world.env, &face, &shapes, 1) != XP_HOLES_FIT) {
        if (face.ring_ends.count == 1 || shapes.primitives.count)
            abort();
        world_close(&world);
        return 0;
    }
    for (size_t corner = 0; corner < 3 * shapes.primitives.count; corner++)
        toggle(shapes.coords.at + 3 * corner, shapes.coords.at + 3 * (corner % 3 == 2 ? corner - 2 : corner + 1));
    if (memchr(uses, 1, sizeof uses) || (face.ring_ends.count && !shapes.primitives.count))
        abort();
    world_close(&world);
    return 0;
}
