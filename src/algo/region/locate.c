#include "algo/region/locate.h"

#include "index/ray_index.h"

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"

#define FEW_PRIMITIVES 24 /* a region with no more needs no columns */

/* An affine function has, at a place, the sign that it has at the first of its points where it is not zero. */
int xp_perturbed_turn(const XpPerturbedPoint *perturbed, const double *c, const double *d, int axis)
{
    int sign = 0;

    for (int i = 0; i < perturbed->count && !sign; i++)
        sign = xp_orient2d(c, d, perturbed->p[i], axis);
    return sign;
}

static int turn_in_plan(const XpPerturbedPoint *perturbed, const double *c, const double *d)
{
    int sign = xp_perturbed_turn(perturbed, c, d, XP_Z);

    return sign ? sign : perturbed->direction * xp_perturbation_sign2d(c, d);
}

static bool is_east_of(const XpPerturbedPoint *perturbed, const double *c)
{
    for (int i = 0; i < perturbed->count; i++)
        if (perturbed->p[i][0] != c[0])
            return perturbed->p[i][0] > c[0];
    return perturbed->direction > 0;
}

static bool ray_crosses_edge(const XpPerturbedPoint *perturbed, const double *c, const double *d)
{
    bool eastward = is_east_of(perturbed, c);

    return eastward != is_east_of(perturbed, d) && (turn_in_plan(perturbed, c, d) < 0) == eastward;
}

static bool ray_crosses_triangle(const XpPerturbedPoint *perturbed, const double *a, const double *b, const double *c)
{
    int turn = turn_in_plan(perturbed, a, b), behind = 0;

    if (!turn || turn_in_plan(perturbed, b, c) != turn || turn_in_plan(perturbed, c, a) != turn)
        return false;
    for (int i = 0; i < perturbed->count && !behind; i++)
        behind = xp_orient3d(a, b, c, perturbed->p[i]);
    return (behind ? behind : -perturbed->direction * xp_perturbation_sign(a, b, a, c)) == turn;
}

void xp_locator_begin(XpLocator *l, const XpObject *region)
{
    XP_EACH (polygon, l->listed)
        l->states.at[*polygon] = 0;
    l->listed.count = 0;
    l->odd[0] = l->odd[1] = l->winding[0] = l->winding[1] = 0;
    if (l->states.count <= region->polygon_count) {
        size_t more = region->polygon_count + 1 - l->states.count;

        memset(XP_EXTEND(l->env, l->states, more), 0, more);
    }
}

static char *state_of(XpLocator *l, const XpShapes *shapes, uint32_t primitive)
{
    uint32_t polygon = xp_primitive_chain(shapes, primitive)->ordinal;

    if (!l->states.at[polygon]) {
        *XP_PUSH(l->env, l->listed) = polygon;
        l->states.at[polygon] = XP_LISTED;
    }
    return &l->states.at[polygon];
}

/* Returns the bits whose winding number has left 0, or come to it. */
static unsigned wind(XpLocator *l, unsigned bits, int way)
{
    XP_EACH_BIT (i, bits) {
        l->winding[i] += way;
        if (l->winding[i] != 0 && l->winding[i] != way)
            bits &= ~(1U << i);
    }
    return bits;
}

void xp_locator_cross(XpLocator *l, const XpShapes *shapes, uint32_t primitive, unsigned bits, int way)
{
    char *state = state_of(l, shapes, primitive);

    if (xp_primitive_chain(shapes, primitive)->nonzero)
        bits = wind(l, bits, way);
    *state = (char)(*state ^ bits);
    XP_EACH_BIT (i, bits)
        l->odd[i] += *state >> i & 1 ? 1 : -1;
}

/* Coming down the ray from outside, one passes to the left of an edge that runs west. */
XP_INLINE void cross_on_ray(XpLocator *l, const XpShapes *shapes, uint32_t primitive, const double *v)
{
    xp_locator_cross(l, shapes, primitive, XP_ODD | XP_ODD_ACROSS, v[0] > v[2] ? 1 : -1);
}

/* 1 or -1 if the filter is sure, and else 0. */
XP_INLINE int sure_sign(XpEstimate e)
{
    return (e.value > e.bound) - (-e.value > e.bound);
}

XP_INLINE int sure_turn(const double *c, const double *d, const double *p)
{
    return sure_sign(xp_estimate_cross(d[0] - c[0], d[1] - c[1], p[0] - c[0], p[1] - c[1]));
}

/* These say whether the ray from p crosses a part, if the filter is sure, and so sure too that p is not on it. */
XP_INLINE bool is_plain_edge(const double *v, const double *p, bool *crosses)
{
    bool eastward = p[0] >= v[0];
    int turn = sure_turn(v, v + 2, p);

    *crosses = eastward != (p[0] >= v[2]) && (turn < 0) == eastward;
    return turn && p[0] != v[0] && p[0] != v[2];
}

XP_INLINE bool is_plain_triangle(const double *v, const double *p, bool *crosses)
{
    int a = sure_turn(v, v + 3, p), b = sure_turn(v + 3, v + 6, p), c = sure_turn(v + 6, v, p);

    *crosses = false;
    if (XP_MIN(XP_MIN(a, b), c) < 0 && XP_MAX(XP_MAX(a, b), c) > 0)
        return true;

    int behind = sure_sign(xp_estimate_orient3d(v, v + 3, v + 6, p));

    *crosses = behind == a;
    return a && b && c && behind;
}

