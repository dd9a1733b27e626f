#include "algo/sheet/tin.h"

#include "geom/cdt.h"

#define FROM(h) (cdt->half_edges.at[h].from)
#define NEXT(h) (cdt->half_edges.at[h].next)

/* Runs its body with `h` at each half-edge from a point. */
#define EACH_SPOKE(h, point)                                                                                           \
    for (uint32_t h = cdt->points.at[point].out, h##_began = 0; !h##_began++ || h != cdt->points.at[point].out;        \
         h = NEXT(h ^ 1))

/* A segment of a line, from the lesser of its two points. */
typedef struct Breakline {
    uint32_t from, to;
    const double *ends[2];
} Breakline;

/* A height that a point has besides its first. */
typedef struct Height {
    uint32_t point;
    double z;
} Height;

typedef struct Builder {
    XpEnv *env;
    XpCdt cdt;
    XpTinSpec spec;
    XpDoubles vertices;              /* by point; a height is NaN until it has one */
    XP_VECTOR(Breakline) breaklines; /* by segment */
    XP_VECTOR(Height) heights;
} Builder;

static int breakline_order(const void *first, const void *second)
{
    const Breakline *a = first, *b = second;

    return XP_COMPARE((uint64_t)a->from << 32 | a->to, (uint64_t)b->from << 32 | b->to);
}

static int height_order(const void *first, const void *second)
{
    const Height *a = first, *b = second;

    return a->point != b->point ? XP_COMPARE(a->point, b->point) : XP_COMPARE(a->z, b->z);
}

static void add_breaklines(Builder *b, const XpShapes *strings, const uint32_t *points)
{
    XP_EACH (segment, strings->primitives) {
        if (segment->corners != 2 || points[segment->vertex] == points[segment->vertex + 1])
            continue;

        bool is_turned = points[segment->vertex] > points[segment->vertex + 1];
        size_t from = segment->vertex + is_turned, to = segment->vertex + !is_turned;

        xp_tick(b->env, 1);
        *XP_PUSH(b->env, b->breaklines) =
            (Breakline){points[from], points[to], {strings->coords.at + 3 * from, strings->coords.at + 3 * to}};
    }
    XP_SORT(b->env, b->breaklines, breakline_order);
    XP_EACH (line, b->breaklines)
        xp_cdt_add_segment(&b->cdt, (XpCdtSegment){.from = line->from, .to = line->to});
}

static void add_height(Builder *b, uint32_t point, double z)
{
    double *own = &b->vertices.at[(size_t)3 * point + XP_Z];

    xp_tick(b->env, 1);
    if (isnan(*own)) {
        *own = z;
    } else if (*own != z) {
        *XP_PUSH(b->env, b->heights) = (Height){point, *own};
        *XP_PUSH(b->env, b->heights) = (Height){point, z};
    }
}

/* Along the axis that it runs farthest on, since a crossing has been rounded off it. */
static double height_on(const Breakline *line, XpCdtPoint point)
{
    const double *p = line->ends[0], *q = line->ends[1];
    int axis = fabs(q[0] - p[0]) < fabs(q[1] - p[1]);
    double from[] = {p[axis], 0}, to[] = {q[axis], 0}, at[] = {point.uv[axis], 0}, z;

    xp_implicit_interpolate((XpImplicitPoint[]){xp_implicit_vertex(at, from, to, 2)}, p + 2, q + 2, 1, &z);
    return z;
}

/* Each point has the heights that were given there, and that of each breakline through it. */
static void gather_heights(Builder *b, const XpShapes *strings, const uint32_t *points)
{
    const XpCdt *cdt = &b->cdt;
    double *vertex = XP_EXTEND(b->env, b->vertices, 3 * cdt->points.count);

    XP_EACH_OF (p, cdt->points.at, cdt->points.count) {
        xp_tick(b->env, 1);
        vertex = (double *)memcpy(vertex, (double[]){p->uv[0], p->uv[1], NAN}, 3 * sizeof *vertex) + 3;
    }
    for (size_t i = 0; i < strings->coords.count / 3; i++)
        add_height(b, points[i], strings->coords.at[3 * i + XP_Z]);
    for (uint32_t h = 0; b->breaklines.count && h < cdt->half_edges.count; h++, xp_tick(b->env, 1))
        XP_EACH_COVER (cover, cdt, h) {
            const Breakline *line = &b->breaklines.at[cover->segment];

            if (FROM(h) != line->from && FROM(h) != line->to)
                add_height(b, FROM(h), height_on(line, cdt->points.at[FROM(h)]));
        }
}

/* Each different height counts once. The tolerance is a decimal, and so is allowed the rounding of the coordinates. */
static void average_heights(Builder *b, XpTinFault *fault)
{
    XP_SORT(b->env, b->heights, height_order);
    for (const Height *first = b->heights.at, *last = first; b->heights.count && last <= &XP_LAST(b->heights);
         first = ++last) {
        double *vertex = b->vertices.at + (size_t)3 * first->point, count = 1;
        long double sum = first->z;

        for (; last < &XP_LAST(b->heights) && last[1].point == first->point; last++, xp_tick(b->env, 1)) {
            sum += last[1].z != last->z ? last[1].z : 0;
            count += last[1].z != last->z;
        }
        vertex[XP_Z] = (double)(sum / count) + 0.0;
        if (last->z - first->z <= b->spec.tolerance + (fabs(vertex[0]) + fabs(vertex[1]) + fabs(vertex[2])) * 0x1p-50)
            continue;
        if (last->z - first->z > fault->heights[1] - fault->heights[0])
            *fault = (XpTinFault){XP_TWO_HEIGHTS, fault->places, {vertex[0], vertex[1]}, {first->z, last->z}};
        fault->places++;
    }
}

