#include "algo/sheet/strings.h"

#include "algo/sheet/elevation.h"
#include "geom/metric.h"

#define NO_SPAN UINT32_MAX

typedef enum State { UNCOVERED, ABOVE, BELOW } State;

/* A point of the segment. */
typedef struct Place {
    XpImplicitPoint point;
    long double fraction; /* of the way along, within 2^-62 */
} Place;

/* A part of the segment that one triangle covers. */
typedef struct Span {
    Place ends[2];
    uint32_t triangle, ranks[2];
    State state; /* the least that it has */
} Span;

/* One of the different ends, and what follows it up to the next. */
typedef struct Station {
    const Place *at;
    uint32_t *rank; /* of its span's end */
    State state;
    uint32_t span; /* the highest there, in a drape */
} Station;

typedef struct Walker {
    XpEnv *env;
    const XpSheet *sheet;
    XpStringTask task;
    XpOutside outside;
    XpUncovered *uncovered;
    XpPlanSearch search;
    double p[4], q[4]; /* the segment, with its M */
    XP_VECTOR(Span) spans;
    XP_VECTOR(Station) stations;
    bool was_covered; /* where the open line ends */
    XpStrings result;
} Walker;

static XpCornerList corners_of(const Walker *w, uint32_t triangle)
{
    return xp_corners_of(w->sheet->mesh->shapes, triangle);
}

static bool is_wanted(const Walker *w, State state)
{
    return state == UNCOVERED ? w->outside == XP_OUTSIDE_KEEP
                              : w->task == XP_DRAPE || (state == BELOW) == (w->task == XP_BELOW);
}

static void note_uncovered(Walker *w, const double *from, const double *to)
{
    XpUncovered *u = w->uncovered;

    for (int k = 0; k < 3 && u->points == 0 && u->length == 0; k++)
        u->place[k] = to ? from[k] / 2 + to[k] / 2 : from[k];
    u->points += !to;
    u->length += to ? fmax((double)xp_distance(from, to, w->task == XP_DRAPE ? 2 : 3), 0x1p-1074) : 0;
}

/* Also lays it on the sheet, if that is the task. */
static State place_point(Walker *w, double *point)
{
    State state = UNCOVERED;

    if (w->task == XP_DRAPE) {
        double z = xp_elevation(&w->search, point);

        point[XP_Z] = isinf(z) ? point[XP_Z] : z;
        state = isinf(z) ? UNCOVERED : BELOW;
    } else {
        xp_find_along(&w->search, point, point);
        XP_EACH (t, w->search.found) {
            XpCornerList c = corners_of(w, *t);

            if (w->sheet->turns[*t] && state != BELOW)
                state = w->sheet->turns[*t] * xp_orient3d(c.v[0], c.v[1], c.v[2], point) >= 0 ? BELOW : ABOVE;
        }
    }
    if (state == UNCOVERED)
        note_uncovered(w, point, NULL);
    return state;
}

/* Most ties are of two triangles at the edge that they share. */
static int place_order(const Place *a, const Place *b)
{
    const double *const *s = a->point.cut, *const *t = b->point.cut;

    if (fabsl(a->fraction - b->fraction) > 0x1p-60L && xp_filtering())
        return XP_COMPARE(a->fraction, b->fraction);
    if (a->point.type == XP_AT_LINE && b->point.type == XP_AT_LINE &&
        ((s[0] == t[0] && s[1] == t[1]) || (s[0] == t[1] && s[1] == t[0])))
        return 0;
    return xp_implicit_compare(&a->point, &b->point);
}

/* Keeps the part of a span on one side of a cut, given the sides of the segment's ends. Returns whether it has length.
 */
static bool clip_span(Span *span, XpImplicitPoint cut, int of_start, int of_end)
{
    if (of_start >= 0 && of_end >= 0)
        return true;
    if (of_start <= 0 && of_end <= 0)
        return false;

    Place place = {cut, xp_implicit_fraction(&cut)};

    if (place_order(&place, &span->ends[of_end < 0]) * of_end > 0)
        span->ends[of_end < 0] = place;
    return place_order(&span->ends[0], &span->ends[1]) < 0;
}

