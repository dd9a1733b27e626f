#include "pg/plan/plan_join.h"

#include "executor/executor.h"

#include "pg/input/cache_key.h"
#include "pg/plan/fallback.h"
#include "pg/settings.h"

#define ADAPTIVE_WINDOW ((size_t)1 << 10)
#define FIRST_WINDOW ((size_t)64 << 10)
#define LATER_WINDOW ((size_t)256 << 20)
#define ROW_WEIGHT 96
#define MANY_PAIRS 65536     /* in a window */
#define PAIRS_PER_INDEXING 4 /* that cost as much as indexing a row */
#define PAIRS_AHEAD 8
#define QUOTA_GROWTH 16

/* The shares of xpred.memory_limit. The job has the rest. */
#define BUILD_ROWS_SHARE 4
#define WINDOW_SHARE 16

static XpPlanInput *build_input(XpPlanJoin *p)
{
    return &p->inputs[p->query.build_side];
}

static XpPlanInput *probe_input(XpPlanJoin *p)
{
    return &p->inputs[xp_probe_side(&p->query)];
}

static bool indexes_semi_join_outer(const XpPlanJoin *p)
{
    return p->first_only && p->outer == p->query.build_side;
}

static bool is_adaptive(const XpPlanJoin *p)
{
    return p->keys.conditions || indexes_semi_join_outer(p);
}

static XpRowPair pair_of(const XpResult *result)
{
    return (XpRowPair){{(int32)result->keys[XP_A].id, (int32)result->keys[XP_B].id}};
}

static void take_pair(void *self, const XpResult *result)
{
    XpPlanJoin *p = self;

    probe_input(p)->rows[result->keys[xp_probe_side(&p->query)].id].pairs++;
    p->probe_pairs++;
    p->window_pairs++;
    if (p->wants_results && !p->fell_back)
        memcpy(xp_spool_add(&p->results, result->size), result, result->size);
    else
        *(XpRowPair *)xp_spool_add(&p->pairs, sizeof(XpRowPair)) = pair_of(result);
}

static void refuse(XpPlanJoin *p, XpPlanInput *input, int index, XpErrorKind kind, bool is_final)
{
    XpHeldRow *row = &input->rows[index];
    MemoryContext before = MemoryContextSwitchTo(input->memory);

    p->any_refused |= input == probe_input(p);
    input->has_refused = true;
    row->refusal = row->refusal ? row->refusal : kind;
    if (is_final && !row->rejected)
        input->rejected = lappend_int(input->rejected, index);
    row->rejected |= is_final;
    MemoryContextSwitchTo(before);
}

static void take_error(void *self, const XpBadRow *row)
{
    XpPlanJoin *p = self;

    if (row->is_left_out)
        refuse(p, &p->inputs[row->side], (int)row->key.id, row->error.kind, p->fell_back || !p->fallback.op);
    else
        xp_warn_of_input(&p->warned, row->error.kind, 1, xp_argument_name(row->side));
}

bool xp_plan_join_is_matched(const XpPlanJoin *p, int index)
{
    int64 position = p->inputs[p->outer].rows[index].position;

    return position / 8 < p->matched.len && p->matched.data[position / 8] >> position % 8 & 1;
}

void xp_plan_join_match(XpPlanJoin *p, int index)
{
    int64 position = p->inputs[p->outer].rows[index].position;

    p->unmatched -= !xp_plan_join_is_matched(p, index);
    while (p->matched.len <= position / 8)
        appendStringInfoChar(&p->matched, 0);
    ((uint8 *)p->matched.data)[position / 8] |= 1 << position % 8;
}

/* Pairs the last probe row with those that may share its keys, if the engine is likely to give many more. */
static bool pair_by_keys(XpPlanJoin *p, const XpPlanInput *input)
{
    const XpHeldRow *build = p->inputs[p->query.build_side].rows;
    uint32 hash = input->rows[input->count - 1].hash;
    XpRowPair pair = {{input->count - 1, input->count - 1}};
    int count;
    const int32 *others = xp_hash_keys_find(&p->keys, hash, &count);

    if (2 * count > p->probe_pairs / (p->probes + 1))
        return false;
    XP_EACH_OF (other, others, count) {
        pair.rows[p->query.build_side] = *other;
        if (build[*other].hash == hash)
            *(XpRowPair *)xp_spool_add(&p->pairs, sizeof pair) = pair;
    }
    return true;
}

