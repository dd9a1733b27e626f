/*
 * Where rings touch, a diagonal can run along a ring's edge, and so bounds the face after all. Ear clipping then leaves
 * a sliver: a triangle with no area, whose long edge is the ring's, and whose short edges are such diagonals.
 */
#include "geom/ears.h"
#include "geom/mesh.h"

/* An edge on the face's boundary is BARE until a triangle that is kept has it. */
typedef enum EdgeState { INTERIOR, BARE, HELD } EdgeState;

typedef struct Resolver {
    XpEnv *env;
    XpEarList *ears;
    XpMesh mesh;     /* of the ears */
    uint8_t *states; /* by edge */
} Resolver;

static const XpHalfEdge *half_edges_of(const Resolver *r, const XpEar *ear)
{
    return r->mesh.half_edges.at + 3 * (ear - r->ears->at);
}

static uint8_t *state_of(const Resolver *r, const XpEar *ear, int i)
{
    return &r->states[half_edges_of(r, ear)[i].edge];
}

static int degenerate_edges(const Resolver *r, const XpEar *ear)
{
    const XpHalfEdge *h = half_edges_of(r, ear);

    return (h[0].from == h[0].to) + (h[1].from == h[1].to) + (h[2].from == h[2].to);
}

/* The edge of a sliver that faces its middle corner. */
static int long_edge(const XpEar *ear)
{
    for (int i = 0; i < 2; i++) {
        const double *middle = ear->v[(i + 2) % 3];

        if (xp_point_compare(ear->v[i], middle, 3) * xp_point_compare(middle, ear->v[i + 1], 3) >= 0 &&
            !xp_point_equal(ear->v[i], ear->v[i + 1], 3))
            return i;
    }
    return 2;
}

/* Puts the short edges of each sliver on the boundary if its long edge is. Returns whether that added any. */
static bool spread(const Resolver *r)
{
    bool added = false;

    XP_EACH (ear, *r->ears) {
        xp_tick(r->env, 1);
        for (int i = 0; i < 3 && ear->hidden && *state_of(r, ear, long_edge(ear)); i++) {
            added |= *state_of(r, ear, i) == INTERIOR;
            *state_of(r, ear, i) = BARE;
        }
    }
    return added;
}

static void mark_boundary(const Resolver *r)
{
    XP_EACH (ear, *r->ears) {
        xp_tick(r->env, 1);
        for (int i = 0; i < 3; i++) {
            if (*state_of(r, ear, i) == INTERIOR)
                continue;
            ear->boundary_edges |= 1 << i;
            if (!ear->hidden || !degenerate_edges(r, ear))
                *state_of(r, ear, i) = HELD;
        }
    }
}

/* A sliver with a repeated vertex pairs no edges. It stays only for an edge that two rings share, and nothing holds. */
static void drop_slivers(const Resolver *r)
{
    size_t kept = 0;

    XP_EACH (ear, *r->ears) {
        xp_tick(r->env, 1);
        if (ear->hidden && degenerate_edges(r, ear)) {
            if (degenerate_edges(r, ear) == 3 || *state_of(r, ear, long_edge(ear)) != BARE)
                continue;
            *state_of(r, ear, long_edge(ear)) = HELD;
            ear->hidden = false;
        }
        r->ears->at[kept++] = *ear;
    }
    r->ears->count = kept;
}

void xp_ears_resolve_slivers(XpEnv *env, XpEars *ears)
{
    size_t corners = 3 * ears->clipped.count;
    double *coords = XP_NEW(env, double, 3 * corners);
    Resolver r = {env, &ears->clipped, xp_mesh_begin(env, coords, 3, corners), XP_NEW_ZERO(env, uint8_t, corners)};

    for (size_t i = 0; i < corners; i++)
        memcpy(coords + 3 * i, ears->clipped.at[i / 3].v[i % 3], 3 * sizeof *coords);
    for (size_t i = 0; i < corners; i += 3)
        xp_mesh_add_face(env, &r.mesh, i, 3, false);
    xp_mesh_link(env, &r.mesh);
    XP_EACH (ear, ears->clipped)
        XP_EACH_BIT (i, ear->boundary_edges)
            *state_of(&r, ear, (int)i) = BARE;
    while (spread(&r))
        continue;
    mark_boundary(&r);
    drop_slivers(&r);
    xp_mesh_release(&r.mesh);
    xp_free(r.states);
    xp_free(coords);
}
