#include "pg/input/heap.h"

XpHeapScan xp_heap_begin(Relation table, Snapshot snapshot, const AttrNumber *columns, int count)
{
    XpHeapScan heap = {table_beginscan(table, snapshot, 0, NULL), RelationGetDescr(table), columns, count};

    for (int i = 0; i < count; i++)
        heap.offset_count = Max(heap.offset_count, columns[i]);
    heap.offsets = palloc(heap.offset_count * sizeof *heap.offsets);
    for (; heap.fixed_count < heap.offset_count; heap.fixed_count++) {
        const FormData_pg_attribute *column = TupleDescAttr(heap.type, heap.fixed_count);

        if (column->attlen < 0)
            break;
        heap.offsets[heap.fixed_count] = att_align_nominal(heap.fixed_end, column->attalign);
        heap.fixed_end = heap.offsets[heap.fixed_count] + column->attlen;
    }
    return heap;
}
