#include "pg/pairing.h"

#include "executor/executor.h"

#include "pg/settings.h"

#define FIRST_WINDOW ((size_t)64 << 10)
#define LATER_WINDOW ((size_t)256 << 20)
#define PAIRS_AHEAD 8
#define BYTES_PER_HELD_ROW 96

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

    if (result->problem == XP_CAPPED_SOLID) {
        xp_warn_capped(&p->warned, 1, result->label == XP_A ? "the first argument" : "the second argument");
    } else if (result->problem) {
        XpInput *input = &p->inputs[result->label];
        MemoryContext before = MemoryContextSwitchTo(input->memory);

        input->rows[result->keys->id].refused = true;
        input->refused = lappend_int(input->refused, (int)result->keys->id);
        MemoryContextSwitchTo(before);
    } else {
        *(XpRowPair *)xp_spool_add(&p->pairs, sizeof(XpRowPair)) =
            (XpRowPair){{(int32)result->keys[XP_A].id, (int32)result->keys[XP_B].id}};
    }
}

static void start(XpPairing *p)
{
    p->memory = AllocSetContextCreate(CurrentMemoryContext, "xpred join", ALLOCSET_DEFAULT_SIZES);

    MemoryContext before = MemoryContextSwitchTo(p->memory);
    XpCall *call = xp_call_create(p->memory);

    for (XpSide side = XP_A; side <= XP_B; side++)
        p->inputs[side].memory = AllocSetContextCreate(p->memory, "xpred rows", ALLOCSET_DEFAULT_SIZES);
    xp_spool_init(&p->pairs);
    p->window = FIRST_WINDOW;
    call->at_hand = "a row of the join";
    call->budget.limit -= call->budget.limit / INDEXED_ROWS_SHARE + call->budget.limit / WINDOW_SHARE;
    xp_run_start(&p->run, call, p->query, p->bytes, receive, p);
    MemoryContextSwitchTo(before);
}

static void drop_rows(XpInput *input)
{
    ExecClearTuple(input->slot);
    MemoryContextReset(input->memory);
    input->first_position += input->count;
    input->count = 0;
    input->capacity = 256;
    input->rows = MemoryContextAlloc(input->memory, input->capacity * sizeof *input->rows);
    input->refused = NIL;
    input->shown = NULL;
}

static TupleTableSlot *read_row(XpPairing *p, XpInput *input)
{
    if (input->recording && p->pass > 1)
        return tuplestore_gettupleslot(input->recording, true, false, input->slot) ? input->slot : NULL;

    TupleTableSlot *slot = ExecProcNode(input->plan);

    if (input->recording && !TupIsNull(slot))
        tuplestore_puttupleslot(input->recording, slot);
    return TupIsNull(slot) ? NULL : slot;
}

/* Holds the next row, and gives its geometry to the job. Adds its memory to *held, and returns its weight. */
static size_t take_row(XpPairing *p, XpInput *input, size_t *held)
{
    TupleTableSlot *slot = read_row(p, input);
    bool is_null;

    input->ended = !slot;
    if (!slot)
        return 0;
    if (input->count == input->capacity)
        input->rows = repalloc_huge(input->rows, (size_t)(input->capacity *= 2) * sizeof *input->rows);
    ResetExprContext(p->context);
    show_slot(p, input, slot);
    input->shown = NULL;

    Datum geometry = ExecEvalExprSwitchContext(input->geometry, p->context, &is_null);
    MemoryContext before = MemoryContextSwitchTo(input->memory);
    XpHeldRow row = {ExecCopySlotMinimalTuple(slot), !is_null, false};

    MemoryContextSwitchTo(before);
    input->rows[input->count++] = row;
    *held += BYTES_PER_HELD_ROW + 2 * (size_t)row.tuple->t_len;
    p->run.call->done++;
    return BYTES_PER_HELD_ROW + (is_null ? 0 : xp_run_add(&p->run, geometry, &(XpKey){.id = input->count - 1}, false));
}

static void begin_pass(XpPairing *p)
{
    XpInput *indexed = &p->inputs[p->query.indexed], *other = probing(p);
    XpCall *call = p->run.call;
    size_t held = 0, room = Min(xp_settings_memory() / INDEXED_ROWS_SHARE, (size_t)INT_MAX * 16);

    p->pass++;
    drop_rows(indexed);
    xp_call_begin_phase(call, "indexing for a join", indexed->plan->plan->plan_rows);
    xp_job_begin_pass(call->job);
    do
        take_row(p, indexed, &held);
    while (!indexed->ended && held < room && !xp_job_is_full(call->job));
    xp_run_begin_probing(&p->run);
    xp_call_begin_phase(call, "joining", other->plan->plan->plan_rows);
    if (other->recording) {
        tuplestore_rescan(other->recording);
    } else if (!indexed->ended) {
        MemoryContext before = MemoryContextSwitchTo(p->memory);

        other->recording = tuplestore_begin_heap(false, false, work_mem);
        MemoryContextSwitchTo(before);
    }
    other->ended = false;
    other->first_position = other->count = 0;
}

static void take_into_window(XpPairing *p)
{
    XpInput *input = probing(p);

    p->weight += take_row(p, input, &p->held);
    p->filling = !input->ended && p->weight < p->window && p->held < xp_settings_memory() / WINDOW_SHARE;
    if (p->filling)
        return;
    xp_job_finish(p->run.call->job);
    p->window = LATER_WINDOW;
    p->stats = xp_run_publish(&p->run);
}

bool xp_pairing_advance(XpPairing *p)
{
    XpInput *input = probing(p);

    if (input->ended && p->inputs[p->query.indexed].ended)
        return false;
    if (!p->memory)
        start(p);
    if (p->pass == 0 || input->ended)
        begin_pass(p);
    drop_rows(input);
    p->weight = p->held = p->unsure_row = p->unsure_other = 0;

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

bool xp_pairing_next(XpPairing *p, XpRowPair *pair, bool *unsure)
{
    const XpRowPair *found;

    while (!(found = xp_spool_peek(&p->pairs)) && p->filling)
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
    if (p->memory) {
        xp_spool_end(&p->pairs);
        MemoryContextDelete(p->memory);
    }
    p->memory = NULL;
    p->pass = 0;
}
