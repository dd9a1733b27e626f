#include "algo/solid/close.h"

#include "algo/solid/bridges.h"
#include "algo/solid/gaps.h"
#include "geom/aligned.h"
#include "geom/metric.h"
#include "geom/vertices.h"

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
    if (xp_is_welded(shapes))
        xp_weld_all(env, shapes);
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

XpGaps xp_solid_close(XpEnv *env, XpShapes *shapes, double most_share)
{
    XpObject *object = &XP_LAST(shapes->objects);

    XP_ASSERT(shapes->dims == 3 && object->is_region);
    object->is_box = object->is_box || xp_solid_is_box(shapes, object);

    object->is_wound = !object->is_box && xp_is_welded(shapes) && xp_is_one_wound_shell(env, shapes);
    if (object->is_box || object->is_wound)
        return (XpGaps){.is_plain = true, .is_one_shell = object->is_wound};

    XpMesh mesh = xp_mesh_of(env, shapes, object);
    XpClosure closure = xp_wind_shells(env, &mesh, shapes);
    XpOpenEdges edges = closure == XP_UNPAIRED ? xp_open_edges(env, &mesh, false) : (XpOpenEdges){0};
    bool has_branch = closure == XP_UNPAIRED && is_branched(&mesh);
    XpGaps gaps = edges.count ? add_caps(env, shapes, &edges, most_share)
                              : (XpGaps){.is_plain = closure >= XP_WOUND, .is_rewound = closure == XP_REWOUND};

    gaps.is_branched = has_branch;
    xp_mesh_release(&mesh);
    XP_RELEASE(edges);
    if (gaps.count && gaps.share <= most_share) {
        mesh = xp_mesh_of(env, shapes, object);
        gaps.is_plain = xp_wind_shells(env, &mesh, shapes) >= XP_WOUND;
        xp_mesh_release(&mesh);
    }
    return gaps;
}

void xp_cap_if_plain(XpEnv *env, XpShapes *shapes)
{
    XpShapesMark stored = xp_shapes_mark(shapes);

    if (!xp_solid_close(env, shapes, XP_MAX_CAP_SHARE).is_plain) {
        xp_shapes_undo(shapes, stored);
        xp_object_end(shapes, true);
    }
}
