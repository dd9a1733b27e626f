#include "pg/pairing.h"

#include "executor/executor.h"

#include "pg/expand.h"
#include "pg/settings.h"

#define FIRST_WINDOW ((size_t)64 << 10)
#define LATER_WINDOW ((size_t)256 << 20)
#define PAIRS_AHEAD 8
#define BYTES_PER_HELD_ROW 96
#define BYTES_PER_COUNT ((size_t)16 << 10)
#define QUOTA_GROWTH 16

/* The shares of xpred.memory_limit. The job has the rest. */
#define INDEXED_ROWS_SHARE 4
#define WINDOW_SHARE 16

static XpInput *probing(XpPairing *p)
{
    return &p->inputs[xp_other_side(p->query.indexed)];
}

static void show_slot(XpPairing *p, const XpInput *input, TupleTableSlot *slot)
{
    TupleTableSlot *scan = p->context->ecxt_scantuple;

    slot_getallattrs(slot);
    for (int i = 0; i < slot->tts_tupleDescriptor->natts; i++) {
        scan->tts_values[input->first_column + i] = slot->tts_values[i];
        scan->tts_isnull[input->first_column + i] = slot->tts_isnull[i];
    }
}

void xp_pairing_show(XpPairing *p, XpSide side, int index)
{
    XpInput *input = &p->inputs[side];

    if (index >= 0 && input->shown == input->rows[index].tuple)
        return;
    input->shown = index < 0 ? NULL : input->rows[index].tuple;
    if (index < 0)
        ExecStoreAllNullTuple(input->slot);
    else
        ExecStoreMinimalTuple(input->rows[index].tuple, input->slot, false);
    show_slot(p, input, input->slot);
}

static void receive(void *self, const XpResult *result)
{
    XpPairing *p = self;

    if (xp_problem_is_warning(result->problem)) {
        xp_warn_gaps(&p->warned, result->problem, 1,
                     result->label == XP_A ? "the first argument" : "the second argument");
    } else if (result->problem) {
        XpInput *input = &p->inputs[result->label];
        MemoryContext before = MemoryContextSwitchTo(input->memory);

        input->rows[result->keys->id].refused = true;
        p->any_refused |= input == probing(p);
        input->refused = lappend_int(input->refused, (int)result->keys->id);
        MemoryContextSwitchTo(before);
    } else {
        probing(p)->rows[result->keys[xp_other_side(p->query.indexed)].id].pairs++;
        *(XpRowPair *)xp_spool_add(&p->pairs, sizeof(XpRowPair)) =
            (XpRowPair){{(int32)result->keys[XP_A].id, (int32)result->keys[XP_B].id}};
    }
}

static void start(XpPairing *p)
{
    p->memory = AllocSetContextCreate(p->context->ecxt_per_query_memory, "xpred join", ALLOCSET_DEFAULT_SIZES);

    MemoryContext before = MemoryContextSwitchTo(p->memory);
    XpCall *call = xp_call_create(p->memory);

    for (XpSide side = XP_A; side <= XP_B; side++)
        p->inputs[side].memory = AllocSetContextCreate(p->memory, "xpred rows", ALLOCSET_DEFAULT_SIZES);
    xp_spool_init(&p->pairs);
    initStringInfo(&p->matched);
    initStringInfo(&p->staged);
    p->window = FIRST_WINDOW;
    call->at_hand = "a row of the join";
    call->budget.limit -= call->budget.limit / INDEXED_ROWS_SHARE + call->budget.limit / WINDOW_SHARE;
    xp_run_start(&p->run, call, p->query, p->bytes, receive, p);
    MemoryContextSwitchTo(before);
}

static void drop_rows(XpPairing *p, XpInput *input)
{
    xp_call_hold(p->run.call, -(ssize_t)input->counted);
    input->bytes = input->counted = 0;
    ExecClearTuple(input->slot);
    MemoryContextReset(input->memory);
    input->count = 0;
    input->capacity = 256;
    input->rows = MemoryContextAlloc(input->memory, input->capacity * sizeof *input->rows);
    input->refused = NIL;
    input->shown = NULL;
}

