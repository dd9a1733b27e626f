#include "algo/region/locate.h"

#include "index/ray_index.h"

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"

#define FEW_PARTS 24 /* a region with no more needs no columns */

/* An affine function has, at a place, the sign that it has at the first of its points where it is not zero. */
int xp_place_turn(const XpPlace *place, const double *c, const double *d, int axis)
{
    int sign = 0;

    for (int i = 0; i < place->count && !sign; i++)
        sign = xp_orient2d(c, d, place->p[i], axis);
    return sign;
}

static int turn_in_plan(const XpPlace *place, const double *c, const double *d)
{
    int sign = xp_place_turn(place, c, d, XP_Z);

    return sign ? sign : place->side * xp_nudge_sign2d(c, d);
}

static bool is_east_of(const XpPlace *place, const double *c)
{
    for (int i = 0; i < place->count; i++)
        if (place->p[i][0] != c[0])
            return place->p[i][0] > c[0];
    return place->side > 0;
}

static bool ray_crosses_edge(const XpPlace *place, const double *c, const double *d)
{
    bool eastward = is_east_of(place, c);

    return eastward != is_east_of(place, d) && (turn_in_plan(place, c, d) < 0) == eastward;
}

static bool ray_crosses_triangle(const XpPlace *place, const double *a, const double *b, const double *c)
{
    int turn = turn_in_plan(place, a, b), behind = 0;

    if (!turn || turn_in_plan(place, b, c) != turn || turn_in_plan(place, c, a) != turn)
        return false;
    for (int i = 0; i < place->count && !behind; i++)
        behind = xp_orient3d(a, b, c, place->p[i]);
    return (behind ? behind : -place->side * xp_nudge_sign(a, b, a, c)) == turn;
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

static char *state_of(XpLocator *l, const XpShapes *shapes, uint32_t part)
{
    uint32_t polygon = xp_part_chain(shapes, part)->ordinal;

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

void xp_locator_cross(XpLocator *l, const XpShapes *shapes, uint32_t part, unsigned bits, int way)
{
    char *state = state_of(l, shapes, part);

    if (xp_part_chain(shapes, part)->nonzero)
        bits = wind(l, bits, way);
    *state = (char)(*state ^ bits);
    XP_EACH_BIT (i, bits)
        l->odd[i] += *state >> i & 1 ? 1 : -1;
}

/* Coming down the ray from outside, one passes to the left of an edge that runs west. */
XP_INLINE void cross_on_ray(XpLocator *l, const XpShapes *shapes, uint32_t part, const double *v)
{
    xp_locator_cross(l, shapes, part, XP_ODD | XP_ODD_ACROSS, v[0] > v[2] ? 1 : -1);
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

static void count_with_care(XpLocator *l, const XpShapes *shapes, uint32_t part, const XpPlace *place)
{
    const double *v = xp_part_points(shapes, part), *p = place->p[0];
    XpBox box = xp_part_box(shapes, part);

    if (box.hi[shapes->dims - 1] < p[shapes->dims - 1] || box.hi[0] < p[0] || box.lo[0] > p[0])
        return;
    if (shapes->dims == 2 ? ray_crosses_edge(place, v, v + 2) : ray_crosses_triangle(place, v, v + 3, v + 6))
        cross_on_ray(l, shapes, part, v);
    if (place->count == 1 && xp_box_holds(&box, p, shapes->dims) && xp_simplex_holds(xp_part_simplex(shapes, part), p))
        *state_of(l, shapes, part) |= XP_TOUCHED;
}

void xp_locator_count(XpLocator *l, const XpShapes *shapes, uint32_t part, const XpPlace *place)
{
    const double *v = xp_part_points(shapes, part), *p = place->p[0];
    bool crosses;

    xp_tick(l->env, 1);
    if (!xp_filtering() || !(shapes->dims == 2 ? is_plain_edge(v, p, &crosses) : is_plain_triangle(v, p, &crosses)))
        count_with_care(l, shapes, part, place);
    else if (crosses)
        cross_on_ray(l, shapes, part, v);
}

static void cast(XpLocator *l, const XpObject *region, const XpPlace *place)
{
    const XpColumns *columns = xp_columns_of(l->env, region);

    l->runs.count = l->parts.count = 0;
    xp_columns_add_runs(l->env, columns, place->p[0], &l->runs);
    xp_columns_add_parts(l->env, columns, place->p[0], l->runs.at, l->runs.count, &l->parts);
    XP_EACH (part, l->parts)
        xp_locator_count(l, region->shapes, *part, place);
}

bool xp_region_encloses(XpLocator *l, const XpObject *region, const XpPlace *place)
{
    xp_tick(l->env, 1);
    xp_locator_begin(l, region);
    if (!xp_box_holds(&region->box, place->p[0], region->shapes->dims))
        return false;
    if (region->part_count > FEW_PARTS)
        cast(l, region, place);
    else
        for (uint32_t part = region->first_part; part < xp_object_end_part(region); part++)
            if (xp_part_bounds(region->shapes, part))
                xp_locator_count(l, region->shapes, part, place);
    return xp_locator_owns(l);
}

XpLocation xp_locator_location(const XpLocator *l)
{
    XpLocation location = XP_OUTSIDE;

    XP_EACH (polygon, l->listed) {
        char state = l->states.at[*polygon];

        if (state & XP_TOUCHED)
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

    return xp_region_encloses(s->locator, s->region, &(XpPlace){{point}, 1, 1});
}

void xp_region_rasterize(XpLocator *l, const XpObject *region)
{
    if (region->part_count > FEW_PARTS)
        xp_object_remember(region, XP_MEMO_RASTER, xp_raster_build(l->env, region, is_inside, &(Subject){l, region}));
}

const XpRaster *xp_region_raster(XpLocator *l, const XpObject *region)
{
    if (!region->memo[XP_MEMO_RASTER] && region->part_count > FEW_PARTS &&
        ((XpObject *)region)->rays++ == 16 + region->part_count / XP_PARTS_PER_RAY)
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
    XP_RELEASE(l->parts);
    XP_RELEASE(l->states);
    XP_RELEASE(l->listed);
}