typedef struct Corner {
    double uv[2];
    uint32_t point;
} Corner;

static int corner_order(const void *a, const void *b)
{
    return xp_point_compare(((const Corner *)a)->uv, ((const Corner *)b)->uv, 2);
}

/*
 * Makes segments of the convex hull, so that the outer triangle has no say within it. Each of its vertices is next to
 * an outer corner, and Andrew's monotone chain picks them from those. Returns whether it has area.
 */
static bool add_hull(Builder *b)
{
    XpCdt *cdt = &b->cdt;
    XP_VECTOR(Corner) near = {0};
    XpIndices chain = {0};
    size_t edges = 0;

    for (uint32_t outer = 0; outer < XP_OUTER_CORNERS; outer++)
        EACH_SPOKE (h, outer) {
            const double *uv = cdt->points.at[FROM(h ^ 1)].uv;

            if (FROM(h ^ 1) >= XP_OUTER_CORNERS)
                *XP_PUSH(b->env, near) = (Corner){{uv[0], uv[1]}, FROM(h ^ 1)};
        }
    XP_SORT(b->env, near, corner_order);
    for (int way = -1; way <= 1; way += 2) {
        chain.count = 0;
        XP_EACH (corner, near) {
            xp_tick(b->env, 1);
            while (chain.count > 1 &&
                   way * xp_cdt_turn(cdt, chain.at[chain.count - 2], XP_LAST(chain), corner->point) <= 0)
                chain.count--;
            if (chain.count == 0 || XP_LAST(chain) != corner->point)
                *XP_PUSH(b->env, chain) = corner->point;
        }
        for (size_t i = 1; i < chain.count; i++, edges++)
            xp_cdt_add_segment(cdt, (XpCdtSegment){.from = chain.at[i - 1], .to = chain.at[i]});
    }
    xp_cdt_build(cdt);
    XP_RELEASE(near);
    XP_RELEASE(chain);
    return edges > 2;
}

/* Likewise for `max_edge`: a grid's spacing is no longer for having been rounded. */
static bool has_long_edge(const Builder *b, XpCorners corners)
{
    for (int i = 0; i < 3 && isfinite(b->spec.max_edge); i++) {
        const double *p = b->cdt.points.at[corners.of[i]].uv, *q = b->cdt.points.at[corners.of[(i + 1) % 3]].uv;

        if (hypot(p[0] - q[0], p[1] - q[1]) > b->spec.max_edge + (fabs(p[0]) + fabs(p[1]) + b->spec.max_edge) * 0x1p-51)
            return true;
    }
    return false;
}

/* Each triangle comes at its least point, so they follow the curve too. */
static XpShapes mesh_of(Builder *b)
{
    const XpCdt *cdt = &b->cdt;
    XpShapes mesh = {.dims = 3, .coords = b->vertices};

    xp_object_begin(b->env, &mesh);
    xp_chain_begin(b->env, &mesh, XP_FACES, 0);
    (void)XP_RESERVE(b->env, mesh.corners, 2 * cdt->points.count);
    for (uint32_t point = XP_OUTER_CORNERS; point < cdt->points.count; point++)
        EACH_SPOKE (h, point) {
            XpCorners corners = {{point, FROM(h ^ 1), FROM(NEXT(h) ^ 1)}};

            xp_tick(b->env, 1);
            if (corners.of[1] > point && corners.of[2] > point && !has_long_edge(b, corners))
                *XP_PUSH(b->env, mesh.corners) = corners;
        }

    /* The outer corners are in no triangle, and must not widen its box. */
    for (size_t outer = 0; outer < XP_OUTER_CORNERS; outer++)
        memcpy(mesh.coords.at + 3 * outer, mesh.coords.at + (size_t)3 * XP_OUTER_CORNERS, 3 * sizeof(double));
    mesh.primitives.count = mesh.chains.at->primitive_count = mesh.corners.count;
    if (mesh.corners.count)
        xp_object_end(&mesh, false);
    return mesh;
}

XpShapes xp_tin(XpEnv *env, const XpShapes *strings, XpTinSpec spec, XpTinFault *fault)
{
    Builder b = {env, {.env = env}, spec, .vertices = {0}};
    uint32_t *points = xp_cdt_begin_plan(&b.cdt, strings->coords.at, strings->coords.count / 3, 3);

    *fault = (XpTinFault){0};
    add_breaklines(&b, strings, points);
    xp_cdt_build(&b.cdt);
    gather_heights(&b, strings, points);
    xp_free(points);
    average_heights(&b, fault);
    if (!add_hull(&b) && !fault->kind)
        fault->kind = XP_IN_ONE_LINE;

    XpShapes mesh = mesh_of(&b);

    xp_cdt_release(&b.cdt);
    XP_RELEASE(b.breaklines);
    XP_RELEASE(b.heights);
    return mesh;
}