/* In a sweep, a row is its position, then its tuple. */
static void stage_row(XpPairing *p, const XpInput *input, const XpHeldRow *row, Datum geometry)
{
    XpBox extent = row->has_geometry ? xp_extent_of(&p->run.call->env, geometry) : XP_EMPTY_BOX;

    resetStringInfo(&p->staged);
    appendBinaryStringInfoNT(&p->staged, (char *)&row->position, sizeof row->position);
    appendBinaryStringInfoNT(&p->staged, (char *)row->tuple, (int)row->tuple->t_len);
    xp_sweep_add(p->sweep, input == probing(p) ? XP_PROBING : XP_INDEXED, &p->staged, &extent, false);
}

static TupleTableSlot *read_sweep(XpPairing *p, XpInput *input)
{
    int64 *row = (int64 *)xp_sweep_next(p->sweep);

    if (!row)
        return NULL;
    input->next_position = *row;
    return ExecStoreMinimalTuple((MinimalTuple)(row + 1), input->slot, false);
}

static TupleTableSlot *read_row(XpPairing *p, XpInput *input)
{
    if (input->swept)
        return read_sweep(p, input);
    if (input->recording && p->pass > 1)
        return tuplestore_gettupleslot(input->recording, true, false, input->slot) ? input->slot : NULL;

    TupleTableSlot *slot = ExecProcNode(input->plan);

    if (input->recording && !TupIsNull(slot))
        tuplestore_puttupleslot(input->recording, slot);
    return TupIsNull(slot) ? NULL : slot;
}

static bool is_matched(const XpPairing *p, int64 position)
{
    return position / 8 < p->matched.len && p->matched.data[position / 8] >> position % 8 & 1;
}

bool xp_pairing_is_matched(const XpPairing *p, int index)
{
    return is_matched(p, p->inputs[p->outer].rows[index].position);
}

void xp_pairing_match(XpPairing *p, int index)
{
    int64 position = p->inputs[p->outer].rows[index].position;

    p->unmatched -= !xp_pairing_is_matched(p, index);
    while (p->matched.len <= position / 8)
        appendStringInfoChar(&p->matched, 0);
    ((uint8 *)p->matched.data)[position / 8] |= 1 << position % 8;
}

/* Of the input's row in the scan tuple. */
static Datum evaluate_geometry(XpPairing *p, const XpInput *input, bool *is_null)
{
    ResetExprContext(p->context);
    return ExecEvalExprSwitchContext(input->geometry, p->context, is_null);
}

/* Copies the next row into that memory, and evaluates its geometry. Returns false at the end. */
static bool fetch_row(XpPairing *p, XpInput *input, MemoryContext memory, XpHeldRow *row, Datum *geometry)
{
    TupleTableSlot *slot = read_row(p, input);
    bool is_null;

    input->ended = !slot;
    if (!slot)
        return false;
    show_slot(p, input, slot);
    input->shown = NULL;
    *geometry = evaluate_geometry(p, input, &is_null);

    MemoryContext before = MemoryContextSwitchTo(memory);
    bool is_settled = p->first_only && input == &p->inputs[p->outer] && is_matched(p, input->next_position);

    *row = (XpHeldRow){ExecCopySlotMinimalTuple(slot), input->next_position++, .has_geometry = !is_null && !is_settled};
    MemoryContextSwitchTo(before);
    return true;
}

/* Holds the next row, and gives its geometry to the job. Returns its weight. */
static size_t take_row(XpPairing *p, XpInput *input)
{
    XpHeldRow row;
    Datum geometry;

    if (!fetch_row(p, input, input->memory, &row, &geometry))
        return 0;

    size_t bytes = BYTES_PER_HELD_ROW + 2 * (size_t)row.tuple->t_len;
    XpKey key = {.id = input->count};

    if (input->count == input->capacity)
        input->rows = repalloc_huge(input->rows, (size_t)(input->capacity *= 2) * sizeof *input->rows);
    input->rows[input->count++] = row;
    input->bytes += bytes;
    p->unmatched += row.has_geometry && input != probing(p);
    p->run.call->done++;
    if (p->staging && row.has_geometry)
        stage_row(p, input, &row, geometry);
    return BYTES_PER_HELD_ROW + (row.has_geometry ? xp_run_add(&p->run, geometry, &key, false) : 0);
}

