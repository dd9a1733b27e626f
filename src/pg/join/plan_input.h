/* One input of the planner join: the rows of its plan, of which some are held in memory at a time. */
#ifndef XP_PG_JOIN_PLAN_INPUT_H
#define XP_PG_JOIN_PLAN_INPUT_H

#include "pg/context.h"
#include "pg/join/sweep.h"

#include "nodes/execnodes.h"

typedef struct XpHeldRow {
    MinimalTuple tuple;
    int64 position; /* in the plan's output */
    uint32 pairs;   /* found in its latest probe */
    uint32 hash;    /* of its keys */
    bool has_geometry, refused;
    bool by_keys; /* it was paired by those, and not by the engine */
} XpHeldRow;

typedef struct XpPlanInput {
    /* Set by the scan. */
    PlanState *plan;
    ExprState *geometry;
    ExprContext *context; /* with the scan tuple */
    int first_column;     /* in that */
    TupleTableSlot *slot; /* for a held row */

    /* Rows come from the sweep, if there is one; else from the recording, once that is whole; else from the plan. */
    XpSweep *sweep;
    Tuplestorestate *recording;
    bool replaying, ended;
    int64 next_position;

    MemoryContext memory; /* of the held rows */
    XpHeldRow *rows;
    int count, capacity;
    size_t bytes, counted; /* that they take, and of those how many the call knows of */
    List *refused;         /* their indices */
    MinimalTuple shown;    /* the one that is in the scan tuple, if any */
} XpPlanInput;

/* Puts the next row in the scan tuple, copies it into `memory`, and evaluates its geometry. False at the end. */
bool xp_plan_input_fetch(XpPlanInput *input, MemoryContext memory, XpHeldRow *row, Datum *geometry);

/* Adds a fetched row to a sweep. `scratch` is a buffer. */
void xp_plan_input_stage(const XpHeldRow *row, Datum geometry, XpEnv *env, XpSweep *sweep, XpSweepSide side,
                         StringInfo scratch);

/* Holds a row that was fetched into input->memory. It stays in place until the next is held. */
XpHeldRow *xp_plan_input_hold(XpPlanInput *input, XpHeldRow row);

/* Are the held rows within one part in so many of what the backend's other calls leave? */
bool xp_plan_input_has_room(XpPlanInput *input, XpContext *exec, size_t share);
void xp_plan_input_drop_rows(XpPlanInput *input, XpContext *exec);

/* Puts a held row in the scan tuple, or with a negative index NULLs. */
void xp_plan_input_show(XpPlanInput *input, int index);

/* Shows a held row that has a geometry, and evaluates that again. */
Datum xp_plan_input_geometry(XpPlanInput *input, int index);

/* Leaves just what the scan has set. The held rows' memory is the caller's to free. */
void xp_plan_input_reset(XpPlanInput *input);

#endif
