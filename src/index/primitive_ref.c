#include "index/primitive_ref.h"

/* The segments that follow on along one chain. */
static uint32_t segment_run(const XpShapes *shapes, uint32_t first, uint32_t end, XpBox *box)
{
    const XpChain *chain = xp_part_chain(shapes, first);
    const double *points = xp_part_points(shapes, first);
    uint32_t count = XP_MIN(XP_MIN(end, chain->first_part + chain->part_count) - first, XP_RUN_LENGTH);

    *box = shapes->dims == 2 ? xp_box_of(points, count + 1, 2) : xp_box_of(points, count + 1, 3);
    return count;
}

/* The points or triangles that each touch the box of those before, whatever their rows. */
static uint32_t touching_run(const XpShapes *shapes, uint32_t first, uint32_t end, XpBox *box)
{
    const XpPart *parts = shapes->parts.at + first;
    uint32_t count = 1, limit = XP_MIN(end - first, parts->corners == 3 ? XP_TRIANGLE_RUN_LENGTH : XP_RUN_LENGTH);
    XpBox run = xp_part_box(shapes, first);

    for (; count < limit && parts[count].corners == parts->corners; count++) {
        XpBox next = xp_part_box(shapes, first + count);

        if (!xp_box_meets(&run, &next))
            break;
        xp_box_include(&run, &next);
    }
    *box = run;
    return count;
}

void xp_items_add_runs(XpEnv *env, XpItems *items, const XpShapes *shapes, uint32_t first, uint32_t end)
{
    while (first < end) {
        XpItem *item = XP_PUSH(env, *items);
        uint32_t count = shapes->parts.at[first].corners == 2 ? segment_run(shapes, first, end, &item->box)
                                                              : touching_run(shapes, first, end, &item->box);
        uint32_t object = xp_part_chain(shapes, first)->object;

        item->shapes = shapes;
        item->first = first;
        item->count = count;
        item->object = object == xp_part_chain(shapes, first + count - 1)->object ? object : XP_MANY_OBJECTS;
        first += count;
        xp_tick(env, 1);
    }
}

void xp_items_add_boundary(XpEnv *env, XpItems *items, const XpObject *region)
{
    const XpChain *chain = region->shapes->chains.at + region->first_chain, *end = chain + region->chain_count;

    while (chain < end) {
        uint32_t first = chain->first_part, count = 0;

        for (; chain < end && chain->type & XP_AREAS; chain++)
            count += chain->part_count;
        xp_items_add_runs(env, items, region->shapes, first, first + count);
        chain += count == 0;
    }
}
