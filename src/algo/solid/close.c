#include "algo/solid/close.h"

#include "geom/aligned.h"
#include "algo/solid/gaps.h"
#include "geom/metric.h"

static XpGaps add_caps(XpEnv *env, XpShapes *shapes, const XpOpenEdges *edges)
{
    const XpObject *object = &XP_LAST(shapes->objects);
    long double faces = xp_surface_area(env, shapes, object);
    XpLoops loops = xp_loops_of(env, edges);
    XpGaps gaps = {.count = loops.list.count};

    xp_chain_begin(env, shapes, XP_FACES, 0);
    xp_cap_loops(env, &loops, shapes);
    xp_loops_release(&loops);
    xp_object_end(shapes, true);

    long double caps = xp_surface_area(env, shapes, object) - faces;

    gaps.share = caps > 0 ? (double)(caps / faces) : 0;
    memcpy(gaps.edge, edges->at->points, sizeof gaps.edge);
    return gaps;
}

XpGaps xp_solid_close(XpEnv *env, XpParityScratch *scratch, XpShapes *shapes)
{
    XpObject *object = &XP_LAST(shapes->objects);
    XpGaps gaps = {0};

    XP_ASSERT(shapes->dims == 3 && object->is_region);
    object->is_box = object->is_box || xp_solid_is_box(shapes, object);
    if (object->is_box)
        return gaps;
    if (xp_edges_cancel(env, scratch, shapes, object))
        return (XpGaps){.is_doubled = scratch->fingerprint == 0};

    XpMesh mesh = xp_mesh_of(env, shapes, object);
    XpOpenEdges edges = xp_open_edges(env, &mesh, false);

    if (edges.count) {
        gaps = add_caps(env, shapes, &edges);
        gaps.uses = (int)xp_mesh_uses(env, &mesh, edges.at->edge);
    }
    xp_mesh_release(&mesh);
    XP_RELEASE(edges);
    return gaps;
}
