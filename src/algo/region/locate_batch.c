/* Group prefetching. A ray makes some eight dependent loads, so each stage is run for all the rays before the next. */
#include "algo/region/locate_batch.h"

#include "index/ray_index.h"

typedef struct Ray {
    XpPointQuery *query;
    const XpRayIndex *index;
    uint32_t runs_end, primitives_end; /* in the locator's lists, where the next ray's begin */
} Ray;

/* Settles what the rasters can, and returns how many rays are needed for the rest. */
XP_INLINE size_t ask_rasters(XpLocator *l, XpPointQuery *queries, size_t count, Ray *rays, int dims)
{
    size_t ray_count = 0;

    XP_EACH_OF (query, queries, count) {
        xp_prefetch(query->region->object, sizeof(XpObject));
        if (query->region->raster)
            xp_prefetch(query->region->raster, sizeof(XpRaster));
    }
    XP_EACH_OF (query, queries, count)
        if (query->region->raster)
            __builtin_prefetch(xp_raster_row(query->region->raster, query->point, dims));
    XP_EACH_OF (query, queries, count) {
        const XpRaster *raster = query->region->raster;

        if (!raster || !xp_box_holds(&query->region->object->box, query->point, dims)) {
            query->location = xp_region_locate(l, query->region, query->point);
            query->owned = xp_locator_owns(l);
            continue;
        }
        rays[ray_count].query = query;
        ray_count += !xp_raster_tells(raster, query->point, dims, &query->owned);
        query->location = query->owned ? XP_INTERIOR : XP_OUTSIDE;
    }
    return ray_count;
}

static void find_runs(XpLocator *l, Ray *rays, size_t count)
{
    XP_EACH_OF (ray, rays, count) {
        XpPrepared *region = ray->query->region;

        ray->index = xp_ray_index_of(l->env, region);
        xp_prefetch(ray->index, sizeof(XpRayIndex) + sizeof(XpGrid) + sizeof(XpGridNode));
        __builtin_prefetch(&region->shapes->chains.at[region->object->first_chain]);
    }
    XP_EACH_OF (ray, rays, count)
        xp_ray_index_fetch_start(ray->index, ray->query->point);
    XP_EACH_OF (ray, rays, count)
        xp_ray_index_fetch_cell(ray->index, ray->query->point);
    l->runs.count = 0;
    XP_EACH_OF (ray, rays, count) {
        xp_ray_index_add_runs(l->env, ray->index, ray->query->point, &l->runs);
        ray->runs_end = l->runs.count;
    }
}

static void find_primitives(XpLocator *l, Ray *rays, size_t count)
{
    for (size_t i = 0, start = 0; i < count; start = rays[i++].runs_end)
        xp_ray_index_fetch_runs(rays[i].index, rays[i].query->region->shapes, l->runs.at + start,
                                rays[i].runs_end - start);
    l->primitives.count = 0;
    for (size_t i = 0, start = 0; i < count; start = rays[i++].runs_end) {
        xp_ray_index_add_primitives(l->env, rays[i].index, rays[i].query->region->shapes, rays[i].query->point,
                                    l->runs.at + start, rays[i].runs_end - start, &l->primitives);
        rays[i].primitives_end = l->primitives.count;
    }
}

static void count_crossings(XpLocator *l, const Ray *rays, size_t count)
{
    size_t next = 0;

    XP_EACH_OF (ray, rays, count)
        for (const XpShapes *shapes = ray->query->region->shapes; next < ray->primitives_end; next++)
            for (int i = 0; i < 3 && shapes->dims == 3; i++)
                __builtin_prefetch(xp_primitive_corner(shapes, l->primitives.at[next], i) + 1);
    next = 0;
    XP_EACH_OF (ray, rays, count) {
        XpPointQuery *query = ray->query;

        xp_locator_cast(l, query->region, xp_perturb(query->point), l->primitives.at + next,
                        ray->primitives_end - next);
        next = ray->primitives_end;
        query->location = xp_locator_location(l);
        query->owned = xp_locator_owns(l);
    }
}

void xp_locate_batch(XpLocator *l, XpPointQuery *queries, size_t count)
{
    Ray rays[XP_LOCATE_BATCH];

    XP_ASSERT(count <= XP_LOCATE_BATCH);
    if (count == 0)
        return;
    XP_EACH_OF (query, queries, count)
        xp_prefetch(query->region, sizeof *query->region);
    count = queries->region->shapes->dims == 2 ? ask_rasters(l, queries, count, rays, 2)
                                               : ask_rasters(l, queries, count, rays, 3);
    find_runs(l, rays, count);
    find_primitives(l, rays, count);
    count_crossings(l, rays, count);
}
