/* xpred_intercepts: a hole's intervals in a solid, with the angles at which it meets the faces, and the true thickness.
 */
#include "search/stretches.h"
#include "index/ray_index.h"
#include "ops/list.h"

#define FAR_THINNER 4  /* times */
#define SAME_WAY 0.966 /* the cosine of 15 degrees */

typedef struct Direction {
    double unit[3];
} Direction;

typedef struct State {
    XpStretches stretches;
    XpIndices runs, near;
    XpPrimitivePairs pairs;
    XpSpans spans;
    XP_VECTOR(Direction) tried;
} State;

typedef struct Row {
    XpResult head;
    uint32_t a_line;
    bool is_line_end[2];
    double measures[2], length, angles[2], true_thickness;
    double points[];
} Row;

static const XpColumn columns[] = {
    {XP_NUMBER_COLUMN, offsetof(Row, a_line), NULL},        {XP_FLOAT_COLUMN, offsetof(Row, measures[0]), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, measures[1]), NULL},    {XP_FLOAT_COLUMN, offsetof(Row, length), NULL},
    {XP_BOOL_COLUMN, offsetof(Row, is_line_end[0]), NULL},  {XP_BOOL_COLUMN, offsetof(Row, is_line_end[1]), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, angles[0]), NULL},      {XP_FLOAT_COLUMN, offsetof(Row, angles[1]), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, true_thickness), NULL}, {XP_LINE_COLUMN, offsetof(Row, points), NULL},
};

/* The parts of a vector along a triangle's normal and in its plane. */
typedef struct Parts {
    long double across, along;
    double normal[3]; /* of unit length */
} Parts;

static Parts resolve(const double *from, const double *to, const double *t)
{
    long double n[3], d[3], square = 0, dot = 0, cross = 0;

    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);

        n[k] = ((long double)t[3 + u] - t[u]) * ((long double)t[6 + v] - t[v]) -
               ((long double)t[3 + v] - t[v]) * ((long double)t[6 + u] - t[u]);
        d[k] = (long double)to[k] - from[k];
        square += n[k] * n[k];
        dot += n[k] * d[k];
    }
    for (int k = 0; k < 3; k++)
        cross = hypotl(cross, d[XP_VIEW_U(k)] * n[XP_VIEW_V(k)] - d[XP_VIEW_V(k)] * n[XP_VIEW_U(k)]);

    long double size = sqrtl(square);

    return (Parts){
        fabsl(dot) / size, cross / size, {(double)(n[0] / size), (double)(n[1] / size), (double)(n[2] / size)}};
}

static bool is_on_triangle(const XpImplicitPoint *at, XpSimplex segment, XpSimplex triangle)
{
    XpContact contact;

    xp_simplex_reduce(&triangle);
    return triangle.corners == 3 && xp_contact_find(segment, triangle, false, &contact) &&
           xp_implicit_compare(at, &contact.corners[0]) *
                   xp_implicit_compare(at, &contact.corners[contact.count - 1]) <=
               0;
}

/* Means over the faces at one end; NaN if there are none. */
typedef struct Meeting {
    long double thickness;
    double angle, normal[3]; /* the normal is of just one */
} Meeting;

static Meeting meeting_at(XpEnv *env, const XpStretch *stretch, int end)
{
    const XpShapes *solid = stretch->b->shapes;
    const double *first = stretch->points, *last = first + 3 * (stretch->point_count - 1);
    XpSimplex segment = xp_primitive_simplex(stretch->a->shapes, stretch->ends[end].segment);
    XpPairRange pairs = xp_pairs_find(stretch->pairs, stretch->ends[end].segment);
    XpPrimitive previous = {0};
    long double angles = 0, thicknesses = 0, faces = 0;
    Parts parts = {0};

    XP_EACH_OF (pair, pairs.at, pairs.count) {
        XpPrimitive own = xp_primitive(solid, pair->other);
        XpTriangle triangle = xp_triangle(solid, pair->other);
        const double *corners = triangle.points;
        XpBox box = xp_box_of(corners, 3, 3);

        xp_tick(env, 1);
        if ((faces && previous.chain == own.chain && previous.number == own.number) ||
            !xp_box_holds(&box, end ? last : first, 3) ||
            !is_on_triangle(&stretch->ends[end].at, segment, xp_primitive_simplex(solid, pair->other)))
            continue;
        parts = resolve(segment.v[0], segment.v[1], corners);
        angles += atan2l(parts.across, parts.along) * (180 / M_PIl);
        thicknesses += resolve(first, last, corners).across;
        faces++;
        previous = own;
    }
    return (Meeting){
        thicknesses / faces, (double)(angles / faces), {parts.normal[0], parts.normal[1], parts.normal[2]}};
}

