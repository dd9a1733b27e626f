#include "index/partition.h"

#include "base/map.h"
#include "index/bvh.h"

void xp_partition_halve(XpEnv *env, const XpGrid *grid, uint32_t *members, size_t count)
{
    XpBvhItem *items = XP_NEW(env, XpBvhItem, 2 * count);
    const double *origin = xp_grid_refs(grid)[members[count / 2]].box.lo;

    for (size_t i = 0; i < count; i++, xp_tick(env, 1))
        items[i] = xp_bvh_item(&xp_grid_refs(grid)[members[i]].box, origin, members[i]);
    xp_bvh_gather(env, items, items + count, count, (count + 1) / 2);
    for (size_t i = 0; i < count; i++)
        members[i] = items[i].index;
    xp_free(items);
}

XpIndices xp_partition_with_halo(XpEnv *env, const XpGrid *grid, const uint32_t *members, size_t count)
{
    XpIndices all = {0}, near = {0};
    XpMap listed = {0};

    for (size_t i = 0; i < count && all.count < grid->ref_count; i++) {
        xp_grid_query(env, grid, &xp_grid_refs(grid)[members[i]].box, &near);
        XP_EACH (other, near)
            if (!(*xp_map_at(env, &listed, *other))++)
                *XP_PUSH(env, all) = *other;
    }
    XP_RELEASE(near);
    xp_map_release(&listed);
    XP_SORT(env, all, xp_index_order);
    return all;
}
