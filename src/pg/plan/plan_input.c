#include "pg/plan/plan_input.h"

#include "executor/executor.h"

#define BYTES_PER_HELD_ROW 96
#define BYTES_PER_COUNT ((size_t)16 << 10)

static void show_slot(const XpPlanInput *input, TupleTableSlot *slot)
{
    TupleTableSlot *scan = input->context->ecxt_scantuple;

    slot_getallattrs(slot);
    for (int i = 0; i < slot->tts_tupleDescriptor->natts; i++) {
        scan->tts_values[input->first_column + i] = slot->tts_values[i];
        scan->tts_isnull[input->first_column + i] = slot->tts_isnull[i];
    }
}

void xp_plan_input_show(XpPlanInput *input, int index)
{
    XP_ASSERT(index < input->count);
    if (index >= 0 && input->shown == input->rows[index].tuple)
        return;
    input->shown = index < 0 ? NULL : input->rows[index].tuple;
    if (index < 0)
        ExecStoreAllNullTuple(input->slot);
    else
        ExecStoreMinimalTuple(input->rows[index].tuple, input->slot, false);
    show_slot(input, input->slot);
}

/* 0 if it is NULL. */
static Datum evaluate_geometry(const XpPlanInput *input)
{
    bool is_null;

    ResetExprContext(input->context);

    Datum geometry = ExecEvalExprSwitchContext(input->geometry, input->context, &is_null);

    return is_null ? 0 : geometry;
}

XpJoinRow xp_plan_input_row(XpPlanInput *input, int index)
{
    xp_plan_input_show(input, index);

    XpJoinRow row = {evaluate_geometry(input), {.id = index}};

    if (!row.geometry)
        elog(ERROR, "an argument of the join has changed between two evaluations");
    return row;
}

static void set_latest(XpPlanInput *input, TupleTableSlot *slot, int64 position, XpJoinRow *row)
{
    input->latest = slot;
    input->position = position;
    input->shown = NULL;
    show_slot(input, slot);
    row->geometry = evaluate_geometry(input);
    row->continues = false;
}

bool xp_plan_input_fetch(XpPlanInput *input, XpJoinRow *row)
{
    TupleTableSlot *slot = ExecProcNode(input->plan);

    if (TupIsNull(slot))
        return false;
    set_latest(input, slot, input->position + 1, row);
    return true;
}

/* A saved row is its position, then its tuple. */
void xp_plan_input_save(const XpPlanInput *input, StringInfo bytes)
{
    MinimalTuple tuple = ExecCopySlotMinimalTuple(input->latest);

    appendBinaryStringInfoNT(bytes, (const char *)&input->position, sizeof input->position);
    appendBinaryStringInfoNT(bytes, (char *)tuple, (int)tuple->t_len);
    pfree(tuple);
}

void xp_plan_input_restore(XpPlanInput *input, char *bytes, XpJoinRow *row)
{
    int64 *position = (int64 *)bytes;

    set_latest(input, ExecStoreMinimalTuple((MinimalTuple)(position + 1), input->slot, false), *position, row);
}

/* The budget hears of the rows a few kilobytes at a time. */
static void count_bytes(XpPlanInput *input, XpContext *exec, size_t bytes)
{
    input->bytes += bytes;
    if (input->bytes - input->counted < BYTES_PER_COUNT)
        return;
    xp_context_hold(exec, (ssize_t)(input->bytes - input->counted));
    input->counted = input->bytes;
    input->is_full = input->bytes >= xp_context_room(exec) / input->share || input->count >= INT_MAX / 8;
}

XpHeldRow *xp_plan_input_hold(XpPlanInput *input, XpContext *exec)
{
    MemoryContext before = MemoryContextSwitchTo(input->memory);
    MinimalTuple tuple = ExecCopySlotMinimalTuple(input->latest);

    MemoryContextSwitchTo(before);
    if (input->count == input->capacity)
        input->rows = repalloc_huge(input->rows, (size_t)(input->capacity *= 2) * sizeof *input->rows);
    input->rows[input->count] = (XpHeldRow){tuple, input->position};
    count_bytes(input, exec, BYTES_PER_HELD_ROW + 2 * (size_t)tuple->t_len);
    return &input->rows[input->count++];
}

void xp_plan_input_drop_rows(XpPlanInput *input, XpContext *exec)
{
    xp_context_hold(exec, -(ssize_t)input->counted);
    input->bytes = input->counted = 0;
    input->is_full = false;
    ExecClearTuple(input->slot);
    MemoryContextReset(input->memory);
    input->count = 0;
    input->capacity = 256;
    input->rows = MemoryContextAlloc(input->memory, input->capacity * sizeof *input->rows);
    input->has_refused = false;
    input->rejected = NIL;
    input->shown = NULL;
}

void xp_plan_input_reset(XpPlanInput *input)
{
    ExecClearTuple(input->slot);

    *input = (XpPlanInput){input->plan, input->geometry, input->context, input->first_column, input->slot};
}