/* Holds each row. The engine gets those that may yet match, unless their keys find the pairs sooner. */
static bool admit_row(void *self, XpSide side, XpJoinRow *row)
{
    XpPlanJoin *p = self;
    XpPlanInput *input = &p->inputs[side];
    XpHeldRow *held = xp_plan_input_hold(input, p->driver.exec);
    bool probes = side != p->query.build_side;

    if (p->first_only && side == p->outer && xp_plan_join_is_matched(p, input->count - 1))
        row->geometry = 0;
    held->has_geometry = row->geometry != 0;
    if (!held->has_geometry)
        return false;
    if (p->keys.conditions) {
        held->hash = xp_hash_keys_hash(&p->keys, side, p->context);
        held->by_keys = probes && pair_by_keys(p, input);
    }
    if (held->by_keys)
        return false;
    row->key = (XpKey){.id = input->count - 1};
    p->probes += probes;
    p->unmatched += !probes;
    if (p->rejects_all)
        refuse(p, input, input->count - 1, XP_WRONG_TYPE, true);
    return !p->rejects_all;
}

static bool fetch_row(void *self, XpSide side, XpJoinRow *row)
{
    return xp_plan_input_fetch(&((XpPlanJoin *)self)->inputs[side], row);
}

static void save_row(void *self, XpSide side, const XpJoinRow *row, StringInfo bytes)
{
    xp_plan_input_save(&((XpPlanJoin *)self)->inputs[side], bytes);
}

static void restore_row(void *self, XpSide side, char *bytes, XpJoinRow *row)
{
    xp_plan_input_restore(&((XpPlanJoin *)self)->inputs[side], bytes, row);
}

static bool is_full(void *self)
{
    return build_input(self)->is_full;
}

/* A refused row pairs with every other, however far. Outer rows without a match are given out by the last pass. */
static bool needs_all_probes(void *self)
{
    XpPlanJoin *p = self;

    return p->any_refused || build_input(p)->has_refused ||
           (p->driver.is_last_pass && p->wants_unmatched && p->outer != p->query.build_side);
}

static void start(XpPlanJoin *p)
{
    static const XpJoinMethods methods = {fetch_row, save_row, restore_row, NULL, admit_row, is_full, needs_all_probes};

    p->memory = AllocSetContextCreate(p->context->ecxt_per_query_memory, "xpred join", ALLOCSET_DEFAULT_SIZES);

    MemoryContext before = MemoryContextSwitchTo(p->memory);
    XpContext *exec = xp_context_create(p->memory);
    XpJoinClient client = {&methods, {take_pair, take_error, p}};

    for (XpSide side = XP_A; side <= XP_B; side++) {
        XpPlanInput *input = &p->inputs[side];

        input->memory = AllocSetContextCreate(p->memory, "xpred rows", ALLOCSET_DEFAULT_SIZES);
        input->share = side == p->query.build_side ? BUILD_ROWS_SHARE : WINDOW_SHARE;
        client.sizes[side] = (XpInputSize){.rows = input->plan->plan->plan_rows, .bytes = p->bytes[side]};
    }
    xp_spool_init(&p->pairs);
    xp_spool_init(&p->results);
    initStringInfo(&p->matched);
    p->window = 0;
    p->probes = p->probe_pairs = 0;
    p->any_refused = false;
    exec->culprit = "a row of the join";
    exec->budget.limit -= exec->budget.limit / BUILD_ROWS_SHARE + exec->budget.limit / WINDOW_SHARE;
    xp_driver_start(&p->driver, exec, p->query, &client);
    MemoryContextSwitchTo(before);
}

static void begin_pass(XpPlanJoin *p)
{
    XpPlanInput *build = build_input(p);

    xp_plan_input_drop_rows(build, p->driver.exec);
    p->unmatched = 0;
    p->needless_pairs = 0;
    xp_driver_step(&p->driver);
    if (p->keys.conditions)
        xp_hash_keys_build(&p->keys, build->memory, &build->rows->hash, sizeof *build->rows, build->count);
}

