/* gpu_blocks: the share of each block of a regular model that each solid fills. */
#include "algo/mass/blocks.h"
#include "exec/arguments.h"
#include "exec/worker.h"
#include "geom/angle.h"
#include "ops/list.h"

#define MOST_INDEX 0x1p30        /* of a boundless model, whose counts then fit in 32 bits */
#define LEAST_SIZE_SHARE 0x1p-40 /* of a model's coordinates, so that its planes are all apart */

/* A solid is taken into a turned model by subtracting the pivot, and turning back. The lattice then starts at 0 in
 * plan. */
typedef struct Model {
    XpLattice lattice;
    bool is_boundless; /* it has no counts, and reaches as far as any solid, on both sides of its origin */
    bool is_turned;
    XpTurn azimuth;
    double pivot[2];
} Model;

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

static const XpArgument *require_three(const XpArguments *arguments, const char *name, const char *what,
                                       const char *hint)
{
    const XpArgument *three = xp_argument(arguments, name);

    if (!three || three->count != 3)
        xp_refuse(arguments, hint, "%s must be %s", name, what);
    return three;
}

static void parse_origin(XpArguments *arguments, XpLattice *lattice)
{
    const XpArgument *origin = require_three(arguments, "origin", "a finite point with Z",
                                             "Give the model's least corner, as in 'POINT Z (500000 7000000 -1200)'.");

    arguments->srid = origin->srid;
    for (int k = 0; k < 3; k++)
        lattice->origin[k] = origin->at[k] + 0.0;
}

static void parse_counts(const XpArguments *arguments, XpLattice *lattice)
{
    const XpArgument *counts = require_three(arguments, "counts", "three numbers",
                                             "Give them along X, Y and Z, as in counts => '{200,300,80}'.");

    for (int k = 0; k < 3; k++) {
        lattice->counts[k] = (int32_t)counts->at[k];
        if (lattice->counts[k] < 1)
            xp_refuse(arguments, NULL, "counts must be positive, and along %c is %d", 'X' + k, lattice->counts[k]);
    }
}

static void parse_size(const XpArguments *arguments, XpLattice *lattice)
{
    const XpArgument *sizes =
        require_three(arguments, "size", "three numbers", "Give them along X, Y and Z, as in size => '{10,10,5}'.");

    for (int k = 0; k < 3; k++) {
        double size = lattice->size[k] = sizes->at[k], reach = fabs(lattice->origin[k]) + size * lattice->counts[k];

        if (!(size > 0))
            xp_refuse(arguments, NULL, "size must be positive, and along %c is %.15g", 'X' + k, size);
        if (!(size > reach * LEAST_SIZE_SHARE && size > 1e-90 && size < 1e90))
            xp_refuse(arguments, NULL, "a block size of %.15g along %c is out of range at the model's coordinates",
                      size, 'X' + k);
    }
}

static void parse(XpArguments *arguments, XpQuery *query)
{
    Model *model = query->parameters;
    double azimuth = xp_number_argument(arguments, "azimuth", 0);

    model->is_boundless = !xp_argument(arguments, "counts");
    if (!model->is_boundless || xp_argument(arguments, "origin"))
        parse_origin(arguments, &model->lattice);
    if (!model->is_boundless)
        parse_counts(arguments, &model->lattice);
    parse_size(arguments, &model->lattice);
    if (!isfinite(azimuth))
        xp_refuse(arguments, NULL, "azimuth must be finite");
    model->azimuth = xp_turn_of(azimuth);
    model->is_turned = model->azimuth.sin != 0 || model->azimuth.cos != 1;
    for (int k = 0; k < 2 && model->is_turned; k++) {
        model->pivot[k] = model->lattice.origin[k];
        model->lattice.origin[k] = 0;
    }
}

static void emit(void *self, const XpBlockShare *share)
{
    XpWorker *worker = self;
    const Model *model = worker->query->parameters;
    State *state = worker->state;
    Row *row = xp_worker_emit(worker, &(XpFeature){0}, state->solid, 1);

    for (int k = 0; k < 3; k++) {
        row->index[k] = state->lattice.first[k] + share->index[k];
        row->points[k] = model->lattice.origin[k] + (row->index[k] + 0.5) * model->lattice.size[k];
    }
    if (model->is_turned)
        xp_turn_to_world(model->azimuth, row->points[0], row->points[1], row->points);
    for (int k = 0; k < 2; k++)
        row->points[k] += model->pivot[k];
    row->fraction = share->fraction;
    row->size = share->volume;
    state->volume += share->volume;
}

/* Equal vertices stay equal, so it stays closed. */
static void turn_solid(XpEnv *env, const Model *model, const XpFeature *solid, XpShapes *turned)
{
    turned->dims = 3;
    xp_shapes_undo(turned, (XpShapesMark){0});
    xp_object_begin(env, turned);
    xp_chain_begin(env, turned, XP_FACES, 0);
    for (uint32_t i = solid->object->first_primitive; i < xp_object_end_primitive(solid->object); i++) {
        double corners[3][3];

        xp_tick(env, 1);
        for (int c = 0; c < 3; c++) {
            const double *p = xp_primitive_corner(solid->shapes, i, c);

            xp_turn_from_world(model->azimuth, p[0] - model->pivot[0], p[1] - model->pivot[1], corners[c]);
            corners[c][2] = p[2];
            for (int k = 0; k < 2; k++)
                corners[c][k] = isfinite(corners[c][k]) ? corners[c][k] + 0.0 : xp_narrow(env, INFINITY);
        }
        xp_triangle_add(env, turned, (const double *[]){corners[0], corners[1], corners[2]},
                        xp_primitive(solid->shapes, i));
    }
    xp_object_end(turned, true);
}

/* The part of a boundless model that holds a box, with a block to spare for the rounding of these quotients. */
static void cover(XpEnv *env, XpLattice *lattice, const XpBox *box)
{
    for (int k = 0; k < 3; k++) {
        double first = floor((box->lo[k] - lattice->origin[k]) / lattice->size[k]) - 1,
               end = ceil((box->hi[k] - lattice->origin[k]) / lattice->size[k]) + 1;

        if (!(first > -MOST_INDEX && end < MOST_INDEX))
            xp_fail(env, XP_OVERFLOW);
        lattice->first[k] = (int32_t)first;
        lattice->counts[k] = (int32_t)(end - first);
    }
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
    const Model *model = worker->query->parameters;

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
        state->lattice = model->lattice;
        state->volume = 0;
        if (model->is_boundless)
            cover(worker->env, &state->lattice, &solid.object->box);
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
    .parameters_size = sizeof(Model),
    .parse = parse,
    .roles = {{0}, {.types = XP_AREAS, .solid = true}},
    .needs_one_unit = true,
    .access_2d = XP_ALONE,
    .access_3d = XP_ALONE,
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
