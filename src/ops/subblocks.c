/* gpu_subblocks: a sub-blocked model of each solid. */
#include "algo/mass/subblocks.h"
#include "exec/worker.h"
#include "ops/list.h"
#include "search/block_model.h"

typedef struct Parameters {
    XpBlockModel model;
    int32_t parts[3];
} Parameters;

typedef struct Row {
    XpResult head;
    int32_t parent[3];
    double size[3];
    double points[];
} Row;

static const XpColumn columns[] = {
    {XP_INTEGER_COLUMN, offsetof(Row, parent[0]), NULL}, {XP_INTEGER_COLUMN, offsetof(Row, parent[1]), NULL},
    {XP_INTEGER_COLUMN, offsetof(Row, parent[2]), NULL}, {XP_FLOAT_COLUMN, offsetof(Row, size[0]), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, size[1]), NULL},     {XP_FLOAT_COLUMN, offsetof(Row, size[2]), NULL},
    {XP_CONVEX_COLUMN, offsetof(Row, points), NULL},
};

typedef struct State {
    XpSubblockScan scan;
    const XpFeature *solid;
} State;

static void parse(XpArguments *arguments, XpQuery *query)
{
    Parameters *p = query->parameters;
    const XpArgument *parts =
        xp_three_argument(arguments, "parts", "three numbers", "Give them along X, Y and Z, as in parts => '{4,4,2}'.");

    for (int k = 0; k < 3; k++) {
        p->parts[k] = (int32_t)parts->at[k];
        if (p->parts[k] < 1 || p->parts[k] > XP_MOST_PARTS)
            xp_refuse(arguments, "They are how many a parent is split into, and not their sizes.",
                      "parts must be from 1 to %d, and along %c is %d", XP_MOST_PARTS, 'X' + k, p->parts[k]);
    }
    xp_parse_block_model(arguments, p->parts, &p->model);
}

static void emit(void *self, const XpSubblock *box)
{
    XpWorker *worker = self;
    Row *row = xp_worker_emit(worker, &(XpFeature){0}, ((State *)worker->state)->solid, 1);

    memcpy(row->parent, box->parent, sizeof box->parent);
    memcpy(row->size, box->size, sizeof box->size);
    memcpy(row->points, box->centre, sizeof box->centre);
}

static size_t run(XpWorker *worker)
{
    const Parameters *p = worker->query->parameters;
    State *s = worker->state;

    for (s->solid = worker->slice.first; s->solid < worker->slice.end; s->solid++)
        if (s->solid->region && xp_scan_subblocks(worker->env, &s->scan, &p->model, p->parts, s->solid->shapes,
                                                  s->solid->object, emit, worker))
            xp_worker_warn(worker, XP_B, s->solid, XP_BEYOND_MODEL);
    return 0;
}

static void release(void *state)
{
    xp_subblock_scan_release(&((State *)state)->scan);
}

const XpOp xp_subblocks_op = {
    .name = "sub-blocked model",
    .parameters_size = sizeof(Parameters),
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