static void count_with_care(XpLocator *l, const XpShapes *shapes, uint32_t primitive, const XpPerturbedPoint *perturbed)
{
    const double *v = xp_primitive_points(shapes, primitive), *p = perturbed->p[0];
    XpBox box = xp_primitive_box(shapes, primitive);

    if (box.hi[shapes->dims - 1] < p[shapes->dims - 1] || box.hi[0] < p[0] || box.lo[0] > p[0])
        return;
    if (shapes->dims == 2 ? ray_crosses_edge(perturbed, v, v + 2) : ray_crosses_triangle(perturbed, v, v + 3, v + 6))
        cross_on_ray(l, shapes, primitive, v);
    if (perturbed->count == 1 && xp_box_holds(&box, p, shapes->dims) &&
        xp_simplex_holds(xp_primitive_simplex(shapes, primitive), p))
        *state_of(l, shapes, primitive) |= XP_ON_BOUNDARY;
}

void xp_locator_count(XpLocator *l, const XpShapes *shapes, uint32_t primitive, const XpPerturbedPoint *perturbed)
{
    const double *v = xp_primitive_points(shapes, primitive), *p = perturbed->p[0];
    bool crosses;

    xp_tick(l->env, 1);
    if (!xp_filtering() || !(shapes->dims == 2 ? is_plain_edge(v, p, &crosses) : is_plain_triangle(v, p, &crosses)))
        count_with_care(l, shapes, primitive, perturbed);
    else if (crosses)
        cross_on_ray(l, shapes, primitive, v);
}

static void cast(XpLocator *l, const XpObject *region, const XpPerturbedPoint *perturbed)
{
    const XpRayIndex *index = xp_ray_index_of(l->env, region);

    l->runs.count = l->primitives.count = 0;
    xp_ray_index_add_runs(l->env, index, perturbed->p[0], &l->runs);
    xp_ray_index_add_primitives(l->env, index, perturbed->p[0], l->runs.at, l->runs.count, &l->primitives);
    XP_EACH (primitive, l->primitives)
        xp_locator_count(l, region->shapes, *primitive, perturbed);
}

bool xp_region_encloses(XpLocator *l, const XpObject *region, const XpPerturbedPoint *perturbed)
{
    xp_tick(l->env, 1);
    xp_locator_begin(l, region);
    if (!xp_box_holds(&region->box, perturbed->p[0], region->shapes->dims))
        return false;
    if (region->primitive_count > FEW_PRIMITIVES)
        cast(l, region, perturbed);
    else
        for (uint32_t primitive = region->first_primitive; primitive < xp_object_end_primitive(region); primitive++)
            if (xp_primitive_is_boundary(region->shapes, primitive))
                xp_locator_count(l, region->shapes, primitive, perturbed);
    return xp_locator_owns(l);
}

XpLocation xp_locator_location(const XpLocator *l)
{
    XpLocation location = XP_OUTSIDE;

    XP_EACH (polygon, l->listed) {
        char state = l->states.at[*polygon];

        if (state & XP_ON_BOUNDARY)
            location = XP_BOUNDARY;
        else if (state & XP_ODD)
            return XP_INTERIOR;
    }
    return location;
}

typedef struct Subject {
    XpLocator *locator;
    const XpObject *region;
} Subject;

static bool is_inside(void *self, const double *point)
{
    const Subject *s = self;

    return xp_region_encloses(s->locator, s->region, &(XpPerturbedPoint){{point}, 1, 1});
}

void xp_region_rasterize(XpLocator *l, const XpObject *region)
{
    if (region->primitive_count > FEW_PRIMITIVES)
        xp_object_remember(region, XP_MEMO_RASTER, xp_raster_build(l->env, region, is_inside, &(Subject){l, region}));
}

const XpRaster *xp_region_raster(XpLocator *l, const XpObject *region)
{
    if (!region->memo[XP_MEMO_RASTER] && region->primitive_count > FEW_PRIMITIVES &&
        ((XpObject *)region)->rays++ == 16 + region->primitive_count / XP_PRIMITIVES_PER_RAY)
        xp_region_rasterize(l, region);
    return region->memo[XP_MEMO_RASTER];
}

XpLocation xp_region_locate(XpLocator *l, const XpObject *region, const double *point)
{
    int dims = region->shapes->dims;
    bool inside = false;

    if (xp_box_holds(&region->box, point, dims)) {
        const XpRaster *raster = xp_region_raster(l, region);

        if (!raster || !xp_raster_tells(raster, point, dims, &inside)) {
            is_inside(&(Subject){l, region}, point);
            return xp_locator_location(l);
        }
    }
    l->odd[0] = inside;
    return inside ? XP_INTERIOR : XP_OUTSIDE;
}

void xp_locator_release(XpLocator *l)
{
    XP_RELEASE(l->runs);
    XP_RELEASE(l->primitives);
    XP_RELEASE(l->states);
    XP_RELEASE(l->listed);
}