/* Are the input's rows within one part in so many of what the backend's other calls leave? */
static bool has_room(const XpPairing *p, XpInput *input, size_t parts)
{
    if (input->bytes - input->counted < BYTES_PER_COUNT)
        return true;
    xp_call_hold(p->run.call, (ssize_t)(input->bytes - input->counted));
    input->counted = input->bytes;
    return input->bytes < xp_call_room(p->run.call) / parts && input->count < INT_MAX / 8;
}

/* Once the probing side has been staged, the rest of the indexed side follows it. */
static void finish_staging(XpPairing *p, XpInput *indexed)
{
    XpHeldRow row;
    Datum geometry;

    p->staging = false;
    while (fetch_row(p, indexed, p->context->ecxt_per_tuple_memory, &row, &geometry))
        stage_row(p, indexed, &row, geometry);
    indexed->swept = true;
}

static void load(XpPairing *p, XpInput *indexed)
{
    XpCall *call = p->run.call;

    drop_rows(p, indexed);
    p->unmatched = 0;
    xp_call_begin_phase(call, "indexing for a join", indexed->plan->plan->plan_rows);
    xp_job_begin_pass(call->job);
    if (p->sweep)
        xp_sweep_begin_pass(p->sweep);
    do
        take_row(p, indexed);
    while (!indexed->ended && has_room(p, indexed, INDEXED_ROWS_SHARE) && !xp_job_is_full(call->job));
    xp_run_begin_probing(&p->run);
}

/* Chooses where this pass's probing rows come from, and what is kept of them for the next. */
static void begin_probing(XpPairing *p, const XpInput *indexed, XpInput *other)
{
    MemoryContext before = MemoryContextSwitchTo(p->memory);
    double passes_left = indexed->plan->plan->plan_rows / Max(indexed->count, 1) - p->pass;
    bool gives_unmatched = indexed->ended && p->wants_unmatched && other == &p->inputs[p->outer];

    other->swept = p->sweep && !p->any_refused && !indexed->refused && !gives_unmatched;
    other->ended = false;
    other->next_position = 0;
    if (p->sweep)
        xp_sweep_begin_probing(p->sweep);
    if (other->recording)
        tuplestore_rescan(other->recording);
    else if (!indexed->ended)
        other->recording = tuplestore_begin_heap(false, false, work_mem);
    p->staging = !p->sweep && !indexed->ended && xp_sweep_pays(p->pass, passes_left, xp_job_threads(p->run.call->job));
    if (p->staging)
        p->sweep = xp_sweep_create(p->query.space.dims, false);
    MemoryContextSwitchTo(before);
}

static void begin_pass(XpPairing *p)
{
    XpInput *indexed = &p->inputs[p->query.indexed];

    p->pass++;
    if (p->staging)
        finish_staging(p, indexed);
    load(p, indexed);
    begin_probing(p, indexed, probing(p));
    xp_call_begin_phase(p->run.call, "joining", probing(p)->plan->plan->plan_rows);
}

static void take_into_window(XpPairing *p)
{
    XpInput *input = probing(p);

    p->weight += take_row(p, input);
    input->ended |= p->first_only && p->outer == p->query.indexed && !p->unmatched && p->inputs[p->outer].ended;
    p->filling = !input->ended && p->weight < p->window && has_room(p, input, WINDOW_SHARE);
    if (p->filling)
        return;
    xp_job_finish(p->run.call->job);
    p->window = LATER_WINDOW;
    p->stats = xp_run_publish(&p->run);
}

