#include "pg/input/heap.h"

#include "pgstat.h"
#include "storage/bufmgr.h"

#include "pg/input/detoast.h"

#define READ_AHEAD 768 /* bytes */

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

/* Sets the offsets, and returns where they count from; or NULL if one of those columns is NULL, or newer than the row.
 */
XP_INLINE const char *walk(const XpHeapScan *heap, HeapTupleHeader row)
{
    const char *data = (const char *)row + row->t_hoff;
    size_t offset = heap->fixed_end;

    xp_prefetch(data - READ_AHEAD, 2 * (size_t)XP_CACHE_LINE); /* a page is filled from its end */
    if (HeapTupleHeaderGetNatts(row) < heap->offset_count)
        return NULL;
    for (int i = 0; row->t_infomask & HEAP_HASNULL && i < heap->offset_count; i++)
        if (att_isnull(i, row->t_bits))
            return NULL;
    for (int i = heap->fixed_count; i < heap->offset_count; i++) {
        const FormData_pg_attribute *column = TupleDescAttr(heap->type, i);

        heap->offsets[i] = offset = att_align_pointer(offset, column->attalign, column->attlen, data + offset);
        if (i + 1 < heap->offset_count)
            offset = att_addlength_pointer(offset, column->attlen, data + offset);
    }
    return data;
}

/* It walks a row once, where heap_getattr would for each column from the first of varying length. */
bool xp_heap_next(const XpHeapScan *heap, NullableDatum *values)
{
    HeapTuple row = heap_getnext(heap->scan, ForwardScanDirection);
    const char *data = row ? walk(heap, row->t_data) : NULL;

    for (int i = 0; row && i < heap->count; i++) {
        int column = heap->columns[i] - 1;

        values[i].isnull = false;
        values[i].value = data ? fetchatt(TupleDescAttr(heap->type, column), data + heap->offsets[column])
                               : heap_getattr(row, column + 1, heap->type, &values[i].isnull);
    }
    return row;
}

/* In page mode the scan holds a pin, and has listed the rows that are visible. It goes on after `rs_cindex`. */
size_t xp_heap_take_plain(const XpHeapScan *shared, XpPlainRow rows[MaxHeapTuplesPerPage])
{
    const XpHeapScan heap = *shared;
    HeapScanDesc scan = (HeapScanDesc)heap.scan;

    if (!(heap.scan->rs_flags & SO_ALLOW_PAGEMODE) || !BufferIsValid(scan->rs_cbuf))
        return 0;

    Page page = BufferGetPage(scan->rs_cbuf);
    const size_t *geometry = &heap.offsets[heap.columns[0] - 1], *key = &heap.offsets[heap.columns[heap.count - 1] - 1];
    int key_length = heap.count > 1 ? TupleDescAttr(heap.type, heap.columns[1] - 1)->attlen : 0;
    int first = (int)scan->rs_cindex + 1, most = (int)scan->rs_ntuples - first, count = 0;

    for (; count < most; count++) {
        const char *data =
            walk(&heap, (HeapTupleHeader)PageGetItem(page, PageGetItemId(page, scan->rs_vistuples[first + count])));

        if (!data || !xp_is_plain(PointerGetDatum(data + *geometry)))
            break;

        int64 id = key_length == 8   ? *(const int64 *)(data + *key)
                   : key_length == 4 ? *(const int32 *)(data + *key)
                   : key_length == 2 ? *(const int16 *)(data + *key)
                                     : 0;

        rows[count] = (XpPlainRow){id, VARDATA_ANY(data + *geometry), VARSIZE_ANY_EXHDR(data + *geometry)};
    }
    for (int i = 0; i < count; i++)
        pgstat_count_heap_getnext(heap.scan->rs_rd);
    scan->rs_cindex += count;
    return count;
}
