#include "algo/solid/patches.h"

#define NO_TWIN UINT32_MAX

static bool has_three_vertices(const XpMesh *mesh, size_t triangle)
{
    const XpHalfEdge *h = mesh->half_edges.at + 3 * triangle;

    return h[0].from != h[0].to && h[1].from != h[1].to && h[2].from != h[2].to;
}

/* The only other half-edge on a manifold edge. Triangles with a repeated vertex do not count. */
static uint32_t twin_of(const XpMesh *mesh, uint32_t half_edge)
{
    uint32_t twin = NO_TWIN;

    XP_EACH_RADIAL (h, mesh, half_edge) {
        if (h == half_edge || !has_three_vertices(mesh, h / 3))
            continue;
        if (twin != NO_TWIN)
            return NO_TWIN;
        twin = h;
    }
    return twin;
}

/* Breadth first. Neighbours that turn alike run along their edge in opposite ways. */
static void grow_patch(XpEnv *env, const XpMesh *mesh, XpPatches *p, uint32_t seed)
{
    const XpHalfEdge *half_edges = mesh->half_edges.at;

    p->signs[seed] = 1;
    *XP_PUSH(env, p->members) = seed;
    for (size_t i = XP_LAST(p->starts); i < p->members.count; i++) {
        uint32_t triangle = p->members.at[i];

        xp_tick(env, 1);
        p->of[triangle] = p->starts.count - 1;
        for (uint32_t h = 3 * triangle; h < 3 * triangle + 3; h++) {
            uint32_t twin = twin_of(mesh, h);

            if (twin == NO_TWIN || p->signs[twin / 3])
                continue;
            p->signs[twin / 3] = (int8_t)(p->signs[triangle] * (half_edges[twin].from == half_edges[h].from ? -1 : 1));
            *XP_PUSH(env, p->members) = twin / 3;
        }
    }
    *XP_PUSH(env, p->starts) = p->members.count;
}

XpPatches xp_patches_of(XpEnv *env, const XpMesh *mesh)
{
    size_t count = mesh->half_edges.count / 3;
    XpPatches p = {.of = XP_NEW_ZERO(env, uint32_t, count), .signs = XP_NEW_ZERO(env, int8_t, count)};

    *XP_PUSH(env, p.starts) = 0;
    for (uint32_t triangle = 0; triangle < count; triangle++)
        if (!p.signs[triangle] && has_three_vertices(mesh, triangle))
            grow_patch(env, mesh, &p, triangle);
    return p;
}

void xp_patches_release(XpPatches *p)
{
    XP_RELEASE(p->members);
    XP_RELEASE(p->starts);
    xp_free(p->of);
    xp_free(p->signs);
}