static void add_again(XpPlanJoin *p, XpPlanInput *input, int index)
{
    XpJoinRow row = xp_plan_input_row(input, index);

    xp_driver_add(&p->driver, &row);
}

static bool should_reindex(const XpPlanJoin *p)
{
    return indexes_semi_join_outer(p) && p->needless_pairs > MANY_PAIRS + (double)PAIRS_PER_INDEXING * p->unmatched;
}

/* Without the rows that are refused, or need no more pairs. */
static void reindex(XpPlanJoin *p)
{
    XpPlanInput *build = build_input(p);

    xp_driver_begin_index(&p->driver);
    for (int i = 0; i < build->count; i++)
        if (build->rows[i].has_geometry && !build->rows[i].refusal &&
            !(indexes_semi_join_outer(p) && xp_plan_join_is_matched(p, i)))
            add_again(p, build, i);
    xp_driver_end_index(&p->driver);
    p->needless_pairs = 0;
}

static void take_into_window(XpPlanJoin *p)
{
    XpDriver *driver = &p->driver;
    uint64 before = driver->bytes_added;

    if (indexes_semi_join_outer(p) && !p->unmatched && driver->is_last_pass)
        xp_driver_stop(driver);
    else
        xp_driver_step(driver);
    p->weight += ROW_WEIGHT + driver->bytes_added - before;
    p->filling =
        driver->state == XP_JOIN_PROBE && p->weight < p->window && !should_reindex(p) && !probe_input(p)->is_full;
    if (!p->filling)
        p->stats = xp_driver_flush(driver);
}

static size_t next_window(const XpPlanJoin *p)
{
    if (p->window == 0)
        return is_adaptive(p) ? ADAPTIVE_WINDOW : FIRST_WINDOW;
    if (!is_adaptive(p))
        return LATER_WINDOW;
    return p->window_pairs < MANY_PAIRS + (double)p->weight ? Min(4 * p->window, LATER_WINDOW) : p->window;
}

/* The threads may have read what is lost, and rows that were given out cannot be taken back. */
static void require_cache(const XpPlanJoin *p)
{
    if (xp_has_lost_cache(p->driver.exec))
        ereport(ERROR, errcode(ERRCODE_IO_ERROR),
                errmsg("a file of xpred's shared cache was cut short while this cursor was open"),
                errhint("Run the query again. To empty the cache safely, call xpred_cache_reset()."));
}

bool xp_plan_join_advance(XpPlanJoin *p)
{
    bool is_first = !p->memory, lost_index = p->fell_back;

    p->fell_back = false;
    if (is_first)
        start(p);
    if (p->driver.state == XP_JOIN_DONE) {
        xp_warn_if_no_faces(&p->warned, p->wants_results ? &p->fallback : &p->query, p->stats.job.types);
        return false;
    }
    require_cache(p);
    p->driver.query->quota = p->outer == p->query.build_side ? 0 : p->quota;
    if (p->driver.state == XP_JOIN_BUILD)
        begin_pass(p);
    else if (lost_index || should_reindex(p))
        reindex(p);
    xp_plan_input_drop_rows(probe_input(p), p->driver.exec);
    p->window = next_window(p);
    p->weight = p->unsure_row = p->unsure_other = 0;
    p->window_pairs = 0;

    /* The first is done at once, so that there are figures to show however soon the join is stopped. */
    for (p->filling = true; p->filling && is_first;)
        take_into_window(p);
    return true;
}

static bool next_unsure(XpPlanJoin *p, XpRowPair *pair)
{
    const XpPlanInput *window = probe_input(p), *build = &p->inputs[p->query.build_side];

    for (; p->unsure_row < window->count && (window->rejected || build->rejected);
         p->unsure_row++, p->unsure_other = 0) {
        const XpHeldRow *row = &window->rows[p->unsure_row];

        if (row->has_geometry && !row->by_keys &&
            p->unsure_other < (row->rejected ? build->count : list_length(build->rejected))) {
            pair->rows[p->query.build_side] =
                row->rejected ? p->unsure_other : list_nth_int(build->rejected, p->unsure_other);
            pair->rows[xp_probe_side(&p->query)] = p->unsure_row;
            p->unsure_other++;
            return true;
        }
    }
    return false;
}

