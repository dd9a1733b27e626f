#include "algo/drill/desurvey.h"

#include "algo/drill/depth.h"
#include "geom/angle.h"

#define CHORD_OF_RIGHT_ANGLE (M_SQRT2 + 0x1p-48) /* with the rounding of two directions */

XpStation xp_station_of(double depth, double azimuth, double dip)
{
    XpTurn a = xp_turn_of(azimuth), d = xp_turn_of(dip);

    return (XpStation){depth, {a.sin * d.cos, a.cos * d.cos, d.sin}, 0};
}

static double chord_between(const double *p, const double *q)
{
    return sqrt((q[0] - p[0]) * (q[0] - p[0]) + (q[1] - p[1]) * (q[1] - p[1]) + (q[2] - p[2]) * (q[2] - p[2]));
}

XpSurveyFault xp_survey_prepare(XpEnv *env, XpStation *stations, size_t count, size_t *at)
{
    bool is_sorted = true;

    for (size_t i = 1; i < count; i++)
        is_sorted &= stations[i - 1].depth <= stations[i].depth;
    if (!is_sorted)
        xp_sort(env, stations, count, sizeof *stations, xp_double_order);
    for (*at = 1; *at < count; ++*at) {
        XpStation *upper = &stations[*at - 1];

        upper->chord = chord_between(upper->direction, upper[1].direction);
        if (xp_is_one_depth(upper->depth, upper[1].depth) && upper->chord > 0x1p-48) /* beyond 0.1 against -359.9 */
            return XP_TWO_DIRECTIONS;
        if (upper->chord > CHORD_OF_RIGHT_ANGLE)
            return XP_KINK;
    }
    return XP_SOUND_SURVEY;
}

/* A chord strays from an arc of length s and curvature c by s^2 c / 8 at most. The dogleg is at most pi / 2 times its
 * chord. */
static double pieces_of(const XpHole *hole, const XpStation *upper, double length)
{
    double chord = upper->chord, dogleg = chord * (1 + chord * chord * (M_PI / 2 - 1) / 4);

    if (chord == 0 || length <= 0)
        return 1;
    return fmax(ceil(sqrt(length / (upper[1].depth - upper->depth) * length * dogleg / 8 / hole->tolerance)), 1);
}

double xp_hole_vertices(const XpHole *hole)
{
    double count = 4;

    for (const XpStation *s = hole->stations; s + 1 < hole->stations + hole->count && s->depth < hole->length; s++)
        count +=
            hole->method == XP_MINIMUM_CURVATURE ? pieces_of(hole, s, XP_MIN(s[1].depth, hole->length) - s->depth) : 2;
    return count;
}

/* Offsets are summed apart from the collar, whose size would round each of them. */
typedef struct Pen {
    const XpHole *hole;
    double offset[3], depth, *next;
} Pen;

static void put_vertex(Pen *pen, const double *offset, double depth)
{
    for (int k = 0; k < 3; k++)
        *pen->next++ = pen->hole->collar[k] + offset[k];
    *pen->next++ = pen->depth = depth;
}

static void go_straight(Pen *pen, const double *direction, double depth)
{
    depth = XP_MIN(depth, pen->hole->length);
    if (depth <= pen->depth)
        return;
    for (int k = 0; k < 3; k++)
        pen->offset[k] += direction[k] * (depth - pen->depth);
    put_vertex(pen, pen->offset, depth);
}

/*
 * The circular arc that is tangent to both stations. Once it has turned by 2a of its 2h, its chord has the length 2R
 * sin a, and the direction that the arc had at a: (sin(2h - a) t1 + sin(a) t2) / sin 2h. Nothing there cancels, however
 * straight the hole is.
 */
static void go_round(XpEnv *env, Pen *pen, const XpStation *upper)
{
    const double *t1 = upper->direction, *t2 = upper[1].direction;
    double span = upper[1].depth - upper->depth, end = XP_MIN(upper[1].depth, pen->hole->length),
           length = end - upper->depth;
    double sin_h = upper->chord / 2, cos_h = chord_between((double[]){-t1[0], -t1[1], -t1[2]}, t2) / 2;
    double h = asin(sin_h), cot = (cos_h - sin_h) * (cos_h + sin_h) / (2 * sin_h * cos_h),
           csc = 1 / (2 * sin_h * cos_h);
    double pieces = pieces_of(pen->hole, upper, length), step = h * length / span / pieces, offset[3] = {0, 0, 0};
    XpTurn by = {sin(step), cos(step)}, a = {0, 1};

    for (size_t i = 1; i <= (size_t)pieces; i++) {
        bool is_last = i == (size_t)pieces;

        xp_tick(env, 1);
        a = is_last && end == upper[1].depth
                ? (XpTurn){sin_h, cos_h}
                : (XpTurn){a.sin * by.cos + a.cos * by.sin, a.cos * by.cos - a.sin * by.sin};
        for (int k = 0; k < 3; k++)
            offset[k] = pen->offset[k] + span / h * a.sin * ((a.cos - a.sin * cot) * t1[k] + a.sin * csc * t2[k]);
        put_vertex(pen, offset, is_last ? end : upper->depth + length * (double)i / pieces);
    }
    memcpy(pen->offset, offset, sizeof offset);
}

size_t xp_desurvey(XpEnv *env, const XpHole *hole, double *path)
{
    const XpStation *last = hole->stations + hole->count - 1;
    Pen pen = {.hole = hole, .next = path};

    put_vertex(&pen, pen.offset, 0);
    go_straight(&pen, hole->stations->direction, hole->stations->depth);
    for (const XpStation *s = hole->stations; s < last && s->depth < hole->length; s++) {
        xp_tick(env, 1);
        if (hole->method == XP_TANGENT || s->chord < 0x1p-100 || s->depth == s[1].depth) {
            go_straight(&pen, s->direction, s[1].depth);
        } else if (hole->method == XP_BALANCED_TANGENT) {
            go_straight(&pen, s->direction, s->depth / 2 + s[1].depth / 2);
            go_straight(&pen, s[1].direction, s[1].depth);
        } else {
            go_round(env, &pen, s);
        }
    }
    go_straight(&pen, last->direction, hole->length);
    if (pen.next == path + 4)
        put_vertex(&pen, pen.offset, 0);
    return (pen.next - path) / 4;
}