static Span whole_segment(const Walker *w, uint32_t triangle, State state)
{
    return (Span){{{xp_implicit_vertex(w->p, w->p, w->q, 3), 0}, {xp_implicit_vertex(w->q, w->p, w->q, 3), 1}},
                  triangle,
                  .state = state};
}

static void add_spans(Walker *w, uint32_t triangle)
{
    XpCornerList c = corners_of(w, triangle);
    const double *p = w->p, *q = w->q;
    int turn = (int)w->sheet->turns[triangle];
    Span span = whole_segment(w, triangle, ABOVE);

    xp_tick(w->env, 4);
    for (int i = 0; i < 3; i++) {
        const double *a = c.v[i], *b = c.v[(i + 1) % 3];

        if (!turn || !clip_span(&span, (XpImplicitPoint){p, q, {a, b}, XP_AT_LINE, XP_Z, 3},
                                turn * xp_orient2d(a, b, p, XP_Z), turn * xp_orient2d(a, b, q, XP_Z)))
            return;
    }
    *XP_PUSH(w->env, w->spans) = span;
    span.state = BELOW;
    if (w->task != XP_DRAPE &&
        clip_span(&span, (XpImplicitPoint){p, q, {c.v[0], c.v[1], c.v[2]}, XP_AT_PLANE, 0, 3},
                  turn * xp_orient3d(c.v[0], c.v[1], c.v[2], p), turn * xp_orient3d(c.v[0], c.v[1], c.v[2], q)))
        *XP_PUSH(w->env, w->spans) = span;
}

static int station_order(const void *a, const void *b)
{
    return place_order(((const Station *)a)->at, ((const Station *)b)->at);
}

static void rank_stations(Walker *w)
{
    size_t count = 0;

    w->stations.count = 0;
    XP_EACH (span, w->spans)
        for (int end = 0; end < 2; end++)
            *XP_PUSH(w->env, w->stations) = (Station){&span->ends[end], &span->ranks[end], UNCOVERED, NO_SPAN};
    XP_SORT(w->env, w->stations, station_order);
    XP_EACH (station, w->stations) {
        xp_tick(w->env, 1);
        if (count == 0 || station_order(&w->stations.at[count - 1], station) < 0)
            w->stations.at[count++] = *station;
        *station->rank = count - 1;
    }
    w->stations.count = count;
}

/* The sheet's height at one end of a span: where the segment ends, or crosses an edge. */
static double height_at_end(const Walker *w, const Span *span, int end)
{
    const XpImplicitPoint *x = &span->ends[end].point;
    double z;

    if (x->type == XP_AT_VERTEX)
        return xp_triangle_elevation(corners_of(w, span->triangle), x->cut[0]);
    xp_implicit_interpolate(&(XpImplicitPoint){x->cut[0], x->cut[1], {w->p, w->q}, XP_AT_LINE, XP_Z, 3}, x->cut[0] + 2,
                            x->cut[1] + 2, 1, &z);
    return z;
}

/* A span has stations within it only where the line runs along a wall or a T-junction. */
static double height_at(const Walker *w, const Span *span, uint32_t rank)
{
    if (rank == span->ranks[0] || rank == span->ranks[1])
        return height_at_end(w, span, rank == span->ranks[1]);

    long double start = span->ends[0].fraction, end = span->ends[1].fraction;
    long double share = (w->stations.at[rank].at->fraction - start) / (end - start), z = height_at_end(w, span, 0);

    return (double)(z + fminl(fmaxl(share, 0), 1) * (height_at_end(w, span, 1) - z));
}

static bool is_higher(const Walker *w, const Span *span, const Span *other, uint32_t rank)
{
    return (long double)height_at(w, span, rank) + height_at(w, span, rank + 1) >
           (long double)height_at(w, other, rank) + height_at(w, other, rank + 1);
}

/* The first span is the whole segment, and covers nothing. */
static void mark_stations(Walker *w)
{
    XP_EACH_OF (span, w->spans.at + 1, w->spans.count - 1)
        for (uint32_t rank = span->ranks[0]; rank < span->ranks[1]; rank++) {
            Station *station = &w->stations.at[rank];

            xp_tick(w->env, 1);
            station->state = XP_MAX(station->state, span->state);
            if (w->task == XP_DRAPE &&
                (station->span == NO_SPAN || is_higher(w, span, &w->spans.at[station->span], rank)))
                station->span = span - w->spans.at;
        }
}

