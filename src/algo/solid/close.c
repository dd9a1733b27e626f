#include "algo/solid/close.h"

#include "algo/solid/bridges.h"
#include "algo/solid/gaps.h"
#include "geom/aligned.h"
#include "geom/metric.h"

static XpGaps add_caps(XpEnv *env, XpShapes *shapes, const XpOpenEdges *edges, double most_share)
{
    const XpObject *object = &XP_LAST(shapes->objects);
    long double faces = xp_surface_area(env, shapes, object);
    XpLoops loops = xp_loops_of(env, edges);
    XpGaps gaps = {.count = loops.list.count};

    xp_chain_begin(env, shapes, XP_FACES, 0);
    xp_bridge_loops(env, &loops, shapes);
    xp_cap_loops(env, &loops, (double)(most_share * faces), shapes);
    xp_loops_release(&loops);
    xp_object_end(shapes, true);

    long double caps = xp_surface_area(env, shapes, object) - faces;

    gaps.share = caps > 0 ? (double)(caps / faces) : 0;
    memcpy(gaps.edge, edges->at->points, sizeof gaps.edge);
    return gaps;
}

static bool is_branched(const XpMesh *mesh)
{
    const XpHalfEdge *all = mesh->half_edges.at;

    for (uint32_t h = 0; h < mesh->half_edges.count; h++)
        if (xp_mesh_names_edge(mesh, h) && all[all[h].radial].radial != h)
            return true;
    return false;
}

XpGaps xp_solid_close(XpEnv *env, XpClosureScratch *scratch, XpShapes *shapes, double most_share)
{
    XpObject *object = &XP_LAST(shapes->objects);

    XP_ASSERT(shapes->dims == 3 && object->is_region);
    object->is_box = object->is_box || xp_solid_is_box(shapes, object);

    XpClosure closure = object->is_box ? XP_WOUND : xp_wind_shells(env, scratch, shapes);

    if (closure != XP_UNPAIRED)
        return (XpGaps){.is_plain = closure >= XP_WOUND, .is_rewound = closure == XP_REWOUND};

    XpMesh mesh = xp_mesh_of(env, shapes, object);
    XpOpenEdges edges = xp_open_edges(env, &mesh, false);
    XpGaps gaps = edges.count ? add_caps(env, shapes, &edges, most_share) : (XpGaps){0};

    gaps.is_branched = is_branched(&mesh);
    xp_mesh_release(&mesh);
    XP_RELEASE(edges);
    gaps.is_plain = gaps.count && gaps.share <= most_share && xp_wind_shells(env, scratch, shapes) >= XP_WOUND;
    return gaps;
}

void xp_cap_if_plain(XpEnv *env, XpClosureScratch *scratch, XpShapes *shapes)
{
    XpShapesMark stored = xp_shapes_mark(shapes);

    if (!xp_solid_close(env, scratch, shapes, XP_MAX_CAP_SHARE).is_plain) {
        xp_shapes_undo(shapes, stored);
        xp_object_end(shapes, true);
    }
}
