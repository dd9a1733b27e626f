#include "pg/join/plan_join.h"

#include "executor/executor.h"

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

static XpPlanInput *probe(XpPlanJoin *p)
{
    return &p->inputs[xp_other_side(p->query.build_side)];
}

static bool indexes_semi_join_outer(const XpPlanJoin *p)
{
    return p->first_only && p->outer == p->query.build_side;
}

static bool is_adaptive(const XpPlanJoin *p)
{
    return p->keys.conditions || indexes_semi_join_outer(p);
}

static void take_pair(void *self, const XpResult *result)
{
    XpPlanJoin *p = self;

    probe(p)->rows[result->keys[xp_probe_side(&p->query)].id].pairs++;
    p->probe_pairs++;
    p->window_pairs++;
    *(XpRowPair *)xp_spool_add(&p->pairs, sizeof(XpRowPair)) =
        (XpRowPair){{(int32)result->keys[XP_A].id, (int32)result->keys[XP_B].id}};
}

static void take_error(void *self, const XpBadRow *row)
{
    XpPlanJoin *p = self;
    XpPlanInput *input = &p->inputs[row->side];

    if (xp_is_warning(row->error.kind)) {
        xp_warn_gaps(&p->warned, row->error.kind, 1, row->side == XP_A ? "the first argument" : "the second argument");
        return;
    }

    MemoryContext before = MemoryContextSwitchTo(input->memory);

    input->rows[row->key.id].refused = true;
    p->any_refused |= input == probe(p);
    input->refused = lappend_int(input->refused, (int)row->key.id);
    MemoryContextSwitchTo(before);
}

