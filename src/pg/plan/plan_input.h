/* One input of the planner join: the rows of its plan, of which some are held in memory at a time. */
#ifndef XP_PG_JOIN_PLAN_INPUT_H
#define XP_PG_JOIN_PLAN_INPUT_H

#include "pg/join/driver.h"

#include "nodes/execnodes.h"

typedef struct XpHeldRow {
    MinimalTuple tuple;
    int64 position; /* in the plan's output */
    uint32 pairs;   /* found in its latest probe */
    uint32 hash;    /* of its keys */
    uint8 refusal;  /* the XpErrorKind for which the engine left it out, if it did */
    bool rejected;  /* and no other query is left to try */
    bool has_geometry;
    bool by_keys; /* it was paired by those, and not by the engine */
} XpHeldRow;

typedef struct XpPlanInput {
    /* Set by the scan. */
    PlanState *plan;
    ExprState *geometry;
    ExprContext *context; /* with the scan tuple */
    int first_column;     /* in that */
    TupleTableSlot *slot; /* for a held row */

    TupleTableSlot *latest; /* the row that was last read */
    int64 position;         /* its own, from 1 */

    MemoryContext memory; /* of the held rows */
    XpHeldRow *rows;
    int count, capacity;
    size_t bytes, counted; /* that they take, and of those how many the call knows of */
    size_t share;          /* they may take 1/share of what the backend's other calls leave */
    bool is_full, has_refused;
    List *rejected;     /* their indices */
    MinimalTuple shown; /* the one that is in the scan tuple, if any */
} XpPlanInput;

/* As in XpJoinMethods. A row that is fetched or restored is put in the scan tuple. */
bool xp_plan_input_fetch(XpPlanInput *input, XpJoinRow *row);
void xp_plan_input_save(const XpPlanInput *input, StringInfo bytes);
void xp_plan_input_restore(XpPlanInput *input, char *bytes, XpJoinRow *row);

/* Holds a copy of the latest row. The result stays in place until the next is held. */
XpHeldRow *xp_plan_input_hold(XpPlanInput *input, XpContext *exec);
void xp_plan_input_drop_rows(XpPlanInput *input, XpContext *exec);

/* Puts a held row in the scan tuple, or with a negative index NULLs. */
void xp_plan_input_show(XpPlanInput *input, int index);

/* Shows a held row that has a geometry, and evaluates that again. Its key is its index. */
XpJoinRow xp_plan_input_row(XpPlanInput *input, int index);

/* Leaves just what the scan has set. The held rows' memory is the caller's to free. */
void xp_plan_input_reset(XpPlanInput *input);

#endif
