/* gpu_locate: the points of a that are in or on each region of b. */
#include "exec/enclosure.h"
#include "exec/groups.h"
#include "ops/list.h"

typedef struct Row {
    XpResult head;
    uint32_t a_part;
    uint8_t location;
    bool owner;
} Row;

static const XpColumn columns[] = {
    {XP_NUMBER_COLUMN, offsetof(Row, a_part), NULL},
    {XP_WORD_COLUMN, offsetof(Row, location), xp_location_names},
    {XP_BOOL_COLUMN, offsetof(Row, owner), NULL},
};

/* Only a device needs it. It finds what lies over each point by a search with a vertical segment, the point's ray. */
typedef struct State {
    XpShapes rays;    /* their coordinates and primitives */
    XpIndices points; /* by ray: the primitive that it starts from */
    XpGroups groups;  /* by region: each ray, with the primitives that it may meet */
    XpIndices over;
} State;

static void emit(XpWorker *worker, uint32_t point, const XpFeature *region, XpLocation location, bool owner)
{
    const XpChunk *chunk = worker->slice.chunk;

    if (worker->query->only_interior && location != XP_INTERIOR)
        return;

    Row *row = xp_worker_emit(worker, xp_chunk_feature(chunk, point), region, 0);

    row->a_part = chunk->shapes.primitives.at[point].number;
    row->location = location;
    row->owner = owner;
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    emit(worker, e->anchor, e->pair.build, e->location, e->owned);
}

/* Gives a point a ray, up to the top of the boxes that hold it. */
static void add_ray(XpWorker *worker, const XpEnclosure *e)
{
    State *state = worker->state;
    XpShapes *rays = &state->rays;
    size_t dims = rays->dims;

    if (state->points.count == 0 || XP_LAST(state->points) != e->anchor) {
        XpPrimitive ray = {.vertex = rays->coords.count / dims, .corners = 2};
        double *ends = XP_EXTEND(worker->env, rays->coords, 2 * dims);

        for (size_t k = 0; k < 2 * dims; k++)
            ends[k] = xp_primitive_points(e->pair.probe->shapes, e->anchor)[k % dims];
        *XP_PUSH(worker->env, rays->primitives) = ray;
        *XP_PUSH(worker->env, state->points) = e->anchor;
    }
    XP_LAST(rays->coords) = XP_MAX(XP_LAST(rays->coords), e->pair.build->object->box.hi[dims - 1]);
}

static void visit_candidate(void *self, const XpCandidate *c)
{
    XpWorker *worker = self;
    State *state = worker->state;
    const XpFeature *region =
        xp_build_feature(worker->build, c->chunk, xp_primitive_chain(c->shapes, c->other)->object);

    if (xp_box_holds(&region->object->box, xp_primitive_points(&state->rays, c->primitive), state->rays.dims))
        xp_groups_add(worker->env, &state->groups, NULL, region, (XpPrimitivePair){c->primitive, c->other, c->cross});
}

/* The pairs are all those of one ray. */
static void cast_ray(XpWorker *worker, const XpFeature *region, XpPairRange pairs)
{
    State *state = worker->state;
    XpLocator *locator = &worker->locator;
    uint32_t ray = pairs.at->primitive, *over = XP_RESERVE(worker->env, state->over, pairs.count);

    for (size_t i = 0; i < pairs.count; i++)
        over[i] = pairs.at[i].other;
    xp_locator_cast(locator, region->region, xp_perturb(xp_primitive_points(&state->rays, ray)), over, pairs.count);
    if (xp_locator_location(locator) != XP_OUTSIDE)
        emit(worker, state->points.at[ray], region, xp_locator_location(locator), xp_locator_owns(locator));
}

/* Returns false, with no row given, if the device has left any of it undone. */
static bool run_on_device(XpWorker *worker, XpDevice *device)
{
    State *state = worker->state;
    XpVisitor visitor = {.visit = visit_candidate, .self = worker};

    xp_shapes_undo(&state->rays, (XpShapesMark){0});
    state->rays.dims = worker->query->space.dims;
    state->points.count = 0;
    xp_find_box_enclosures(worker, add_ray);
    if (device->search(device, &worker->search, &state->rays, 0, state->points.count, visitor) < state->points.count)
        return false;
    for (XpGroup group; xp_groups_next(worker->env, &state->groups, &group);)
        while (group.pairs.count)
            cast_ray(worker, group.b, xp_pairs_take(&group.pairs, group.pairs.at->primitive));
    return true;
}

static size_t run(XpWorker *worker)
{
    State *state = worker->state;
    XpDevice *device = worker->build->device;

    XP_ASSERT(worker->query->build_side == XP_B);
    xp_groups_clear(&state->groups);
    if (!device || device->failed || !run_on_device(worker, device))
        xp_find_enclosures(worker, visit_enclosure);
    return state->groups.members.count;
}

static void release(void *self)
{
    State *state = self;

    xp_shapes_release(&state->rays);
    XP_RELEASE(state->points);
    xp_groups_release(&state->groups);
    XP_RELEASE(state->over);
}

const XpOp xp_locate_op = {
    .name = "locate",
    .roles = {{.types = XP_POINT}, {.types = XP_AREAS, .solid = true}},
    .order_hint = "The points come first, then the polygons or solids.",
    .grouping = {XP_NEVER_GROUP, XP_ALWAYS_GROUP},
    .access_2d = XP_BY_RAYS,
    .access_3d = XP_BY_RAYS,
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