static void start(XpPlanJoin *p)
{
    p->memory = AllocSetContextCreate(p->context->ecxt_per_query_memory, "xpred join", ALLOCSET_DEFAULT_SIZES);

    MemoryContext before = MemoryContextSwitchTo(p->memory);
    XpContext *exec = xp_context_create(p->memory);

    for (XpSide side = XP_A; side <= XP_B; side++)
        p->inputs[side].memory = AllocSetContextCreate(p->memory, "xpred rows", ALLOCSET_DEFAULT_SIZES);
    xp_spool_init(&p->pairs);
    initStringInfo(&p->matched);
    initStringInfo(&p->staged);
    p->window = 0;
    p->probes = p->probe_pairs = 0;
    exec->culprit = "a row of the join";
    exec->budget.limit -= exec->budget.limit / BUILD_ROWS_SHARE + exec->budget.limit / WINDOW_SHARE;
    xp_run_start(&p->run, exec, p->query, p->bytes, (XpSink){take_pair, take_error, p});
    MemoryContextSwitchTo(before);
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

/* Pairs the last probing row with those that may share its keys, if the engine is likely to give many more. */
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

/* Holds the next row, and gives its geometry to the job. Returns its weight. */
static size_t take_row(XpPlanJoin *p, XpSide side)
{
    XpPlanInput *input = &p->inputs[side];
    XpKey key = {.id = input->count};
    bool probes = side != p->query.build_side;
    XpHeldRow fetched;
    Datum geometry;

    if (!xp_plan_input_fetch(input, input->memory, &fetched, &geometry))
        return 0;

    XpHeldRow *row = xp_plan_input_hold(input, fetched);

    p->run.exec->done++;
    row->has_geometry &= !(p->first_only && side == p->outer && xp_plan_join_is_matched(p, input->count - 1));
    if (!row->has_geometry)
        return ROW_WEIGHT;
    if (p->staging)
        xp_plan_input_stage(row, geometry, &p->run.exec->env, p->sweep, XP_PROBE, &p->staged);
    if (p->keys.conditions) {
        row->hash = xp_hash_keys_hash(&p->keys, side, p->context);
        row->by_keys = probes && pair_by_keys(p, input);
    }
    if (row->by_keys)
        return ROW_WEIGHT;
    p->probes += probes;
    p->unmatched += !probes;
    return ROW_WEIGHT + xp_run_add(&p->run, geometry, &key, false);
}

/* Once the probing side has been staged, the rest of the indexed side follows it. */
static void finish_staging(XpPlanJoin *p, XpPlanInput *build)
{
    XpHeldRow row;
    Datum geometry;

    p->staging = false;
    while (xp_plan_input_fetch(build, p->context->ecxt_per_tuple_memory, &row, &geometry))
        xp_plan_input_stage(&row, geometry, &p->run.exec->env, p->sweep, XP_BUILD, &p->staged);
    build->sweep = p->sweep;
}

static void load(XpPlanJoin *p, XpPlanInput *build)
{
    XpContext *exec = p->run.exec;

    xp_plan_input_drop_rows(build, exec);
    p->unmatched = 0;
    p->needless_pairs = 0;
    xp_context_begin_phase(exec, "indexing for a join", build->plan->plan->plan_rows);
    xp_job_begin_pass(exec->job);
    if (p->sweep)
        xp_sweep_begin_pass(p->sweep);
    do
        take_row(p, p->query.build_side);
    while (!build->ended && xp_plan_input_has_room(build, exec, BUILD_ROWS_SHARE) && !xp_job_is_full(exec->job));
    if (p->keys.conditions)
        xp_hash_keys_build(&p->keys, build->memory, &build->rows->hash, sizeof *build->rows, build->count);
    xp_run_begin_probing(&p->run);
}

/* Chooses where this pass's probing rows come from, and what is kept of them for the next. */
static void begin_probing(XpPlanJoin *p, const XpPlanInput *build, XpPlanInput *other)
{
    MemoryContext before = MemoryContextSwitchTo(p->memory);
    double passes_left = build->plan->plan->plan_rows / Max(build->count, 1) - p->pass;
    bool gives_unmatched = build->ended && p->wants_unmatched && other == &p->inputs[p->outer];

    other->sweep = p->any_refused || build->refused || gives_unmatched ? NULL : p->sweep;
    other->replaying = other->recording;
    other->ended = false;
    other->next_position = 0;
    if (p->sweep)
        xp_sweep_begin_probing(p->sweep);
    if (other->recording)
        tuplestore_rescan(other->recording);
    else if (!build->ended)
        other->recording = tuplestore_begin_heap(false, false, work_mem);
    p->staging = !p->sweep && !build->ended && xp_sweep_pays(p->pass, passes_left, xp_job_threads(p->run.exec->job));
    if (p->staging)
        p->sweep = xp_sweep_create(p->query.space.dims, false);
    MemoryContextSwitchTo(before);
}

static void begin_pass(XpPlanJoin *p)
{
    XpPlanInput *build = &p->inputs[p->query.build_side];

    p->pass++;
    if (p->staging)
        finish_staging(p, build);
    load(p, build);
    begin_probing(p, build, probe(p));
    xp_context_begin_phase(p->run.exec, "joining", probe(p)->plan->plan->plan_rows);
}

static bool should_reindex(const XpPlanJoin *p)
{
    return indexes_semi_join_outer(p) && p->needless_pairs > MANY_PAIRS + (double)PAIRS_PER_INDEXING * p->unmatched;
}

static void reindex_unmatched(XpPlanJoin *p)
{
    XpPlanInput *outer = &p->inputs[p->outer];

    xp_job_begin_pass(p->run.exec->job);
    for (int i = 0; i < outer->count; i++)
        if (outer->rows[i].has_geometry && !outer->rows[i].refused && !xp_plan_join_is_matched(p, i))
            xp_run_add(&p->run, xp_plan_input_geometry(outer, i), &(XpKey){.id = i}, false);
    xp_run_begin_probing(&p->run);
    p->needless_pairs = 0;
}

static void take_into_window(XpPlanJoin *p)
{
    XpPlanInput *input = probe(p);

    p->weight += take_row(p, xp_other_side(p->query.build_side));
    input->ended |= indexes_semi_join_outer(p) && !p->unmatched && p->inputs[p->outer].ended;
    p->filling = !input->ended && p->weight < p->window && !should_reindex(p) &&
                 xp_plan_input_has_room(input, p->run.exec, WINDOW_SHARE);
    if (p->filling)
        return;
    xp_job_finish(p->run.exec->job);
    p->stats = xp_run_publish(&p->run);
}

static size_t next_window(const XpPlanJoin *p)
{
    if (p->window == 0)
        return is_adaptive(p) ? ADAPTIVE_WINDOW : FIRST_WINDOW;
    if (!is_adaptive(p))
        return LATER_WINDOW;
    return p->window_pairs < MANY_PAIRS + (double)p->weight ? Min(4 * p->window, LATER_WINDOW) : p->window;
}

bool xp_plan_join_advance(XpPlanJoin *p)
{
    XpPlanInput *input = probe(p);
    bool is_first = !p->memory;

    if (input->ended && p->inputs[p->query.build_side].ended) {
        xp_warn_if_no_faces(&p->warned, &p->query, p->stats.job.types);
        return false;
    }
    if (is_first)
        start(p);
    xp_job_query(p->run.exec->job)->quota = p->outer == p->query.build_side ? 0 : p->quota;
    if (is_first || input->ended)
        begin_pass(p);
    else if (should_reindex(p))
        reindex_unmatched(p);
    xp_plan_input_drop_rows(input, p->run.exec);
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
    const XpPlanInput *window = probe(p), *build = &p->inputs[p->query.build_side];

    for (; p->unsure_row < window->count && (window->refused || build->refused); p->unsure_row++, p->unsure_other = 0) {
        const XpHeldRow *row = &window->rows[p->unsure_row];

        if (row->has_geometry && !row->by_keys &&
            p->unsure_other < (row->refused ? build->count : list_length(build->refused))) {
            pair->rows[p->query.build_side] =
                row->refused ? p->unsure_other : list_nth_int(build->refused, p->unsure_other);
            pair->rows[xp_other_side(p->query.build_side)] = p->unsure_row;
            p->unsure_other++;
            return true;
        }
    }
    return false;
}

_Static_assert(sizeof(XpRowPair) % MAXIMUM_ALIGNOF == 0, "spooled pairs must make an array");

/* The indexed rows come up in no order, and so are seldom in the cache. */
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
    XpPlanInput *input = probe(p);
    XpQuery *query = xp_job_query(p->run.exec->job);
    uint32 filled = query->quota;
    bool any = false;

    if (filled <= 1)
        return false;
    query->quota = filled < UINT32_MAX / QUOTA_GROWTH ? filled * QUOTA_GROWTH : 0;
    for (int i = 0; i < input->count; i++) {
        if (input->rows[i].pairs < filled || xp_plan_join_is_matched(p, i))
            continue;
        input->rows[i].pairs = 0;
        xp_run_add(&p->run, xp_plan_input_geometry(input, i), &(XpKey){.id = i}, false);
        any = true;
    }
    xp_job_finish(p->run.exec->job);
    if (!any)
        query->quota = 0;
    return any;
}

