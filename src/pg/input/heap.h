/*
 * Reads some columns of a whole heap table, with no executor. For a table of points, that one's scan and projection
 * would cost more than the join does. The caller sees to privileges and row security.
 */
#ifndef XP_PG_INPUT_HEAP_H
#define XP_PG_INPUT_HEAP_H

#include "pg/compat.h"

#include "access/heapam.h"
#include "utils/rel.h"

#include "exec/batch.h"

typedef struct XpHeapScan {
    TableScanDesc scan;
    TupleDesc type;
    const AttrNumber *columns;
    int count;

    /* In a row with no NULL: where each column starts, up to the last that is read. So many are always there. */
    size_t *offsets, fixed_end;
    int offset_count, fixed_count;
} XpHeapScan;

XpHeapScan xp_heap_begin(Relation table, Snapshot snapshot, const AttrNumber *columns, int count);

bool xp_heap_next(const XpHeapScan *heap, NullableDatum *values);

/*
 * Takes the next rows of the current page, up to one that has a NULL among those columns, or a geometry that is not
 * plain. The first column is that geometry, and any second an integer key. Returns how many. They last until the next
 * row is read.
 */
size_t xp_heap_take_plain(const XpHeapScan *heap, XpPlainRow rows[MaxHeapTuplesPerPage]);

#endif
