/* gpu_blocks: the share of each block of a regular model that each solid fills. */
#include "algo/mass/blocks.h"
#include "exec/worker.h"
#include "ops/list.h"
#include "search/block_model.h"

typedef struct Row {
    XpResult head;
    int32_t index[3];
    double fraction, size;
    double points[];
} Row;

static const XpColumn columns[] = {
    {XP_INTEGER_COLUMN, offsetof(Row, index[0]), NULL}, {XP_INTEGER_COLUMN, offsetof(Row, index[1]), NULL},
    {XP_INTEGER_COLUMN, offsetof(Row, index[2]), NULL}, {XP_FLOAT_COLUMN, offsetof(Row, fraction), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, size), NULL},       {XP_CONVEX_COLUMN, offsetof(Row, points), NULL},
};

typedef struct State {
    XpBlockScan scan;
    XpShapes turned;
    const XpFeature *solid;
    XpLattice lattice;  /* for that solid */
    long double volume; /* of it, in the blocks so far */
} State;

static void parse(XpArguments *arguments, XpQuery *query)
{
    xp_parse_block_model(arguments, NULL, query->parameters);
}

static void emit(void *self, const XpBlockShare *share)
{
    XpWorker *worker = self;
    const XpBlockModel *model = worker->query->parameters;
    State *state = worker->state;
    Row *row = xp_worker_emit(worker, &(XpFeature){0}, state->solid, 1);

    for (int k = 0; k < 3; k++) {
        row->index[k] = state->lattice.first[k] + share->index[k];
        row->points[k] = xp_steps_at(&model->lattice.steps[k], row->index[k] + 0.5, 1);
    }
    xp_model_to_world(model, row->points);
    row->fraction = share->fraction;
    row->size = share->volume;
    state->volume += share->volume;
}

/* Equal vertices stay equal, so it stays closed. */
static void turn_solid(XpEnv *env, const XpBlockModel *model, const XpFeature *solid, XpShapes *turned)
{
    turned->dims = 3;
    xp_shapes_undo(turned, (XpShapesMark){0});
    xp_object_begin(env, turned);
    xp_chain_begin(env, turned, XP_FACES, 0);
    for (uint32_t i = solid->object->first_primitive; i < xp_object_end_primitive(solid->object); i++) {
        double corners[3][3];

        xp_tick(env, 1);
        for (int c = 0; c < 3; c++)
            xp_model_from_world(env, model, xp_primitive_corner(solid->shapes, i, c), corners[c]);
        xp_triangle_add(env, turned, (const double *[]){corners[0], corners[1], corners[2]},
                        xp_primitive(solid->shapes, i));
    }
    xp_object_end(turned, true);
}

/* The share of a scanned solid's volume that was in no block. Under a part in 10^9 may be the rounding of the sum. */
static double share_left_out(const State *state, const XpPrepared *solid)
{
    double share = state->volume > 0 ? (double)(1 - state->volume / solid->orientation->volume) : 1;

    for (int k = 0; k < 3 && share > 1e-9; k++)
        if (solid->object->box.lo[k] < xp_lattice_plane(&state->lattice, k, 0) ||
            solid->object->box.hi[k] > xp_lattice_plane(&state->lattice, k, state->lattice.counts[k]))
            return share;
    return 0;
}

static size_t run(XpWorker *worker)
{
    State *state = worker->state;
    const XpBlockModel *model = worker->query->parameters;

    XP_ASSERT(worker->query->space.dims == 3);
    state->scan.volume.locator = &worker->locator;
    state->scan.volume.arranger = &worker->arranger;
    for (state->solid = worker->slice.first; state->solid < worker->slice.end; state->solid++) {
        XpPrepared solid = {state->solid->shapes, state->solid->object, .arena = &worker->scratch};

        if (!state->solid->region)
            continue;
        if (model->is_turned) {
            turn_solid(worker->env, model, state->solid, &state->turned);
            solid.shapes = &state->turned;
            solid.object = state->turned.objects.at;
        }
        state->lattice = xp_model_cover(worker->env, model, &solid.object->box);
        state->volume = 0;
        xp_scan_blocks(&state->scan, &state->lattice, &solid, emit, worker);

        double left_out = share_left_out(state, &solid);

        if (left_out > 0)
            xp_worker_warn(worker, XP_B, state->solid, XP_BEYOND_MODEL)->left_out = left_out;
        if (solid.orientation && solid.orientation->warning)
            xp_worker_warn(worker, XP_B, state->solid, solid.orientation->warning);
        xp_arena_clear(&worker->scratch);
    }
    return 0;
}

static void release(void *self)
{
    State *state = self;

    xp_block_scan_release(&state->scan);
    xp_shapes_release(&state->turned);
}

const XpOp xp_blocks_op = {
    .name = "block model",
    .parameters_size = sizeof(XpBlockModel),
    .parse = parse,
    .roles = {{0}, {.types = XP_AREAS, .solid = true}},
    .is_only_3d = true,
    .needs_one_unit = true,
    .access_2d = XP_ALONE,
    .access_3d = XP_ALONE,
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .omitted_keys = XP_KEYS_OF(XP_A),
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
