#include "pg/join/plan_input.h"

#include "executor/executor.h"

#include "pg/input/detoast.h"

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
    if (index >= 0 && input->shown == input->rows[index].tuple)
        return;
    input->shown = index < 0 ? NULL : input->rows[index].tuple;
    if (index < 0)
        ExecStoreAllNullTuple(input->slot);
    else
        ExecStoreMinimalTuple(input->rows[index].tuple, input->slot, false);
    show_slot(input, input->slot);
}

static Datum evaluate_geometry(const XpPlanInput *input, bool *is_null)
{
    ResetExprContext(input->context);
    return ExecEvalExprSwitchContext(input->geometry, input->context, is_null);
}

Datum xp_plan_input_geometry(XpPlanInput *input, int index)
{
    bool is_null;

    xp_plan_input_show(input, index);

    Datum geometry = evaluate_geometry(input, &is_null);

    if (is_null)
        elog(ERROR, "an argument of the join has changed between two evaluations");
    return geometry;
}

/* In a sweep, a row is its position, then its tuple. */
void xp_plan_input_stage(const XpHeldRow *row, Datum geometry, XpEnv *env, XpSweep *sweep, XpSweepSide side,
                         StringInfo scratch)
{
    XpBox extent = row->has_geometry ? xp_extent_of(env, geometry) : XP_EMPTY_BOX;

    resetStringInfo(scratch);
    appendBinaryStringInfoNT(scratch, (char *)&row->position, sizeof row->position);
    appendBinaryStringInfoNT(scratch, (char *)row->tuple, (int)row->tuple->t_len);
    xp_sweep_add(sweep, side, scratch, &extent, false);
}

static TupleTableSlot *read_sweep(XpPlanInput *input)
{
    int64 *row = (int64 *)xp_sweep_next(input->sweep);

    if (!row)
        return NULL;
    input->next_position = *row;
    return ExecStoreMinimalTuple((MinimalTuple)(row + 1), input->slot, false);
}

static TupleTableSlot *read_row(XpPlanInput *input)
{
    if (input->sweep)
        return read_sweep(input);
    if (input->replaying)
        return tuplestore_gettupleslot(input->recording, true, false, input->slot) ? input->slot : NULL;

    TupleTableSlot *slot = ExecProcNode(input->plan);

    if (input->recording && !TupIsNull(slot))
        tuplestore_puttupleslot(input->recording, slot);
    return TupIsNull(slot) ? NULL : slot;
}

bool xp_plan_input_fetch(XpPlanInput *input, MemoryContext memory, XpHeldRow *row, Datum *geometry)
{
    TupleTableSlot *slot = read_row(input);
    bool is_null;

    input->ended = !slot;
    if (!slot)
        return false;
    show_slot(input, slot);
    input->shown = NULL;
    *geometry = evaluate_geometry(input, &is_null);

    MemoryContext before = MemoryContextSwitchTo(memory);

    *row = (XpHeldRow){ExecCopySlotMinimalTuple(slot), input->next_position++, .has_geometry = !is_null};
    MemoryContextSwitchTo(before);
    return true;
}

XpHeldRow *xp_plan_input_hold(XpPlanInput *input, XpHeldRow row)
{
    if (input->count == input->capacity)
        input->rows = repalloc_huge(input->rows, (size_t)(input->capacity *= 2) * sizeof *input->rows);
    input->bytes += BYTES_PER_HELD_ROW + 2 * (size_t)row.tuple->t_len;
    input->rows[input->count] = row;
    return &input->rows[input->count++];
}

bool xp_plan_input_has_room(XpPlanInput *input, XpContext *exec, size_t share)
{
    if (input->bytes - input->counted < BYTES_PER_COUNT)
        return true;
    xp_context_hold(exec, (ssize_t)(input->bytes - input->counted));
    input->counted = input->bytes;
    return input->bytes < xp_context_room(exec) / share && input->count < INT_MAX / 8;
}

void xp_plan_input_drop_rows(XpPlanInput *input, XpContext *exec)
{
    xp_context_hold(exec, -(ssize_t)input->counted);
    input->bytes = input->counted = 0;
    ExecClearTuple(input->slot);
    MemoryContextReset(input->memory);
    input->count = 0;
    input->capacity = 256;
    input->rows = MemoryContextAlloc(input->memory, input->capacity * sizeof *input->rows);
    input->refused = NIL;
    input->shown = NULL;
}

void xp_plan_input_reset(XpPlanInput *input)
{
    ExecClearTuple(input->slot);
    if (input->recording)
        tuplestore_end(input->recording);
    *input = (XpPlanInput){input->plan, input->geometry, input->context, input->first_column, input->slot};
}
