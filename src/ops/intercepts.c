/* xpred_intercepts: a hole's intervals in a solid, with the angles at which it meets the faces, and the true thickness.
 */
#include "exec/stretches.h"
#include "ops/list.h"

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
    const XpPrimitive *previous = NULL;
    long double angles = 0, thicknesses = 0, faces = 0;
    Parts parts = {0};

    XP_EACH_OF (pair, pairs.at, pairs.count) {
        const XpPrimitive *own = &solid->primitives.at[pair->other];
        const double *corners = xp_primitive_points(solid, pair->other);
        XpBox box = xp_box_of(corners, 3, 3);

        xp_tick(env, 1);
        if ((previous && previous->chain == own->chain && previous->number == own->number) ||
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

/* Faces that are over 60 degrees apart, and disagree by a factor of four, are not two walls: one is a cut or an end. */
static long double true_thickness(const Meeting *ends)
{
    const double *a = ends[0].normal, *b = ends[1].normal;
    long double least = fminl(ends[0].thickness, ends[1].thickness), most = fmaxl(ends[0].thickness, ends[1].thickness);

    return most > 4 * least && fabs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) < 0.5 ? NAN : (least + most) / 2;
}

static void emit(XpWorker *worker, const XpStretch *stretch)
{
    Meeting meetings[] = {meeting_at(worker->env, stretch, 0), meeting_at(worker->env, stretch, 1)};
    double length = xp_narrow(worker->env, stretch->length);
    Row *row = xp_stretch_emit(worker, stretch, true);

    row->a_line = stretch->line->ordinal;
    row->length = length;
    row->true_thickness = (double)true_thickness(meetings);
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

const XpOp xp_intercepts_op = {
    .name = "intercepts",
    .roles = {{.types = XP_LINE, .measures = true}, {.types = XP_AREAS, .solid = true}},
    .needs_one_unit = true,
    .order_hint = "The line comes first, then the solid.",
    .state_size = sizeof(XpStretches),
    .run = run,
    .release = xp_stretches_release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
