/* The rows of one side of a table function, read with the caller's snapshot, privileges and row-level security. */
#ifndef XP_PG_INPUT_SOURCE_H
#define XP_PG_INPUT_SOURCE_H

#include "pg/input/heap.h"
#include "pg/input/labels.h"
#include "pg/input/selection.h"

#include "executor/execdesc.h"
#include "lib/stringinfo.h"

#include "exec/chunk.h"

typedef enum XpReadOrder {
    XP_ROW_BY_ROW, /* each row is taken as an object */
    XP_AS_STORED,  /* rows that share a key are known to come together */
    XP_SORTED,     /* they are brought together */
} XpReadOrder;

typedef struct XpSource {
    XpSideArguments side;
    XpSelection selection;
    int column_count;                     /* that it gives; the attributes are the last */
    XpLabels *labels[XP_MOST_ATTRIBUTES]; /* of those that are; to be set before it is opened */
    PlannedStmt *plan;
    double rows, bytes; /* estimates */
    bool counted;       /* they are those of a whole table, and so can be trusted */
    bool grouped;       /* equal keys come together, and `continues` tells of it */

    /* The current row. */
    Datum geometry;
    XpKey key;
    double attributes[XP_MOST_ATTRIBUTES];
    const double *intervals; /* in their place, for a hole */
    uint32 attribute_count;
    XpErrorKind fault; /* XP_NULL_KEY or XP_NO_SUCH_HOLE, if it is no row to join */
    bool continues, ended;
    int64 position;

    QueryDesc *running;
    XpHeapScan heap; /* if that plan would only scan a table, which this then does in its place */
    AttrNumber heap_columns[2 + XP_MOST_ATTRIBUTES];
    NullableDatum columns[2 + XP_MOST_ATTRIBUTES];
    MemoryContext row_memory;
    bool has_used_row_memory;
    XpKey previous;
    StringInfoData previous_text;
} XpSource;

void xp_source_plan(XpSource *source, const XpSideArguments *side);

/* Its pushed-down condition, and any index that its plan goes by. NULL if it has no such condition. */
const char *xp_source_describe(const XpSource *source);

/* Has one of its tables got a new file since the snapshot was taken, in which that sees no rows? */
bool xp_source_was_replaced(const XpSource *source, Snapshot snapshot);

/* Starts, under the active snapshot, and reads the first row. */
void xp_source_open(XpSource *source, XpReadOrder order);

/* Moves to the next row that has a geometry, or a fault. */
void xp_source_next(XpSource *source);

/* Takes the rows after that one, as xp_heap_take_plain does, if each is an object with nothing but an integer key. */
size_t xp_source_take_plain(XpSource *source, XpPlainRow rows[MaxHeapTuplesPerPage]);

void xp_source_close(XpSource *source);

/* The bytes of TOAST, once expanded, for each row of a table. */
double xp_toast_bytes_per_row(Oid table);

#endif
