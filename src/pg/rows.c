#include "pg/rows.h"

#include "access/htup_details.h"
#include "utils/tuplestore.h"

static void require_columns(int count, TupleDesc descriptor)
{
    if (descriptor->natts > count)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("the xpred library is older than its SQL definitions"), errhint("Start a new session."));
}

Datum xp_tuple_return(FunctionCallInfo fcinfo, XpTuple *tuple)
{
    TupleDesc descriptor;

    if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "return type must be a row type");
    require_columns(tuple->count, descriptor);
    return HeapTupleGetDatum(heap_form_tuple(descriptor, tuple->values, tuple->nulls));
}

/* This is InitMaterializedSRF without a look-up of the row type, which a lateral call would pay for at each row. */
void xp_set_begin(FunctionCallInfo fcinfo)
{
    ReturnSetInfo *set = (ReturnSetInfo *)fcinfo->resultinfo;

    if (!set || !IsA(set, ReturnSetInfo) || !(set->allowedModes & SFRM_Materialize) || !set->expectedDesc)
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("set-valued function called in context that cannot accept a set"));

    MemoryContext before = MemoryContextSwitchTo(set->econtext->ecxt_per_query_memory);

    set->returnMode = SFRM_Materialize;
    set->setResult = tuplestore_begin_heap(set->allowedModes & SFRM_Materialize_Random, false, work_mem);
    MemoryContextSwitchTo(before);
}

void xp_tuple_store(FunctionCallInfo fcinfo, XpTuple *tuple)
{
    const ReturnSetInfo *set = (ReturnSetInfo *)fcinfo->resultinfo;

    require_columns(tuple->count, set->expectedDesc);
    tuplestore_putvalues(set->setResult, set->expectedDesc, tuple->values, tuple->nulls);
}

char *xp_varlena_in(StringInfo buffer, size_t size)
{
    if (!AllocSizeIsValid(size + VARHDRSZ + 1))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED), errmsg("a result is larger than 1 GB"));
    if (size + VARHDRSZ >= (size_t)buffer->maxlen) {
        enlargeStringInfo(buffer, (int)size + VARHDRSZ);
        xp_advise_huge_pages(buffer->data, size);
    }
    SET_VARSIZE(buffer->data, size + VARHDRSZ);
    return VARDATA(buffer->data);
}

Datum xp_geometry_datum(StringInfo buffer, XpOutputGeometry geometry, const XpSpace *space)
{
    xp_geometry_write(&geometry, space, xp_varlena_in(buffer, xp_geometry_size(&geometry, space)));
    return PointerGetDatum(buffer->data);
}

static Datum key_text(StringInfo buffer, const XpKey *key)
{
    if (key->text)
        memcpy(xp_varlena_in(buffer, key->length), key->text, key->length);
    else
        SET_VARSIZE(buffer->data, VARHDRSZ + pg_lltoa(key->id, VARDATA(buffer->data)));
    return PointerGetDatum(buffer->data);
}

void xp_writer_init(XpRowWriter *writer, const XpOp *op, bool keyed, TupleDesc type)
{
    writer->key_count = keyed ? xp_key_columns(op) : 0;
    XP_EACH_BIT (i, XP_ALL_KEYS & ~op->omitted_keys)
        writer->key_bits[xp_key_column(op, 1U << i) - 1] = 1U << i;
    writer->count = type->natts;
    require_columns(writer->key_count + (int)op->column_count, type);
    for (int i = 0; i < writer->count; i++)
        writer->columns[i] = (int8)i;
    for (size_t i = 0; i < op->column_count; i++)
        writer->own[i] = op->columns[i];
    for (int side = 0; side < 2 && keyed; side++)
        initStringInfo(&writer->keys[side]);
    initStringInfo(&writer->geometry);
}

static NullableDatum key_column(XpRowWriter *writer, const XpResult *result, unsigned bit)
{
    XpSide side = bit & XP_KEYS_OF(XP_A) ? XP_A : XP_B;
    const XpKey *key = &result->keys[side];

    return bit & XP_ID_OF(side) ? (NullableDatum){Int64GetDatum(key->id), key->text}
                                : (NullableDatum){key_text(&writer->keys[side], key), side && writer->query->lacks_b};
}

static Datum word_text(char *buffer, const char *word)
{
    size_t length = 0;

    for (; word[length]; length++)
        buffer[1 + length] = word[length];
    XP_ASSERT(length < XP_WORD_SIZE);
    SET_VARSIZE_SHORT(buffer, 1 + length);
    return PointerGetDatum(buffer);
}

XP_INLINE NullableDatum geometry_column(XpRowWriter *writer, const XpOutputGeometry *geometry)
{
    const XpSpace *space = &writer->query->space;

    if (geometry->type == XP_STORED_POINT)
        SET_VARSIZE(writer->geometry.data,
                    VARHDRSZ + xp_point_write(geometry->points, space, VARDATA(writer->geometry.data)));
    else if (geometry->count)
        xp_geometry_write(geometry, space, xp_varlena_in(&writer->geometry, xp_geometry_size(geometry, space)));
    return (NullableDatum){PointerGetDatum(writer->geometry.data), !geometry->count};
}

XP_INLINE NullableDatum own_column(XpRowWriter *writer, const XpResult *result, unsigned index)
{
    const XpColumn *column = &writer->own[index];
    const void *field = (const char *)result + column->offset;

    switch (column->type) {
    case XP_NUMBER_COLUMN:
        return (NullableDatum){Int32GetDatum(*(const int32_t *)field), *(const int32_t *)field == 0};
    case XP_INTEGER_COLUMN:
        return (NullableDatum){Int32GetDatum(*(const int32_t *)field), *(const int32_t *)field == XP_NULL_INTEGER};
    case XP_BIGINT_COLUMN:
        return (NullableDatum){Int64GetDatum(*(const int64_t *)field), false};
    case XP_FLOAT_COLUMN:
        return (NullableDatum){Float8GetDatum(*(const double *)field), isnan(*(const double *)field)};
    case XP_BOOL_COLUMN:
        return (NullableDatum){BoolGetDatum(*(const bool *)field), false};
    case XP_WORD_COLUMN:
        return (NullableDatum){word_text(writer->words[index], column->words[*(const uint8_t *)field]), false};
    case XP_LINE_COLUMN:
        return geometry_column(writer,
                               &(XpOutputGeometry){XP_STORED_LINE, result->point_count, field, .has_m = result->has_m});
    case XP_CONVEX_COLUMN:
        return geometry_column(writer,
                               &(XpOutputGeometry){xp_convex_type(result->point_count), result->point_count, field});
    }
    pg_unreachable();
}

void xp_writer_form(XpRowWriter *writer, const XpResult *result, Datum *values, bool *nulls)
{
    for (int i = 0, count = writer->count, keys = writer->key_count; i < count; i++) {
        int column = (int)writer->columns[i];
        NullableDatum datum = column >= keys ? own_column(writer, result, column - keys)
                              : column >= 0  ? key_column(writer, result, writer->key_bits[column])
                                             : (NullableDatum){0, true};

        values[i] = datum.value;
        nulls[i] = datum.isnull;
    }
}

void xp_writer_store(void *self, const XpResult *result)
{
    XpRowWriter *writer = self;
    XpTuple tuple;

    xp_writer_form(writer, result, tuple.values, tuple.nulls);
    tuplestore_putvalues(writer->set->setResult, writer->set->expectedDesc, tuple.values, tuple.nulls);
}
