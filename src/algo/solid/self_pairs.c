#include "algo/solid/self_pairs.h"

#define FAN_VALENCE 256

/* A triangle of a fan, and which of its corners is the apex. */
typedef struct FanTriangle {
    uint32_t apex, primitive, corner;
} FanTriangle;

typedef XP_VECTOR(FanTriangle) FanTriangles;

/* Passes on a candidate of a fan triangle's far edge as one of the triangle. */
typedef struct Relay {
    const FanTriangle *fans;
    XpVisitor visitor;
} Relay;

static int apex_order(const void *a, const void *b)
{
    return XP_COMPARE(((const FanTriangle *)a)->apex, ((const FanTriangle *)b)->apex);
}

/* Sorts the triangles into fans, by apex, and runs of the others. */
static void separate(XpEnv *env, const XpShapes *shapes, const XpObject *object, const XpMesh *mesh,
                     const bool *ignored, FanTriangles *fans, XpPrimitiveRefs *plain)
{
    uint32_t *valences = XP_NEW_ZERO(env, uint32_t, shapes->coords.count / 3), first = object->first_primitive;

    XP_EACH (half_edge, mesh->half_edges)
        valences[half_edge->from]++;
    for (uint32_t primitive = first; primitive < xp_object_end_primitive(object); primitive++) {
        const XpHalfEdge *h = mesh->half_edges.at + 3 * (size_t)(primitive - object->first_primitive);
        uint32_t corner = valences[h[1].from] > valences[h[0].from];
        bool is_ignored = ignored[shapes->primitives.at[primitive].number];

        corner = valences[h[2].from] > valences[h[corner].from] ? 2 : corner;
        xp_tick(env, 1);
        if (is_ignored || valences[h[corner].from] >= FAN_VALENCE) {
            xp_refs_add_runs(env, plain, shapes, first, primitive);
            first = primitive + 1;
            if (!is_ignored)
                *XP_PUSH(env, *fans) = (FanTriangle){h[corner].from, primitive, corner};
        }
    }
    xp_refs_add_runs(env, plain, shapes, first, xp_object_end_primitive(object));
    XP_SORT(env, *fans, apex_order);
    xp_free(valences);
}

static void relay(void *self, const XpCandidate *candidate)
{
    const Relay *r = self;
    XpCandidate whole = {candidate->shapes, 0, r->fans[candidate->primitive].primitive, candidate->other, false};

    if (whole.primitive != whole.other)
        r->visitor.visit(r->visitor.self, &whole);
}

/* Two triangles with a common corner share more only if the far edge of one meets the other. */
static void visit_within_fan(XpSearch *search, const XpGrid *grid, const XpShapes *shapes, const FanTriangle *fans,
                             size_t count, XpVisitor visitor)
{
    XpEnv *env = search->env;
    XpShapes edges = {.dims = 3};
    XpPrimitiveRefs probes = {0};

    for (uint32_t i = 0; i < count; i++) {
        XpSimplex s = xp_primitive_simplex(shapes, fans[i].primitive);
        double *ends = XP_EXTEND(env, edges.coords, 6);

        xp_tick(env, 1);
        memcpy(ends, s.v[(fans[i].corner + 1) % 3], 3 * sizeof *ends);
        memcpy(ends + 3, s.v[(fans[i].corner + 2) % 3], 3 * sizeof *ends);
        *XP_PUSH(env, edges.primitives) = (XpPrimitive){.vertex = 2 * i, .corners = 2};
        *XP_PUSH(env, probes) = (XpPrimitiveRef){xp_box_of(ends, 2, 3), 0, i, 1, XP_MANY_OBJECTS};
    }
    xp_search(search, (XpSearchSpec){grid, &shapes, &edges, 0, {.visit = relay, .self = &(Relay){fans, visitor}}},
              probes.at, count);
    xp_shapes_release(&edges);
    XP_RELEASE(probes);
}

static const XpGrid *grid_of(XpEnv *env, XpArena *scratch, const XpShapes *shapes, const XpPrimitiveRef *refs,
                             size_t count, double entries_per_ref)
{
    xp_arena_clear(scratch);
    return xp_grid_build(
        env, scratch, (XpRefSet){&shapes, refs, count, NULL}, 3,
        (XpGridParams){.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = entries_per_ref * (double)count});
}

void xp_visit_self_pairs(XpSearch *search, XpArena *scratch, const XpShapes *shapes, const XpObject *object,
                         const XpMesh *mesh, const bool *ignored, XpVisitor visitor)
{
    XpEnv *env = search->env;
    FanTriangles fans = {0};
    XpPrimitiveRefs refs = {0}; /* the plain runs, then each fan once it is done */

    separate(env, shapes, object, mesh, ignored, &fans, &refs);
    xp_search(search,
              (XpSearchSpec){grid_of(env, scratch, shapes, refs.at, refs.count, 4), &shapes, shapes, 1, visitor},
              refs.at, refs.count);
    for (size_t first = 0, count; first < fans.count; first += count) {
        const FanTriangle *fan = fans.at + first;
        size_t others = refs.count;

        for (count = 0; first + count < fans.count && fan[count].apex == fan->apex; count++)
            *XP_PUSH(env, refs) = (XpPrimitiveRef){xp_primitive_box(shapes, fan[count].primitive), 0,
                                                   fan[count].primitive, 1, XP_MANY_OBJECTS};

        const XpGrid *grid = grid_of(env, scratch, shapes, refs.at + others, count, 24);

        xp_search(search, (XpSearchSpec){grid, &shapes, shapes, 0, visitor}, refs.at, others);
        visit_within_fan(search, grid, shapes, fan, count, visitor);
    }
    xp_arena_clear(scratch);
    XP_RELEASE(fans);
    XP_RELEASE(refs);
}