/* Is the solid's chord through a point, in that direction, shorter than `reach`? `pairs` has all faces within that. */
static bool is_chord_short(State *s, XpPrepared *solid, const double *point, const double *way, double reach)
{
    double ends[2][3];
    long double entered = 0;

    for (int k = 0; k < 3; k++) {
        ends[0][k] = point[k] - way[k] * reach + 0.0;
        ends[1][k] = point[k] + way[k] * reach + 0.0;
    }
    if (xp_point_equal(ends[0], ends[1], 3))
        return false;
    xp_classify_segment(&s->stretches.classifier, (XpSimplex){{ends[0], ends[1], ends[0]}, 2, 3, 0}, solid,
                        (XpPairRange){s->pairs.at, s->pairs.count}, XP_NO_PRIMITIVE, &s->spans);
    for (const XpSpan *span = s->spans.at + 1; span < s->spans.at + s->spans.count; span++) {
        long double fraction = xp_implicit_fraction(&span->start);

        if (span->inside && !span[-1].inside)
            entered = fraction;
        if (!span->inside && span[-1].inside && fraction >= 0.5)
            return entered > 0 && entered <= 0.5 && fraction - entered < 0.5;
    }
    return false;
}

static bool is_new_way(XpEnv *env, State *s, const double *way)
{
    XP_EACH (old, s->tried)
        if (fabs(old->unit[0] * way[0] + old->unit[1] * way[1] + old->unit[2] * way[2]) > SAME_WAY)
            return false;
    memcpy(XP_PUSH(env, s->tried), way, sizeof(Direction));
    return true;
}

/* Is the solid under `width` thick at the middle of the stretch, along the normal of some face that is near there? */
static bool is_thinner(XpWorker *worker, const XpStretch *stretch, double width)
{
    State *s = worker->state;
    XpPrepared *solid = stretch->b->region;
    const double *p = stretch->points + 3 * ((stretch->point_count - 1) / 2),
                 *q = stretch->points + 3 * (stretch->point_count / 2);
    double middle[] = {p[0] / 2 + q[0] / 2, p[1] / 2 + q[1] / 2, p[2] / 2 + q[2] / 2};
    XpBox reach = xp_box_widened(xp_box_of(middle, 1, 3), width);

    for (int k = 0; k < 3; k++)
        if (!isfinite(reach.hi[k] - reach.lo[k]))
            return false;
    s->pairs.count = s->tried.count = 0;
    xp_ray_index_gather(worker->env, solid, &reach, &s->runs, &s->near);
    XP_SORT(worker->env, s->near, xp_index_order);
    XP_EACH (face, s->near) {
        XpBox box = xp_primitive_box(solid->shapes, *face);

        xp_tick(worker->env, 1);
        if (xp_box_meets(&box, &reach))
            *XP_PUSH(worker->env, s->pairs) = (XpPrimitivePair){0, *face, false};
    }
    XP_EACH (pair, s->pairs) {
        XpTriangle triangle = xp_triangle(solid->shapes, pair->other);
        Parts parts = resolve(middle, triangle.points, triangle.points);

        xp_tick(worker->env, 1);
        if (parts.across < width / 2 && is_new_way(worker->env, s, parts.normal) &&
            is_chord_short(s, solid, middle, parts.normal, width))
            return true;
    }
    return false;
}

/*
 * There is none where a face is a cut or an end, and no wall. That shows in faces that are over 60 degrees apart and
 * far from agreeing, or in a solid that is far thinner another way.
 */
static double true_thickness(XpWorker *worker, const XpStretch *stretch, const Meeting *ends)
{
    const double *a = ends[0].normal, *b = ends[1].normal;
    long double least = fminl(ends[0].thickness, ends[1].thickness), most = fmaxl(ends[0].thickness, ends[1].thickness);
    double mean = (double)((least + most) / 2);

    if (most > FAR_THINNER * least && fabs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) < 0.5)
        return NAN;
    return mean > 0 && is_thinner(worker, stretch, mean / FAR_THINNER) ? NAN : mean;
}

static void emit(XpWorker *worker, const XpStretch *stretch)
{
    Meeting meetings[] = {meeting_at(worker->env, stretch, 0), meeting_at(worker->env, stretch, 1)};
    double length = xp_narrow(worker->env, stretch->length);
    Row *row = xp_stretch_emit(worker, stretch, true);

    row->a_line = stretch->line->ordinal;
    row->length = length;
    row->true_thickness = true_thickness(worker, stretch, meetings);
    for (int end = 0; end < 2; end++) {
        row->is_line_end[end] = stretch->ends[end].is_line_end;
        row->measures[end] = stretch->ends[end].measure;
        row->angles[end] = meetings[end].angle;
    }
}

static size_t run(XpWorker *worker)
{
    return xp_find_stretches(worker, emit);
}

static void release(void *self)
{
    State *s = self;

    xp_stretches_release(&s->stretches);
    XP_RELEASE(s->runs);
    XP_RELEASE(s->near);
    XP_RELEASE(s->pairs);
    XP_RELEASE(s->spans);
    XP_RELEASE(s->tried);
}

const XpOp xp_intercepts_op = {
    .name = "intercepts",
    .roles = {{.types = XP_LINE, .measures = true}, {.types = XP_AREAS, .solid = true}},
    .needs_one_unit = true,
    .order_hint = "The line comes first, then the solid.",
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
