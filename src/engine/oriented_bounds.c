#include "engine/oriented_bounds.h"

#include "base/pool.h"

#define MOST_VERTICES (3 * XP_RUN_LENGTH)

typedef double Vector[3];

static double dot(const float *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Any direction will do, and one that cannot be scaled becomes that of z. */
static void set_axis(XpOrientedBound *oriented, const double *direction)
{
    double scale = (1 - 0x1p-20) / (fabs(direction[0]) + fabs(direction[1]) + fabs(direction[2]));
    bool is_sound = scale > 0x1p-500 && scale < 0x1p500;

    for (int k = 0; k < 3; k++)
        oriented->axis[k] = is_sound ? (float)(direction[k] * scale) : (float)(k == 2);
}

/* These return the slack, but for roundings. Those of doubles are far below XP_ORIENTED_ERROR. */
static double fit_tube(XpOrientedBound *oriented, const Vector *vertices, size_t count)
{
    const float *u = oriented->axis;
    double p[3], chord[3], slack = 0;

    for (int k = 0; k < 3; k++) {
        p[k] = (float)vertices[0][k];
        chord[k] = vertices[count - 1][k] - vertices[0][k];
    }
    set_axis(oriented, chord);
    for (int k = 0; k < 3; k++)
        oriented->moment[k] = (float)(p[(k + 1) % 3] * u[(k + 2) % 3] - p[(k + 2) % 3] * u[(k + 1) % 3]);

    double per_square = 1 / dot(u, (double[]){u[0], u[1], u[2]});

    for (size_t i = 0; i < count; i++) {
        double w[3] = {vertices[i][0] - p[0], vertices[i][1] - p[1], vertices[i][2] - p[2]},
               along = dot(u, w) * per_square;

        for (int k = 0; k < 3; k++)
            slack = XP_MAX(slack, fabs(w[k] - along * u[k]));
    }
    return slack;
}

/* The normal is the sum of its triangles', each turned to agree with those before. */
static double fit_slab(XpOrientedBound *oriented, const Vector *vertices, size_t count)
{
    double normal[3] = {0}, lo = INFINITY, hi = -INFINITY;

    for (size_t first = 0; first + 3 <= count; first += 3) {
        const Vector *v = vertices + first;
        double own[3], agreement = 0;

        for (int k = 0; k < 3; k++) {
            int i = (k + 1) % 3, j = (k + 2) % 3;

            own[k] = (v[1][i] - v[0][i]) * (v[2][j] - v[0][j]) - (v[1][j] - v[0][j]) * (v[2][i] - v[0][i]);
            agreement += own[k] * normal[k];
        }
        for (int k = 0; k < 3; k++)
            normal[k] += agreement < 0 ? -own[k] : own[k];
    }
    set_axis(oriented, normal);
    for (size_t i = 0; i < count; i++) {
        double height = dot(oriented->axis, vertices[i]);

        lo = XP_MIN(lo, height);
        hi = XP_MAX(hi, height);
    }
    oriented->moment[0] = (float)((lo + hi) / 2);
    return (hi - lo) / 2;
}

static XpOrientedBound bound_of(const XpShapes *shapes, const XpPrimitiveRef *run, const double *origin)
{
    unsigned corners = xp_primitive(shapes, run->first).corners;
    size_t count = corners == 3 ? 3U * run->count : run->count + corners - 1;
    XpOrientedBound oriented = {.is_slab = corners == 3, .slack = INFINITY};
    Vector vertices[MOST_VERTICES];
    double reach = xp_reach_from(&run->box, origin);

    XP_ASSERT(count > 0 && count <= MOST_VERTICES);
    if (!(reach < XP_ORIENTED_REACH))
        return oriented;
    for (uint32_t i = 0; i < count; i++) {
        const double *vertex = corners == 3 ? xp_primitive_corner(shapes, run->first + i / 3, (int)(i % 3))
                                            : xp_primitive_points(shapes, run->first) + (size_t)3 * i;

        for (int k = 0; k < 3; k++)
            vertices[i][k] = vertex[k] - origin[k];
    }
    oriented.slack =
        (float)((oriented.is_slab ? fit_slab : fit_tube)(&oriented, vertices, count) * (1 + XP_ORIENTED_ERROR) +
                reach * XP_ORIENTED_ERROR + 0x1p-100);
    return oriented;
}

typedef struct Fitting {
    XpRefSet runs;
    XpOrientedBounds *oriented_bounds;
} Fitting;

static void fit_share(const void *argument, XpEnv *env, size_t share)
{
    const Fitting *f = argument;
    size_t count = f->runs.count, shares = xp_share_count(count);

    for (size_t i = xp_share_start(count, shares, share); i < xp_share_start(count, shares, share + 1); i++) {
        xp_tick(env, 1);
        f->oriented_bounds->of[i] =
            bound_of(f->runs.chunks[f->runs.refs[i].chunk], &f->runs.refs[i], f->oriented_bounds->origin);
    }
}

const XpOrientedBounds *xp_oriented_bounds_build(XpEnv *env, XpArena *arena, const XpRefSet *runs, const double *origin)
{
    XpOrientedBounds *oriented_bounds =
        xp_arena_alloc(env, arena, sizeof *oriented_bounds + runs->count * sizeof *oriented_bounds->of);

    memcpy(oriented_bounds->origin, origin, sizeof oriented_bounds->origin);
    xp_parallel_for(env, xp_share_count(runs->count), fit_share, &(Fitting){*runs, oriented_bounds}, sizeof(Fitting));
    oriented_bounds->are_tubes = true;
    for (size_t i = 0; i < runs->count && oriented_bounds->are_tubes; i++)
        oriented_bounds->are_tubes = !oriented_bounds->of[i].is_slab;
    return oriented_bounds;
}