/* A draped line breaks where it leaves the sheet, so that no step is made up there. */
static void add_vertices(Walker *w, State state, const double *from, const double *to)
{
    if (!is_wanted(w, state) || (w->task == XP_DRAPE && w->was_covered != (state != UNCOVERED)))
        xp_strings_end_line(w->env, &w->result);
    w->was_covered = state != UNCOVERED;
    if (is_wanted(w, state)) {
        xp_strings_extend(w->env, &w->result, from);
        xp_strings_extend(w->env, &w->result, to);
    }
}

static void add_segment(Walker *w)
{
    w->spans.count = 0;
    *XP_PUSH(w->env, w->spans) = whole_segment(w, 0, UNCOVERED);
    xp_find_along(&w->search, w->p, w->q);
    XP_EACH (t, w->search.found)
        add_spans(w, *t);
    rank_stations(w);
    mark_stations(w);
    for (uint32_t first = 0, last = 1; last < w->stations.count; first = last++) {
        Station own = w->stations.at[first];
        double ends[2][4];

        while (last + 1 < w->stations.count && w->stations.at[last].state == own.state &&
               w->stations.at[last].span == own.span)
            last++;
        for (int end = 0; end < 2; end++) {
            xp_implicit_interpolate(&w->stations.at[end ? last : first].at->point, w->p, w->q, 4, ends[end]);
            if (own.span != NO_SPAN)
                ends[end][XP_Z] = height_at(w, &w->spans.at[own.span], end ? last : first);
        }
        if (own.state == UNCOVERED)
            note_uncovered(w, ends[0], ends[1]);
        add_vertices(w, own.state, ends[0], ends[1]);
    }
}

static void load_vertex(const XpShapes *shapes, size_t vertex, double *to)
{
    to[XP_Z] = 0;
    memcpy(to, shapes->coords.at + vertex * shapes->dims, shapes->dims * sizeof *to);
    to[3] = shapes->measures.count ? shapes->measures.at[vertex] : 0;
}

/* A segment that has no length, or in a drape none in plan, is a point of its line. */
static void add_line(Walker *w, const XpShapes *shapes, const XpChain *line)
{
    uint32_t first = shapes->primitives.at[line->first_primitive].vertex;
    bool has_length = false;

    for (uint32_t i = 0; i < line->primitive_count; i++) {
        load_vertex(shapes, first + i, w->p);
        load_vertex(shapes, first + i + 1, w->q);
        xp_tick(w->env, 1);
        if (!xp_point_equal(w->p, w->q, w->task == XP_DRAPE ? 2 : 3)) {
            add_segment(w);
            has_length = true;
        } else if (i + 1 == line->primitive_count && !has_length) {
            load_vertex(shapes, first, w->p);

            State state = place_point(w, w->p);

            w->q[XP_Z] = state == UNCOVERED ? w->q[XP_Z] : w->p[XP_Z];
            add_vertices(w, state, w->p, w->q);
        }
    }
    xp_strings_end_line(w->env, &w->result);
}

XpStrings xp_strings_on_sheet(XpEnv *env, const XpShapes *shapes, const XpSheet *sheet, XpStringTask task,
                              XpOutside outside, XpUncovered *uncovered)
{
    Walker w = {env,
                sheet,
                task,
                outside,
                uncovered,
                {env, sheet->mesh, .found = {0}},
                .result.size = shapes->measures.count ? 4 : 3};

    *uncovered = (XpUncovered){0};
    XP_EACH (chain, shapes->chains) {
        xp_tick(env, 1);
        if (chain->type == XP_LINE) {
            add_line(&w, shapes, chain);
            continue;
        }
        load_vertex(shapes, shapes->primitives.at[chain->first_primitive].vertex, w.p);
        if (is_wanted(&w, place_point(&w, w.p)))
            xp_strings_add_point(env, &w.result, w.p);
    }
    return w.result;
}
