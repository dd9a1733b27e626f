/* Results as SQL rows. */
#ifndef XP_PG_ROWS_H
#define XP_PG_ROWS_H

#include "pg/compat.h"

#include "funcapi.h"
#include "lib/stringinfo.h"

#include "io/write.h"
#include "exec/query.h"

#define XP_MAX_COLUMNS 32

#define XP_WORD_SIZE 24 /* of the text of an XP_WORD_COLUMN, with a one-byte header */

/* A row in the making, column by column. */
typedef struct XpTuple {
    int count;
    Datum values[XP_MAX_COLUMNS];
    bool nulls[XP_MAX_COLUMNS];
} XpTuple;

static inline void xp_put(XpTuple *tuple, Datum value, bool is_null)
{
    XP_ASSERT(tuple->count < XP_MAX_COLUMNS);
    tuple->values[tuple->count] = value;
    tuple->nulls[tuple->count++] = is_null;
}

/* NULL if the string is NULL or empty. */
static inline void xp_put_string(XpTuple *tuple, const char *string)
{
    xp_put(tuple, string ? CStringGetTextDatum(string) : 0, !string || !*string);
}

/* NULL if the value is NaN. */
static inline void xp_put_float(XpTuple *tuple, double value)
{
    xp_put(tuple, Float8GetDatum(value), isnan(value));
}

/* NULL if the number is 0. */
static inline void xp_put_number(XpTuple *tuple, int32 number)
{
    xp_put(tuple, Int32GetDatum(number), number == 0);
}

/* Makes a virtual row of an empty slot, without copying what its values point to. */
static inline TupleTableSlot *xp_slot_fill(TupleTableSlot *slot, const Datum *values, const bool *nulls)
{
    for (int i = 0, count = slot->tts_tupleDescriptor->natts; i < count; i++) {
        slot->tts_values[i] = values[i];
        slot->tts_isnull[i] = nulls[i];
    }
    return ExecStoreVirtualTuple(slot);
}

/* Makes a function return a set, which starts empty. */
void xp_set_begin(FunctionCallInfo fcinfo);

/* The row as a function's composite result, or as one of its set. */
Datum xp_tuple_return(FunctionCallInfo fcinfo, XpTuple *tuple);
void xp_tuple_store(FunctionCallInfo fcinfo, XpTuple *tuple);

/* Makes the buffer a varlena of `size` bytes, and returns where they go. */
char *xp_varlena_in(StringInfo buffer, size_t size);

/* A geometry, in a buffer that the next use overwrites. */
Datum xp_geometry_datum(StringInfo buffer, XpOutputGeometry geometry, const XpSpace *space);

/* A point, a line or a polygon, by the number of its corners. */
static inline XpStoredType xp_convex_type(size_t count)
{
    return count == 1 ? XP_STORED_POINT : count == 2 ? XP_STORED_LINE : XP_STORED_POLYGON;
}

static inline XpOutputGeometry xp_convex_geometry(const double *points, size_t count)
{
    return (XpOutputGeometry){xp_convex_type(count), count, .points = points};
}

static inline int xp_key_columns(const XpOp *op)
{
    return __builtin_popcount(XP_ALL_KEYS & ~op->omitted_keys);
}

/* The number, from 1, of one of those, by its bit; or 0 if it is omitted. */
static inline AttrNumber xp_key_column(const XpOp *op, unsigned bit)
{
    return (AttrNumber)(op->omitted_keys & bit ? 0 : 1 + __builtin_popcount((bit - 1) & ~op->omitted_keys));
}

/* Makes the rows of an operation. */
typedef struct XpRowWriter {
    const XpQuery *query;         /* to be set before the first row */
    int key_count;                /* of the columns that come before the operation's own */
    uint8 key_bits[4];            /* of each of those, as in exec/op.h */
    int count;                    /* of the values that it gives */
    int8 columns[XP_MAX_COLUMNS]; /* which each is, from 0; or -1 for one that nobody reads, and that is left NULL */
    XpColumn own[XP_MAX_COLUMNS]; /* the operation's, at hand */
    StringInfoData keys[2], geometry;
    char words[XP_MAX_COLUMNS][XP_WORD_SIZE];
    const ReturnSetInfo *set; /* for xp_writer_store */
} XpRowWriter;

/* It gives the first columns, as many as the type has. */
void xp_writer_init(XpRowWriter *writer, const XpOp *op, bool keyed, TupleDesc type);

/* The row's values are in the writer's buffers, which the next row overwrites. */
void xp_writer_form(XpRowWriter *writer, const XpResult *result, Datum *values, bool *nulls);

/* A sink that adds each row to the writer's `set`. */
void xp_writer_store(void *writer, const XpResult *result);

#endif