_Static_assert(sizeof(XpRowPair) % MAXIMUM_ALIGNOF == 0, "spooled pairs must make an array");

/* The build rows come up in no order, and so are seldom in the cache. */
static void fetch_ahead(const XpPlanJoin *p, const XpRowPair *next)
{
    const XpHeldRow *rows = p->inputs[p->query.build_side].rows;

    if (xp_spool_buffered(&p->pairs) > 2 * sizeof *next * PAIRS_AHEAD) {
        __builtin_prefetch(&rows[next[(size_t)2 * PAIRS_AHEAD].rows[p->query.build_side]]);
        xp_prefetch(rows[next[PAIRS_AHEAD].rows[p->query.build_side]].tuple, 64);
    }
}

/* Probes again with the window's rows that may have more pairs, and still need one. Returns whether there were any. */
static bool raise_quota(XpPlanJoin *p)
{
    XpPlanInput *input = probe_input(p);
    XpQuery *query = p->driver.query;
    uint32 filled = query->quota;
    bool any = false;

    if (filled <= 1)
        return false;
    query->quota = filled < UINT32_MAX / QUOTA_GROWTH ? filled * QUOTA_GROWTH : 0;
    for (int i = 0; i < input->count; i++) {
        if (input->rows[i].pairs < filled || xp_plan_join_is_matched(p, i))
            continue;
        input->rows[i].pairs = 0;
        add_again(p, input, i);
        any = true;
    }
    xp_job_finish(p->driver.exec->job);
    if (!any)
        query->quota = 0;
    return any;
}

/* Does the next piece of the window's work. Returns false if none is left. */
static bool find_more(XpPlanJoin *p)
{
    require_cache(p);
    if (p->filling) {
        take_into_window(p);
        return true;
    }
    if (p->fell_back)
        return false;
    if (raise_quota(p))
        return true;
    p->fell_back = p->fallback.op && (build_input(p)->has_refused || probe_input(p)->has_refused);
    if (p->fell_back)
        xp_fallback_run(p);
    return p->fell_back;
}

static bool next_result(XpPlanJoin *p, XpFoundPair *found)
{
    const XpResult *result = p->wants_results ? xp_spool_peek(&p->results) : NULL;

    if (result) {
        *found = (XpFoundPair){pair_of(result), false, result};
        xp_spool_skip(&p->results, result->size);
    }
    return result;
}

static bool next_pair(XpPlanJoin *p, XpFoundPair *found)
{
    const XpRowPair *pair = xp_spool_peek(&p->pairs);

    if (!pair)
        return false;
    *found = (XpFoundPair){
        *pair, p->fell_back ? !xp_fallback_is_sure(p, *pair)
                            : p->keys.conditions && probe_input(p)->rows[pair->rows[xp_probe_side(&p->query)]].by_keys};
    p->needless_pairs += p->first_only && xp_plan_join_is_matched(p, pair->rows[p->outer]);
    fetch_ahead(p, pair);
    xp_spool_skip(&p->pairs, sizeof *pair);
    return true;
}

bool xp_plan_join_next(XpPlanJoin *p, XpFoundPair *found)
{
    do {
        if (next_result(p, found) || next_pair(p, found))
            return true;
    } while (find_more(p));
    *found = (XpFoundPair){.is_unsure = true};
    return next_unsure(p, &found->pair);
}

bool xp_plan_join_is_done_with(const XpPlanJoin *p, XpSide side)
{
    return side == p->query.build_side ? p->driver.state != XP_JOIN_PROBE : p->driver.is_last_pass;
}

void xp_plan_join_reset(XpPlanJoin *p)
{
    xp_plan_input_reset(&p->inputs[XP_A]);
    xp_plan_input_reset(&p->inputs[XP_B]);
    if (!p->memory)
        return;
    xp_driver_end(&p->driver);
    xp_spool_clear(&p->pairs);
    xp_spool_clear(&p->results);
    MemoryContextDelete(p->memory);
    p->memory = NULL;
}