bool xp_pairing_advance(XpPairing *p)
{
    XpInput *input = probing(p);

    if (input->ended && p->inputs[p->query.indexed].ended) {
        xp_warn_if_no_faces(&p->warned, &p->query, p->stats.job.types);
        return false;
    }
    if (!p->memory)
        start(p);
    if (p->pass == 0 || input->ended)
        begin_pass(p);
    drop_rows(p, input);
    xp_job_query(p->run.call->job)->quota = p->outer == p->query.indexed ? 0 : p->quota;
    p->weight = p->unsure_row = p->unsure_other = 0;

    /* The first is done at once, so that there are figures to show however soon the join is stopped. */
    for (p->filling = true; p->filling && p->window == FIRST_WINDOW;)
        take_into_window(p);
    return true;
}

static bool next_unsure(XpPairing *p, XpRowPair *pair)
{
    const XpInput *window = probing(p), *indexed = &p->inputs[p->query.indexed];

    for (; p->unsure_row < window->count && (window->refused || indexed->refused);
         p->unsure_row++, p->unsure_other = 0) {
        const XpHeldRow *row = &window->rows[p->unsure_row];

        if (row->has_geometry && p->unsure_other < (row->refused ? indexed->count : list_length(indexed->refused))) {
            pair->rows[p->query.indexed] =
                row->refused ? p->unsure_other : list_nth_int(indexed->refused, p->unsure_other);
            pair->rows[xp_other_side(p->query.indexed)] = p->unsure_row;
            p->unsure_other++;
            return true;
        }
    }
    return false;
}

/* The indexed rows come up in no order, and so are seldom in the cache. */
static void fetch_ahead(const XpPairing *p, const XpRowPair *next)
{
    const XpHeldRow *rows = p->inputs[p->query.indexed].rows;

    if (xp_spool_at_hand(&p->pairs) > 2 * sizeof *next * PAIRS_AHEAD) {
        __builtin_prefetch(&rows[next[(size_t)2 * PAIRS_AHEAD].rows[p->query.indexed]]);
        xp_prefetch(rows[next[PAIRS_AHEAD].rows[p->query.indexed]].tuple, 64);
    }
}

/* Probes again with the window's rows that may have more pairs, and still need one. Returns whether there were any. */
static bool raise_quota(XpPairing *p)
{
    XpInput *input = probing(p);
    XpQuery *query = xp_job_query(p->run.call->job);
    uint32 filled = query->quota;
    bool any = false, is_null;

    if (filled <= 1)
        return false;
    query->quota = filled < UINT32_MAX / QUOTA_GROWTH ? filled * QUOTA_GROWTH : 0;
    for (int i = 0; i < input->count; i++) {
        if (input->rows[i].pairs < filled || xp_pairing_is_matched(p, i))
            continue;
        input->rows[i].pairs = 0;
        xp_pairing_show(p, p->outer, i);
        xp_run_add(&p->run, evaluate_geometry(p, input, &is_null), &(XpKey){.id = i}, false);
        any = true;
    }
    xp_job_finish(p->run.call->job);
    if (!any)
        query->quota = 0;
    return any;
}

bool xp_pairing_next(XpPairing *p, XpRowPair *pair, bool *unsure)
{
    const XpRowPair *found;

    while (!(found = xp_spool_peek(&p->pairs)) && (p->filling || raise_quota(p)))
        if (p->filling)
            take_into_window(p);
    *unsure = !found;
    if (!found)
        return next_unsure(p, pair);
    *pair = *found;
    fetch_ahead(p, found);
    xp_spool_skip(&p->pairs, sizeof *found);
    return true;
}

bool xp_pairing_is_done_with(const XpPairing *p, XpSide side)
{
    return p->inputs[xp_other_side(side)].ended;
}

void xp_pairing_reset(XpPairing *p)
{
    for (XpInput *input = p->inputs; input < p->inputs + 2; input++) {
        ExecClearTuple(input->slot);
        if (input->recording)
            tuplestore_end(input->recording);
        *input = (XpInput){
            .plan = input->plan, .geometry = input->geometry, .first_column = input->first_column, .slot = input->slot};
    }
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
