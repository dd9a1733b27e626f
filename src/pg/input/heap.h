/*
 * Reads some columns of a whole heap table, with no executor. For a table of points, that one's scan and projection
 * would cost more than the join does. The caller sees to privileges and row security.
 */
#ifndef XP_PG_INPUT_HEAP_H
#define XP_PG_INPUT_HEAP_H

#include "pg/compat.h"

#include "access/heapam.h"
#include "utils/rel.h"

#include "base/env.h"

#define XP_HEAP_READ_AHEAD 768 /* bytes */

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

/* It walks a row once, where heap_getattr would for each column from the first of varying length. */
XP_INLINE bool xp_heap_next(const XpHeapScan *heap, NullableDatum *values)
{
    HeapTuple row = heap_getnext(heap->scan, ForwardScanDirection);

    if (!row)
        return false;

    const char *data = (const char *)row->t_data + row->t_data->t_hoff;
    size_t offset = heap->fixed_end;

    xp_prefetch(data - XP_HEAP_READ_AHEAD, 2 * (size_t)XP_CACHE_LINE); /* a page is filled from its end */
    if (HeapTupleHasNulls(row) || HeapTupleHeaderGetNatts(row->t_data) < heap->offset_count) {
        for (int i = 0; i < heap->count; i++)
            values[i].value = heap_getattr(row, heap->columns[i], heap->type, &values[i].isnull);
        return true;
    }
    for (int i = heap->fixed_count; i < heap->offset_count; i++) {
        const FormData_pg_attribute *column = TupleDescAttr(heap->type, i);

        heap->offsets[i] = offset = att_align_pointer(offset, column->attalign, column->attlen, data + offset);
        offset = att_addlength_pointer(offset, column->attlen, data + offset);
    }
    for (int i = 0; i < heap->count; i++) {
        int column = heap->columns[i] - 1;

        values[i] = (NullableDatum){fetchatt(TupleDescAttr(heap->type, column), data + heap->offsets[column]), false};
    }
    return true;
}

#endif
