#include "algo/solid/close.h"

#include "geom/aligned.h"
#include "algo/solid/edge_parity.h"

/* One way along an open edge. The points are copies, since adding caps moves the coordinates. */
typedef struct Step {
    double points[6];
    uint32_t from, to;
} Step;

typedef XP_VECTOR(Step) Steps;

/* Leaves 1 in the mesh's map for each edge that is used an odd number of times. Returns whether there is any. */
static bool mark_open_edges(XpEnv *env, XpMesh *mesh)
{
    int64_t open = 0;

    for (size_t corner = 0; corner < mesh->corners.count; corner++) {
        uint32_t from = mesh->corners.at[corner], to = xp_mesh_edge_end(mesh, corner);

        xp_tick(env, 1);
        if (from != to)
            open += (*xp_map_at(env, &mesh->map, xp_unordered_key(from, to)) ^= 1) ? 1 : -1;
    }
    return open > 0;
}

static int step_order(const void *first, const void *second)
{
    const Step *a = first, *b = second;

    return a->from != b->from ? xp_point_compare(a->points, b->points, 3)
                              : xp_point_compare(a->points + 3, b->points + 3, 3);
}

/* Both ways along each open edge, in order of their points, so that the caps do not depend on the order of faces. */
static Steps list_steps(XpEnv *env, const XpMesh *mesh)
{
    Steps steps = {0};

    for (size_t i = 0; i < mesh->map.capacity; i++) {
        XpMapSlot slot = mesh->map.slots[i];

        xp_tick(env, 1);
        for (int way = 0; way < 2 && slot.age == mesh->map.age && slot.value; way++) {
            Step *step = XP_PUSH(env, steps);

            step->from = slot.key >> (way ? 32 : 0);
            step->to = slot.key >> (way ? 0 : 32);
            memcpy(step->points, xp_mesh_point(mesh, step->from), 3 * sizeof(double));
            memcpy(step->points + 3, xp_mesh_point(mesh, step->to), 3 * sizeof(double));
        }
    }
    XP_SORT(env, steps, step_order);
    return steps;
}

/* Caps a loop of steps. The sorted step with the lowest index starts at its least vertex. */
static void cap(XpEnv *env, XpShapes *shapes, const Step *steps, const uint32_t *loop, size_t count)
{
    size_t least = 0;

    for (size_t i = 1; i < count; i++)
        least = loop[i] < loop[least] ? i : least;
    for (size_t i = 1; i + 1 < count; i++) {
        const double *edge = steps[loop[(least + i) % count]].points;

        xp_tick(env, 1);
        xp_triangle_add(env, shapes, (const double *[]){steps[loop[least]].points, edge, edge + 3},
                        (XpPrimitive){.boundary_edges = XP_ALL_EDGES, .hidden = true});
    }
}

/*
 * Follows open edges, always taking the least that is left. An even number meet at each vertex, so there is always a
 * way on. Whenever the path meets itself, the loop that it has made is one gap.
 */
static size_t cap_gaps(XpEnv *env, XpMesh *mesh, XpShapes *shapes, const Steps *steps)
{
    XpMap next_step = {0}, place_on_path = {0};
    XpIndices path = {0};
    size_t gaps = 0;

    for (size_t i = steps->count; i-- > 0;)
        *xp_map_at(env, &next_step, steps->at[i].from) = i;
    for (size_t first = 0; first < steps->count;) {
        uint32_t *next = path.count ? xp_map_at(env, &next_step, steps->at[XP_LAST(path)].to) : NULL;
        uint32_t index = next ? (*next)++ : first++;
        const Step *step = &steps->at[index];
        uint32_t *open = xp_map_at(env, &mesh->map, xp_unordered_key(step->from, step->to));

        xp_tick(env, 1);
        if (!*open)
            continue;
        *open = 0;
        *XP_PUSH(env, path) = index;
        *xp_map_at(env, &place_on_path, step->from) = path.count;

        size_t start = xp_map_get(&place_on_path, step->to);

        if (start) {
            cap(env, shapes, steps->at, path.at + start - 1, path.count - start + 1);
            while (path.count >= start)
                *xp_map_at(env, &place_on_path, steps->at[path.at[--path.count]].from) = 0;
            gaps++;
        }
    }
    xp_map_release(&next_step);
    xp_map_release(&place_on_path);
    XP_RELEASE(path);
    return gaps;
}

static int count_uses(XpEnv *env, const XpMesh *mesh, const Step *step)
{
    uint64_t edge = xp_unordered_key(step->from, step->to);
    int uses = 0;

    for (size_t corner = 0; corner < mesh->corners.count; corner++) {
        xp_tick(env, 1);
        uses += xp_unordered_key(mesh->corners.at[corner], xp_mesh_edge_end(mesh, corner)) == edge;
    }
    return uses;
}

XpGaps xp_solid_close(XpEnv *env, XpMesh *mesh, XpShapes *shapes)
{
    XpObject *object = &XP_LAST(shapes->objects);
    XpGaps gaps = {0};

    object->is_box = xp_solid_is_box(object);
    if (object->is_box || xp_edges_cancel(env, mesh, object))
        return gaps;
    xp_mesh_weld(env, mesh, object);
    if (!mark_open_edges(env, mesh))
        return gaps;

    Steps steps = list_steps(env, mesh);
    long double faces = xp_mesh_area(env, object);

    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): each open edge gives a step */
    memcpy(gaps.edge, steps.at[0].points, sizeof gaps.edge);
    gaps.uses = count_uses(env, mesh, steps.at);
    xp_chain_begin(env, shapes, XP_FACES, 0);
    gaps.count = cap_gaps(env, mesh, shapes, &steps);
    xp_object_end(shapes, true);
    XP_RELEASE(steps);

    long double caps = xp_mesh_area(env, object) - faces;

    gaps.share = caps > 0 ? (double)(caps / faces) : 0;
    return gaps;
}
