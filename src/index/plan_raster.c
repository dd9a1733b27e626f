#include "index/plan_raster.h"

#include "index/cell_range.h"

#define TRIANGLES_PER_CELL 8
#define TRIANGLES_PER_POINT 16 /* a raster costs about as much to make as it saves on one point for so many */
#define MOST_ENTRIES 6         /* for each triangle */

/* Of the parts from `first` to `last`, those in one cell. */
XP_INLINE uint32_t parts_in(int cell, int first, int last)
{
    int from = XP_MAX(first - cell * XP_CELL_PARTS, 0), to = XP_MIN(last - cell * XP_CELL_PARTS, XP_CELL_PARTS - 1);

    return (2U << to) - (1U << from);
}

/* Counts each cell's entries in `next`, or with `entries` puts them there. Returns how many, or stops at too many. */
XP_INLINE size_t enter_triangles(XpEnv *env, const XpShapes *mesh, const XpGridLayout *layout, uint32_t *next,
                                 XpPlanEntry *entries)
{
    size_t count = 0, width = layout->cells[0] / XP_CELL_PARTS;

    for (uint32_t t = 0; t < mesh->primitives.count && count <= MOST_ENTRIES * mesh->primitives.count; t++) {
        XpCellRange r = xp_box_range(layout, (XpBox[]){xp_primitive_box(mesh, t)});

        for (int y = r.first[1] / XP_CELL_PARTS; y <= r.last[1] / XP_CELL_PARTS; y++, xp_tick(env, 1))
            for (int x = r.first[0] / XP_CELL_PARTS; x <= r.last[0] / XP_CELL_PARTS; x++, count++) {
                uint32_t index = next[y * width + x]++;

                if (entries)
                    entries[index] =
                        (XpPlanEntry){mesh->corners.at[t], parts_in(x, r.first[0], r.last[0]) |
                                                               parts_in(y, r.first[1], r.last[1]) << XP_CELL_PARTS};
            }
    }
    return count;
}

static const XpPlanRaster *build(XpEnv *env, const XpPrepared *mesh)
{
    static const XpPlanRaster none;
    const XpBox *box = &mesh->object->box;
    double wanted = 1 + (double)mesh->shapes->primitives.count / TRIANGLES_PER_CELL;
    int columns = (int)fmin(fmax(sqrt(wanted * (box->hi[0] - box->lo[0]) / (box->hi[1] - box->lo[1])), 1), wanted),
        rows = (int)(wanted / columns);
    XpGridLayout layout = xp_layout_over(box, XP_CELL_PARTS * columns, XP_CELL_PARTS * rows, 1);
    size_t cells = (size_t)columns * rows,
           head = (sizeof(XpPlanRaster) + (cells + 1) * sizeof(uint32_t) + 15) / 16 * 16;
    uint32_t *counts = XP_NEW_ZERO(env, uint32_t, cells);
    size_t count = enter_triangles(env, mesh->shapes, &layout, counts, NULL), size = head + count * sizeof(XpPlanEntry);
    bool fits =
        count <= MOST_ENTRIES * mesh->shapes->primitives.count && size < xp_budget_left(mesh->arena->budget) / 2;
    XpPlanRaster *raster = fits ? xp_arena_alloc(env, mesh->arena, size) : NULL;

    if (raster) {
        XpPlanEntry *entries = (XpPlanEntry *)((char *)raster + head);

        raster->layout = layout;
        XP_POINT_AT(raster->entries, entries);
        raster->starts[0] = raster->starts[1] = 0;
        for (size_t cell = 1; cell < cells; cell++)
            raster->starts[cell + 1] = raster->starts[cell] + counts[cell - 1];
        enter_triangles(env, mesh->shapes, &layout, raster->starts + 1, entries);
        xp_prepared_keep(env, mesh, XP_PLAN_RASTER_ENTRY, raster, size);
    }
    xp_free(counts);
    return raster ? raster : &none;
}

const XpPlanRaster *xp_plan_raster_slowly(XpEnv *env, XpPrepared *mesh)
{
    uint32_t points = mesh->plan_points++;
    const XpPlanRaster *raster = points == 0 ? xp_prepared_find(mesh, XP_PLAN_RASTER_ENTRY) : NULL;

    if (!raster && points > mesh->shapes->primitives.count / TRIANGLES_PER_POINT)
        raster = build(env, mesh);
    return raster ? XP_PUBLISH(mesh->plan_raster, raster) : NULL;
}
