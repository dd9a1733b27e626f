#include "index/partition.h"

#include "base/map.h"

typedef struct Keyed {
    double key;
    uint32_t member;
} Keyed;

static int key_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Keyed *)a)->key, ((const Keyed *)b)->key);
}

static XpBox centre_of(const XpGrid *grid, uint32_t member)
{
    const XpBox *box = &xp_grid_refs(grid)[member].box;
    double centre[3];

    for (int k = 0; k < 3; k++)
        centre[k] = box->lo[k] / 2 + box->hi[k] / 2;
    return xp_box_of(centre, 1, 3);
}

void xp_partition_halve(XpEnv *env, const XpGrid *grid, uint32_t *members, size_t count)
{
    Keyed *keys = XP_NEW(env, Keyed, count);
    XpBox spread = XP_EMPTY_BOX;
    int axis = 0;

    XP_EACH_OF (member, members, count) {
        XpBox centre = centre_of(grid, *member);

        xp_tick(env, 1);
        xp_box_include(&spread, &centre);
    }
    for (int k = 1; k < 3; k++)
        axis = spread.hi[k] - spread.lo[k] > spread.hi[axis] - spread.lo[axis] ? k : axis;
    for (size_t i = 0; i < count; i++)
        keys[i] = (Keyed){centre_of(grid, members[i]).lo[axis], members[i]};
    xp_sort(env, keys, count, sizeof *keys, key_order);
    for (size_t i = 0; i < count; i++)
        members[i] = keys[i].member;
    xp_free(keys);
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
