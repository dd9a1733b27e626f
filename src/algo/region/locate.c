#include "algo/region/locate.h"

#include "index/ray_index.h"
#include "geom/ray.h"

#define FEW_PRIMITIVES 24 /* a region with no more needs no ray index */

const char *const xp_location_names[] = {
    [XP_OUTSIDE] = "outside", [XP_BOUNDARY] = "boundary", [XP_INTERIOR] = "inside"};

static void begin_ray(XpLocator *l, XpPrepared *region)
{
    XP_EACH (polygon, l->listed)
        l->states.at[*polygon] = 0;
    l->listed.count = 0;
    l->is_wound = region->object->is_wound;
    l->odd[0] = l->odd[1] = l->winding[0] = l->winding[1] = 0;
    if (l->states.count <= region->object->polygon_count) {
        size_t more = region->object->polygon_count + 1 - l->states.count;

        memset(XP_EXTEND(l->env, l->states, more), 0, more);
    }
}

static char *state_of(XpLocator *l, const XpShapes *shapes, uint32_t primitive)
{
    uint32_t polygon = xp_primitive_chain(shapes, primitive)->ordinal;

    XP_ASSERT(polygon < l->states.count);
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

    if (xp_locator_winds(l, shapes, primitive))
        bits = wind(l, bits, way);
    *state = (char)(*state ^ bits);
    XP_EACH_BIT (i, bits)
        l->odd[i] += *state >> i & 1 ? 1 : -1;
}

XP_INLINE void count_crossing(XpLocator *l, const XpShapes *shapes, uint32_t primitive, const XpPerturbedPoint *origin)
{
    const double *edge = shapes->dims == 2 ? xp_primitive_points(shapes, primitive) : NULL;
    XpRayTest test = edge ? xp_ray_test(origin, (const double *[]){edge, edge + 2}, 2)
                          : xp_ray_test(origin, xp_corners_of(shapes, primitive).v, 3);

    XP_ASSERT(xp_primitive_is_boundary(shapes, primitive));
    xp_tick(l->env, 1);
    if (test.crossing)
        xp_locator_cross(l, shapes, primitive, XP_ODD | XP_ODD_ACROSS, test.crossing);
    if (test.starts_on)
        *state_of(l, shapes, primitive) |= XP_ON_BOUNDARY;
}

static bool is_outside(XpEnv *env, const XpShapes *shapes, XpPerturbedPoint origin, const uint32_t *primitives,
                       size_t count)
{
    int winding = 0;

    xp_tick(env, count);
    XP_EACH_OF (primitive, primitives, count)
        winding += xp_ray_test(&origin, xp_corners_of(shapes, *primitive).v, 3).crossing;
    return winding == 0;
}

/*
 * Where a shell overlaps itself, a face has the solid on both sides, and is no boundary. So look for the outside next
 * to the point: on each side of each face that it is on, towards each corner.
 */
static bool touches_outside(XpEnv *env, const XpShapes *shapes, XpPerturbedPoint point, const uint32_t *primitives,
                            size_t count)
{
    XP_EACH_OF (primitive, primitives, count) {
        XpSimplex face = xp_primitive_simplex(shapes, *primitive);

        if (!xp_ray_test(&point, face.v, 3).starts_on)
            continue;
        for (int i = 0; i < 12; i++) {
            int corner = i / 2 % 3, next = (corner + 1 + i / 6) % 3;
            XpPerturbedPoint beside = {{point.p[0], face.v[corner], face.v[next]}, 3, i % 2 ? 1 : -1};

            if (is_outside(env, shapes, beside, primitives, count))
                return true;
        }
    }
    return false;
}

void xp_locator_cast(XpLocator *l, XpPrepared *region, XpPerturbedPoint origin, const uint32_t *primitives,
                     size_t count)
{
    begin_ray(l, region);
    for (size_t i = 0; i < count; i++)
        count_crossing(l, region->shapes, primitives[i], &origin);
    if (l->is_wound && l->states.at[0] & XP_ON_BOUNDARY && xp_locator_owns(l) &&
        !touches_outside(l->env, region->shapes, origin, primitives, count))
        l->states.at[0] &= ~XP_ON_BOUNDARY;
}

/* A mesh's tree serves until the rays have been enough to repay their own index. */
static bool gather_by_tree(XpLocator *l, XpPrepared *region, const double *point)
{
    XpBox ray = xp_box_of(point, 1, 3);

    if (region->ray_index || !xp_can_have_tree(region->shapes) || xp_mesh_tree_of(l->env, region)->is_crowded ||
        region->tree_rays++ > region->object->primitive_count / XP_PRIMITIVES_PER_RAY)
        return false;
    ray.hi[2] = INFINITY;
    xp_bvh_find(l->env, region->tree->nodes, &ray, &l->runs);
    XP_EACH (leaf, l->runs)
        XP_EACH_OF (triangle, xp_mesh_leaf(region->tree, *leaf).triangles, xp_mesh_leaf(region->tree, *leaf).count)
            *XP_PUSH(l->env, l->primitives) = *triangle;
    return true;
}

/* Sets l->primitives to those of the boundary that may lie over a point of the region's box. */
static void gather_over(XpLocator *l, XpPrepared *region, const double *point)
{
    if (region->shapes->dims == 3 && gather_by_tree(l, region, point))
        return;
    if (region->object->primitive_count > FEW_PRIMITIVES) {
        const XpRayIndex *index = xp_ray_index_of(l->env, region);

        xp_ray_index_add_runs(l->env, index, point, &l->runs);
        xp_ray_index_add_primitives(l->env, index, region->shapes, point, l->runs.at, l->runs.count, &l->primitives);
        return;
    }
    for (uint32_t primitive = region->object->first_primitive; primitive < xp_object_end_primitive(region->object);
         primitive++)
        if (xp_primitive_is_boundary(region->shapes, primitive))
            *XP_PUSH(l->env, l->primitives) = primitive;
}

bool xp_region_encloses(XpLocator *l, XpPrepared *region, XpPerturbedPoint point)
{
    xp_tick(l->env, 1);
    l->runs.count = l->primitives.count = 0;
    if (xp_box_holds(&region->object->box, point.p[0], region->shapes->dims))
        gather_over(l, region, point.p[0]);
    xp_locator_cast(l, region, point, l->primitives.at, l->primitives.count);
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
    XpPrepared *region;
} Subject;

static bool is_inside(void *self, const double *point)
{
    const Subject *s = self;

    return xp_region_encloses(s->locator, s->region, xp_perturb(point));
}

void xp_region_rasterize(XpLocator *l, XpPrepared *region)
{
    if (region->object->primitive_count <= FEW_PRIMITIVES)
        return;

    const XpRaster *raster = xp_prepared_find(region, XP_RASTER_ENTRY);

    if (!raster) {
        raster = xp_raster_build(l->env, region, is_inside, &(Subject){l, region});
        xp_prepared_keep(l->env, region, XP_RASTER_ENTRY, raster, xp_raster_size(&raster->layout));
    }
    (void)XP_PUBLISH(region->raster, raster);
}

const XpRaster *xp_region_raster(XpLocator *l, XpPrepared *region)
{
    if (!region->raster && region->object->primitive_count > FEW_PRIMITIVES &&
        region->rays++ == 16 + region->object->primitive_count / XP_PRIMITIVES_PER_RAY)
        xp_region_rasterize(l, region);
    return region->raster;
}

XpLocation xp_region_locate(XpLocator *l, XpPrepared *region, const double *point)
{
    int dims = region->shapes->dims;
    bool inside = false;

    if (xp_box_holds(&region->object->box, point, dims)) {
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
