#include "index/primitive_ref.h"

/* The segments that follow on along one chain. */
static uint32_t segment_run(const XpShapes *shapes, uint32_t first, uint32_t end, XpBox *box)
{
    const XpChain *chain = xp_primitive_chain(shapes, first);
    const double *points = xp_primitive_points(shapes, first);
    uint32_t count = XP_MIN(XP_MIN(end, chain->first_primitive + chain->primitive_count) - first, XP_RUN_LENGTH);

    *box = shapes->dims == 2 ? xp_box_of(points, count + 1, 2) : xp_box_of(points, count + 1, 3);
    return count;
}

/* The points or triangles that each touch the box of those before, whatever their rows. */
static uint32_t touching_run(const XpShapes *shapes, uint32_t first, uint32_t end, XpBox *box)
{
    uint32_t corners = xp_primitive(shapes, first).corners;
    uint32_t count = 1, limit = XP_MIN(end - first, corners == 3 ? XP_TRIANGLE_RUN_LENGTH : XP_RUN_LENGTH);
    XpBox run = xp_primitive_box(shapes, first);

    for (; count < limit && xp_primitive(shapes, first + count).corners == corners; count++) {
        XpBox next = xp_primitive_box(shapes, first + count);

        if (!xp_box_meets(&run, &next))
            break;
        xp_box_include(&run, &next);
    }
    *box = run;
    return count;
}

void xp_refs_add_runs(XpEnv *env, XpPrimitiveRefs *refs, const XpShapes *shapes, uint32_t first, uint32_t end)
{
    while (first < end) {
        XpPrimitiveRef *ref = XP_PUSH(env, *refs);
        uint32_t count = xp_primitive(shapes, first).corners == 2 ? segment_run(shapes, first, end, &ref->box)
                                                                  : touching_run(shapes, first, end, &ref->box);
        uint32_t object = xp_primitive_chain(shapes, first)->object;

        XP_ASSERT(count >= 1 && count <= XP_RUN_LENGTH && object < XP_MANY_OBJECTS);
        ref->chunk = 0;
        ref->first = first;
        ref->count = count;
        ref->object = object == xp_primitive_chain(shapes, first + count - 1)->object ? object : XP_MANY_OBJECTS;
        first += count;
        xp_tick(env, 1);
    }
}

void xp_refs_add_boundary(XpEnv *env, XpPrimitiveRefs *refs, const XpShapes *shapes, const XpObject *region)
{
    const XpChain *chain = shapes->chains.at + region->first_chain, *end = chain + region->chain_count;

    while (chain < end) {
        uint32_t first = chain->first_primitive, count = 0;

        for (; chain < end && chain->type & XP_AREAS; chain++)
            count += chain->primitive_count;
        xp_refs_add_runs(env, refs, shapes, first, first + count);
        chain += count == 0;
    }
}
