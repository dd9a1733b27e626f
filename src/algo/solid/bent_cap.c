/*
 * Liepa's hole filling, by dynamic programming. The weight of a cap is the sum of length times bend over its edges, the
 * rim's too, so it follows the faces about its gap, and a rim that goes round a corner gets flat pieces. The cap of
 * least area would cut that corner off.
 *
 * The bend at an edge is the distance between the unit normals of its faces: 0 if they are flat, and 2 at a fold.
 */
#include "algo/solid/bent_cap.h"

#define MOST_CORNERS 128 /* the search takes their cube */

#define BEND_60 1.0 /* degrees */
#define BEND_120 1.7320508075688772
#define FOLD 2.0

typedef struct Corner {
    const double *point, *onward;
    bool is_clipped;
} Corner;

/* The best cap on the corners from i to j. Its triangle on those two has a third corner, `apex`, and a normal. */
typedef struct Span {
    double weight, length, normal[3];
    uint32_t apex;
} Span;

typedef struct Filler {
    XpEnv *env;
    XpShapes *shapes;
    Corner *corners;
    size_t count;
    Span *spans; /* at i * count + j */
} Filler;

typedef struct Ear {
    double area;
    uint32_t corner;
} Ear;

static void add_triangle(const Filler *f, size_t a, size_t b, size_t c)
{
    xp_triangle_add(f->env, f->shapes,
                    (const double *[]){f->corners[a].point, f->corners[b].point, f->corners[c].point},
                    (XpPrimitive){0});
}

static int ear_order(const void *first, const void *second)
{
    const Ear *a = first, *b = second;

    return a->area != b->area ? XP_COMPARE(a->area, b->area) : XP_COMPARE(a->corner, b->corner);
}

/* A round of Visvalingam's simplification: of the smaller half of the ears, it clips no two that are neighbours. */
static void clip_ears(Filler *f, Ear *ears)
{
    size_t count = f->count, left = count;
    Corner *c = f->corners;

    for (size_t i = 0; i < count; i++) {
        double area =
            xp_unit_normal(c[(i + count - 1) % count].point, c[i].point, c[(i + 1) % count].point, (double[3]){0});

        ears[i] = (Ear){isnan(area) ? INFINITY : area, i};
    }
    xp_sort(f->env, ears, count, sizeof *ears, ear_order);
    for (const Ear *ear = ears; ear < ears + count / 2 && left > MOST_CORNERS; ear++) {
        size_t before = (ear->corner + count - 1) % count, after = (ear->corner + 1) % count;

        xp_tick(f->env, 1);
        if (c[before].is_clipped || c[after].is_clipped)
            continue;
        add_triangle(f, before, ear->corner, after);
        c[ear->corner].is_clipped = true;
        left--;
    }
    f->count = 0;
    for (size_t i = 0; i < count; i++)
        if (!c[i].is_clipped)
            c[f->count++] = c[i];
}

/* Faces are mostly lost up to a crease. So on the rim, any bend near a right angle is as likely as another. */
static double rim_bend(const double *normal, const double *onward)
{
    double bend = xp_apart(normal, onward);

    return XP_MIN(bend, BEND_60) + XP_MAX(bend - BEND_120, 0) / (FOLD - BEND_120);
}

/* Of a span, with the edge that joins it to a triangle. */
static double weight_under(const Span *span, bool is_rim, const double *normal)
{
    return span->weight + span->length * (is_rim ? rim_bend(normal, span->normal) : xp_apart(normal, span->normal));
}

static Span best_span(const Filler *f, size_t i, size_t j)
{
    const Corner *c = f->corners;
    Span best = {INFINITY, xp_apart(c[i].point, c[j].point), {0}, j - 1}, own = best;

    xp_tick(f->env, 1 + (j - i) / 16);
    if (j == i + 1)
        return (Span){0, best.length, {c[i].onward[0], c[i].onward[1], c[i].onward[2]}, 0};
    for (own.apex = j - 1; own.apex > i; own.apex--) {
        bool has_area = xp_unit_normal(c[i].point, c[own.apex].point, c[j].point, own.normal) > 0;

        own.weight = weight_under(&f->spans[i * f->count + own.apex], own.apex == i + 1, own.normal) +
                     weight_under(&f->spans[own.apex * f->count + j], j == own.apex + 1, own.normal) +
                     own.length * (!has_area               ? FOLD
                                   : j - i + 1 == f->count ? rim_bend(own.normal, c[j].onward)
                                                           : 0);
        if (own.weight < best.weight)
            best = own;
    }
    return best;
}

static void add_span(const Filler *f, size_t i, size_t j)
{
    size_t apex = f->spans[i * f->count + j].apex;

    if (j - i < 2)
        return;
    add_span(f, i, apex);
    add_triangle(f, i, apex, j);
    add_span(f, apex, j);
}

void xp_add_bent_cap(XpEnv *env, const XpLoops *loops, const XpLoop *loop, XpShapes *shapes)
{
    Filler f = {env, shapes, XP_NEW(env, Corner, loop->count), loop->count, NULL};
    Ear *ears = XP_NEW(env, Ear, loop->count);

    for (size_t i = 0; i < f.count; i++)
        f.corners[i] = (Corner){xp_loop_point(loops, loop, i), xp_loop_onward(loops, loop, i), false};
    while (f.count > MOST_CORNERS)
        clip_ears(&f, ears);
    f.spans = XP_NEW(env, Span, f.count * f.count);
    for (size_t j = 1; j < f.count; j++)
        for (size_t i = j; i-- > 0;)
            f.spans[i * f.count + j] = best_span(&f, i, j);
    add_span(&f, 0, f.count - 1);
    xp_free(f.spans);
    xp_free(ears);
    xp_free(f.corners);
}