bool xp_plan_join_next(XpPlanJoin *p, XpRowPair *pair, bool *unsure)
{
    const XpRowPair *found;

    while (!(found = xp_spool_peek(&p->pairs)) && (p->filling || raise_quota(p)))
        if (p->filling)
            take_into_window(p);
    *unsure = !found || (p->keys.conditions && probe(p)->rows[found->rows[xp_other_side(p->query.build_side)]].by_keys);
    if (!found)
        return next_unsure(p, pair);
    *pair = *found;
    p->needless_pairs += p->first_only && xp_plan_join_is_matched(p, pair->rows[p->outer]);
    fetch_ahead(p, found);
    xp_spool_skip(&p->pairs, sizeof *found);
    return true;
}

bool xp_plan_join_is_done_with(const XpPlanJoin *p, XpSide side)
{
    return p->inputs[xp_other_side(side)].ended;
}

void xp_plan_join_reset(XpPlanJoin *p)
{
    xp_plan_input_reset(&p->inputs[XP_A]);
    xp_plan_input_reset(&p->inputs[XP_B]);
    if (p->sweep)
        xp_sweep_end(p->sweep);
    if (p->memory) {
        xp_spool_end(&p->pairs);
        MemoryContextDelete(p->memory);
    }
    p->memory = NULL;
    p->sweep = NULL;
    p->staging = p->any_refused = false;
    p->pass = 0;
}
