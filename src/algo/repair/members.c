#include "algo/repair/members.h"

#include "algo/solid/bridges.h"
#include "algo/solid/soup.h"
#include "geom/mesh.h"

#define TETRAHEDRON 4

/* A radial cycle is in the order of the chains, so each chain's uses of the edge are consecutive. */
static void list_odd_users(XpEnv *env, const XpMesh *mesh, const XpPrimitive *triangles, uint32_t edge,
                           XpIndices *chains)
{
    chains->count = 0;
    XP_EACH_RADIAL (h, mesh, edge) {
        xp_tick(env, 1);
        if (chains->count && XP_LAST(*chains) == triangles[h / 3].chain)
            chains->count--;
        else
            *XP_PUSH(env, *chains) = triangles[h / 3].chain;
    }
}

/* The two walls of a vein are one member. */
static void mark_walls(XpEnv *env, const XpMesh *mesh, const XpPrimitive *triangles, uint32_t first_chain,
                       bool *is_fragment)
{
    XpOpenEdges edges = xp_open_edges(env, mesh, true);
    XpLoops loops = xp_loops_of(env, &edges);
    uint32_t *partners = xp_facing_loops(env, &loops);

    for (size_t i = 0; i < loops.list.count; i++) {
        uint32_t chain = triangles[loops.list.at[i].edge / 3].chain;

        is_fragment[chain - first_chain] |= chain != triangles[loops.list.at[partners[i]].edge / 3].chain;
    }
    xp_free(partners);
    xp_loops_release(&loops);
    XP_RELEASE(edges);
}

/* By chain of the object: is it only a part of a member? */
static bool *find_fragments(XpEnv *env, const XpShapes *shapes, const XpObject *object, bool may_have_gaps)
{
    XpMesh mesh = xp_mesh_of(env, shapes, object);
    bool *is_fragment = XP_NEW(env, bool, object->chain_count);
    XpIndices chains = {0};

    for (uint32_t i = 0; i < object->chain_count; i++)
        is_fragment[i] = shapes->chains.at[object->first_chain + i].primitive_count < TETRAHEDRON;
    for (uint32_t h = 0; h < mesh.half_edges.count; h++) {
        if (!xp_mesh_names_edge(&mesh, h))
            continue;
        list_odd_users(env, &mesh, shapes->primitives.at + object->first_primitive, h, &chains);
        XP_EACH (chain, chains)
            is_fragment[*chain - object->first_chain] |= chains.count > 1 || !may_have_gaps;
    }
    mark_walls(env, &mesh, shapes->primitives.at + object->first_primitive, object->first_chain, is_fragment);
    XP_RELEASE(chains);
    xp_mesh_release(&mesh);
    return is_fragment;
}

static void add_faces(XpEnv *env, XpShapes *members, const XpShapes *shapes, const XpChain *chain)
{
    for (uint32_t i = 0; i < chain->primitive_count && chain->type == XP_FACES; i++)
        xp_soup_add_signed(env, members, xp_primitive_points(shapes, chain->first_primitive + i), 1);
}

/* Ends the last object, and begins another; unless the last is still empty. */
static void next_member(XpEnv *env, XpShapes *members)
{
    if (XP_LAST(members->chains).primitive_count == 0)
        return;
    xp_object_end(members, true);
    xp_object_begin(env, members);
    xp_chain_begin(env, members, XP_FACES, 0);
}

XpShapes xp_members_of(XpEnv *env, const XpShapes *shapes, const XpObject *object, bool may_have_gaps)
{
    const XpChain *chains = shapes->chains.at + object->first_chain;
    bool *is_fragment = find_fragments(env, shapes, object, may_have_gaps);
    XpShapes members = xp_soup_begin(env, object->primitive_count);

    for (uint32_t i = 0; i < object->chain_count; i++)
        if (is_fragment[i])
            add_faces(env, &members, shapes, &chains[i]);
    next_member(env, &members);
    for (uint32_t i = 0; i < object->chain_count; i++)
        if (!is_fragment[i]) {
            add_faces(env, &members, shapes, &chains[i]);
            next_member(env, &members);
        }
    members.objects.count--;
    members.chains.count--;
    xp_free(is_fragment);
    return members;
}
