#include "harness.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "exec/arguments.h"

#define TRIAL_LIMIT ((size_t)64 << 20)

static int checks, failures;

#define LIST(op, function) &op,
const XpOp *const all_ops[] = {XP_OPERATIONS(LIST, XP_IGNORE_OP) NULL};

bool check(bool passed, const char *format, ...)
{
    va_list arguments;

    failures += !passed;
    printf("%sok %d - ", passed ? "" : "not ", ++checks);
    va_start(arguments, format);
    vprintf(format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
    return passed;
}

int finish(void)
{
    printf("1..%d\n", checks);
    return failures > 0;
}

uint64_t random_below(uint64_t bound)
{
    static uint64_t state;

    if (!state) {
        const char *seed = getenv("XPRED_SEED");

        state = xp_hash(1, seed ? strtoull(seed, NULL, 10) : 1);
    }
    return xp_hash(xp_hash(0, ++state), 0) % bound;
}

static void die(XpEnv *env, XpStatus status)
{
    printf("Bail out! status %d with %zu bytes in use\n", status, (size_t)env->arena->budget->used);
    abort();
}

void world_open(World *world, size_t limit)
{
    *world = (World){.env = {.arena = &world->arena, .raise = die}, .budget.limit = limit};
    xp_arena_init(&world->arena, &world->budget);
}

bool world_close(World *world)
{
    xp_arena_clear(&world->arena);
    return world->budget.used == 0;
}

typedef struct Running {
    Trial *trial;
    World world;
    XpJob *job;
    XpDevice *device;
    XpArguments arguments;
    long polls;
} Running;

static size_t column_size(const XpColumn *column, const XpResult *result)
{
    static const size_t sizes[] = {[XP_NUMBER_COLUMN] = 4, [XP_INTEGER_COLUMN] = 4, [XP_BIGINT_COLUMN] = 8,
                                   [XP_FLOAT_COLUMN] = 8,  [XP_BOOL_COLUMN] = 1,    [XP_WORD_COLUMN] = 1};

    return column->type < XP_LENGTH(sizes) ? sizes[column->type] : result->size - column->offset;
}

static void take_result(void *self, const XpResult *result)
{
    Trial *trial = ((Running *)self)->trial;
    uint64_t hash = xp_hash(result->keys[XP_A].id, result->keys[XP_B].id << 32);

    for (size_t i = 0; i < trial->op->column_count; i++) {
        const XpColumn *column = &trial->op->columns[i];

        if (!(trial->unread >> i & 1))
            hash = xp_hash_bytes(hash, (const char *)result + column->offset, column_size(column, result));
    }
    trial->results++;
    trial->digest += hash;
}

static void take_error(void *self, const XpBadRow *row)
{
    /* These two come from each slice that uses the solid, and so as often as the threads divide the work. */
    if (row->error.kind != XP_ENCLOSES_NOTHING)
        ((Running *)self)->trial->digest += xp_hash(xp_hash(row->key.id, row->side), row->error.kind);
}

static void poll(XpEnv *env)
{
    Running *r = env->host;

    if (++r->polls == r->trial->polls_until_cancel)
        xp_fail(env, XP_CANCELLED);
}

/* Four lattice points near one another, taken as `type`. */
static void add_row(Running *r, XpSide side, int id, XpStoredType type)
{
    static const size_t faces[] = {0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3};
    size_t dims = r->trial->dims, count = type == XP_STORED_TIN ? 12 : type == XP_STORED_POINT ? 1 : 4;
    uint64_t span = dims == 2 ? (uint64_t)sqrt(r->trial->rows) * 4 : (uint64_t)cbrt(r->trial->rows) * 3;
    uint64_t place = xp_hash(id, xp_job_query(r->job)->mirrored ? 0 : side << 20), seed = place;
    double points[36], hard[12];

    if (r->trial->hardness)
        xp_hard_coordinates(*r->trial->hardness, &seed, hard, XP_LENGTH(hard));
    for (size_t i = 0; i < count * dims; i++) {
        uint64_t origin = xp_hash(place, i % dims), corner = type == XP_STORED_TIN ? faces[i / 3] : i / dims;

        points[i] =
            r->trial->hardness ? hard[corner * dims + i % dims] : (double)(origin % span + xp_hash(origin, corner) % 7);
    }

    XpOutputGeometry geometry = {type, count, .points = points};
    const XpSpace *space = &xp_job_query(r->job)->space;
    const XpAttributeList *list = &r->arguments.attributes[xp_job_query(r->job)->mirrored ? XP_B : side];
    XpRow row = {
        .key.id = id, .size = xp_geometry_size(&geometry, space), .attribute_count = list->grade ? 6 : list->count};
    const double labels[] = {id % 7, id % 5, id % 2}, intervals[] = {1, 3, id % 7, 0, 1, 2};

    xp_geometry_write(&geometry, space, xp_job_add(r->job, &row, list->grade ? intervals : labels, NULL));
}

static const char *format_nothing(const char *format, va_list values)
{
    (void)values;
    return format;
}

/* One set of arguments serves all operations. */
static void parse_arguments(Running *r, XpQuery *query)
{
    const Trial *t = r->trial;
    const XpArgument search[] = {{"ranges", .at = (double[]){9}, 1}, {"max_per_hole", .at = (double[]){2}, 1}};
    const XpArgument structure[] = {search[0], {"type", .text = "exponential"}, {"sill", .at = (double[]){1}, 1}};
    const XpArgument model = {"structures", .form = XP_RECORD, structure, XP_LENGTH(structure)};
    const XpArgument given[] = {
        {"radius", .at = (double[]){t->op->rank_order && t->probes_points ? INFINITY : TRIAL_RADIUS}},
        {"k", .at = (double[]){2}},
        {"origin", .at = (double[]){-5, 5, 0}, 3},
        {"size", .at = (double[]){2, 3, 2}, 3},
        {"counts", .at = (double[]){9, 9, 9}, 3},
        {"parts", .at = (double[]){2, 3, 2}, 3},
        {"azimuth", .at = (double[]){37}},
        {"samples", .at = (double[]){1}},
        {"domains", .at = (double[]){2}},
        {"grade", .text = "grade"},
        {"value", .text = "grade"},
        {"domain", .text = "rock"},
        {"length", .at = (double[]){0.5}},
        {"lag", .at = (double[]){2}},
        {"lags", .at = (double[]){9}},
        {"search", .form = XP_RECORD, search, XP_LENGTH(search)},
        {"variogram", .form = XP_RECORD, &model, 1}};

    r->arguments = (XpArguments){given, XP_LENGTH(given), .format = format_nothing};
    query->parameters = xp_alloc_zero(&r->world.env, &r->world.arena, t->op->parameters_size);
    if (t->op->parse)
        t->op->parse(&r->arguments, query);
    query->mirrored = t->op->conclude;
}

static XpDevice *take_device(void *self)
{
    return ((Running *)self)->device;
}

static void run_job(void *argument)
{
    Running *r = argument;
    const Trial *t = r->trial;
    XpStoredType region = t->op->roles[XP_B].types == XP_POINT ? XP_STORED_POINT
                          : t->dims == 3                       ? XP_STORED_TIN
                                                               : XP_STORED_POLYGON;
    XpStoredType probe = t->op->roles[XP_A].types == XP_POINT || t->probes_points ? XP_STORED_POINT
                         : t->op->roles[XP_A].types == XP_LINE                    ? XP_STORED_LINE
                                                                                  : region;
    XpQuery query = {.op = t->op,
                     .space = {.dims = t->dims, .dims_given = true},
                     .solids = 2,
                     .build_side = XP_B,
                     .simd = xp_simd_best(),
                     .unread = t->unread};
    bool is_alone = xp_op_is_alone(t->op);

    parse_arguments(r, &query);
    query.build_side = is_alone ? XP_A : XP_B;
    r->job = xp_job_create(&r->world.env, &(XpJobSpec){.query = query,
                                                       .threads = t->threads,
                                                       .sink = {take_result, take_error, r},
                                                       .requires_device = t->make_device && !t->may_fall_back});
    r->device = t->make_device ? t->make_device(&r->world.env, t->threads) : NULL;
    xp_job_begin_pass(r->job);
    for (int i = 0; i < t->rows && !is_alone; i++)
        add_row(r, XP_B, i, region);
    xp_job_begin_probing(r->job, (XpDeviceOffer){take_device, r, .is_required = true});
    for (int i = 0; i < t->rows; i++)
        add_row(r, XP_A, i, probe);
    xp_job_finish(r->job);
    if (t->op->conclude)
        t->op->conclude(&query, &(XpSink){take_result, take_error, r});
}

void trial_run(Trial *trial)
{
    Running r = {.trial = trial};

    trial->results = trial->digest = 0;
    world_open(&r.world, TRIAL_LIMIT);
    r.world.env.poll = poll;
    r.world.env.host = &r;
    trial->status = xp_try(&r.world.env, run_job, &r);
    if (r.job)
        xp_job_close(r.job);
    trial->device_failed = r.device && r.device->failed && r.device->reason[0];
    trial->answered = r.device ? r.device->answered : 0;
    if (r.device)
        r.device->close(r.device);
    trial->leaked = !world_close(&r.world);
}
