#include "pg/site.h"

#include "access/detoast.h"
#include "access/toast_compression.h"
#include "nodes/primnodes.h"

#include "geom/pglz.h"
#include "pg/arguments.h"
#include "pg/problem.h"
#include "pg/settings.h"

#define PROBE_PARTS_GUESS 1000

static void release(void *owner)
{
    XpSite *site = owner;

    xp_cache_release(&site->cache);
    xp_index_clear(&site->small);
    xp_heap_clear(&site->memos);
    xp_heap_clear(&site->task.grid_heap);
}

static void drain(XpOutput *output, XpEnv *env)
{
    XpSite *site = (XpSite *)((char *)output - offsetof(XpSite, output));

    xp_output_deliver(env, output, site->sink, site->sink_self);
}

static bool is_constant(const FmgrInfo *info, int index)
{
    const FuncExpr *call = (FuncExpr *)info->fn_expr;

    return call && IsA(call, FuncExpr) && index < list_length(call->args) && IsA(list_nth(call->args, index), Const);
}

static void start_afresh(XpSite *site, FmgrInfo *info, XpOperation operation)
{
    XpCall *call = site->call ? site->call : xp_call_create(info->fn_mcxt);

    xp_call_reset(call);
    call->budget.limit = xp_settings_memory();
    call->at_hand = "an argument";
    *site = (XpSite){.call = call,
                     .query = xp_settings_query(operation),
                     .output.drain = drain,
                     .constant = {is_constant(info, 0), is_constant(info, 1)},
                     .warned = site->warned};
    xp_task_init(&site->task, &call->env, &site->query);
    xp_cache_init(&site->cache, &call->env);
    xp_heap_init(&site->memos, &call->budget);
    xp_index_init(&site->small, &call->budget);
    call->release = release;
    call->owner = site;
}

XpSite *xp_site_enter(FunctionCallInfo fcinfo, XpOperation operation, int dims, unsigned solids)
{
    FmgrInfo *info = fcinfo->flinfo;

    if (!info->fn_extra)
        info->fn_extra = MemoryContextAllocZero(info->fn_mcxt, sizeof(XpSite));

    XpSite *site = info->fn_extra;

    if (!site->call || site->busy || site->call->budget.limit != xp_settings_memory())
        start_afresh(site, info, operation);
    site->busy = true;
    site->space_settled = false;
    site->query.space = (XpSpace){.dims = dims, .dims_given = dims};
    site->query.solids = solids;
    xp_heap_clear(&site->memos);
    return site;
}

static void complain(const XpSite *site, const XpOperand *o, XpProblem problem)
{
    xp_fault_raise(&(XpFault){.problem = problem, .where = o->name, .srid = o->header.srid}, &site->query, o->side);
}

static struct varlena *expand_pglz(XpEnv *env, const struct varlena *value)
{
    size_t size = VARDATA_COMPRESSED_GET_EXTSIZE(value), packed_size = VARSIZE(value) - VARHDRSZ_COMPRESSED;
    char *packed = palloc_extended(packed_size + XP_PGLZ_SLACK, MCXT_ALLOC_HUGE);
    struct varlena *expanded = palloc_extended(VARHDRSZ + size + XP_PGLZ_SLACK, MCXT_ALLOC_HUGE);

    memcpy(packed, (const char *)value + VARHDRSZ_COMPRESSED, packed_size);
    SET_VARSIZE(expanded, VARHDRSZ + (xp_pglz_expand(env, packed, packed_size, VARDATA(expanded), size) ? size : 0));
    pfree(packed);
    return expanded;
}

/* A stream that is not sound gives no bytes, which the reader then refuses. */
static void expand(const XpSite *site, XpOperand *o)
{
    struct varlena *stored = (struct varlena *)DatumGetPointer(o->datum);

    if (o->expanded)
        return;

    struct varlena *value = VARATT_IS_EXTERNAL(stored) ? detoast_external_attr(stored) : stored;

    if (!VARATT_IS_COMPRESSED(value))
        o->expanded = value;
    else if (VARDATA_COMPRESSED_GET_COMPRESS_METHOD(value) == TOAST_PGLZ_COMPRESSION_ID)
        o->expanded = expand_pglz(site->task.env, value);
    else
        o->expanded = detoast_attr(value);
    if (value != stored && value != o->expanded)
        pfree(value);
}

static void read_header(const XpSite *site, XpOperand *o)
{
    expand(site, o);

    XpProblem problem = xp_read_header(VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded), &o->header);

    if (problem)
        complain(site, o, problem);
}

static size_t expanded_size(Datum datum)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(datum);

    return VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value) ? toast_raw_datum_size(datum) : VARSIZE_ANY(value);
}

static void recognise(XpSite *site, XpOperand *o)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(o->datum);
    bool known = false;

    /* Only a pointer to disk names its value for good. */
    if (VARATT_IS_EXTERNAL(value) && !VARATT_IS_EXTERNAL_ONDISK(value)) {
        expand(site, o);
        value = o->expanded;
    }
    o->entry = xp_cache_enter(&site->cache, o->side, value, site->constant[o->side] && !o->expanded, &known);
    if (!known) {
        read_header(site, o);
        o->entry->header = o->header;
    }
    o->header = o->entry->header;
}

static XpShapes *read_row(XpSite *site, XpOperand *o)
{
    XpShapes *shapes = &site->scratch[o->side];

    expand(site, o);
    xp_shapes_undo(shapes, (XpShapesMark){0});
    shapes->dims = site->query.space.dims;
    shapes->memos = &site->memos;
    xp_object_begin(site->task.env, shapes);

    XpProblem problem =
        xp_read_row(site->task.env, shapes, &site->task.face, &site->query.space, xp_query_role(&site->query, o->side),
                    VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded));

    if (problem)
        complain(site, o, problem);
    return shapes;
}

void xp_site_end_object(XpSite *site, XpSide side, const char *name)
{
    XpGaps gaps;
    XpProblem problem = xp_task_end_object(&site->task, &site->scratch[side], xp_query_role(&site->query, side), &gaps);

    if (problem == XP_OPEN_SOLID)
        xp_fault_raise(&(XpFault){problem, name, 0, gaps.edge, gaps.share, false}, &site->query, side);
    if (problem)
        xp_warn_capped(&site->warned, 1, name);
}

static void decode(XpSite *site, XpOperand *o)
{
    uint32 reading = site->query.space.dims << 2 | site->query.solids;
    XpProblem misfit = xp_space_check(&site->query.space, &o->header);
    XpEntry *entry = o->entry;

    if (misfit)
        complain(site, o, misfit);
    if (!entry || entry->reading != reading) {
        o->shapes = read_row(site, o);
        xp_site_end_object(site, o->side, o->name);
    }
    if (entry && entry->reading != reading) {
        site->query.indexed = o->side;
        xp_index_clear(&entry->index);
        xp_index_add(site->task.env, &entry->index,
                     xp_index_freeze(site->task.env, &entry->index, &site->query, o->shapes));
        entry->reading = reading;
        entry->built = false;
        entry->extent = xp_object_extent(o->shapes->objects.at);
    }
    if (entry)
        o->shapes = entry->index.chunks.at->shapes;
}

bool xp_site_read_pair(XpSite *site, FunctionCallInfo fcinfo, XpOperand *operands)
{
    size_t sizes[] = {expanded_size(PG_GETARG_DATUM(0)), expanded_size(PG_GETARG_DATUM(1))};

    if (sizes[XP_A] + sizes[XP_B] >= XP_CACHE_MIN_BYTES)
        xp_cache_make_room(&site->cache, sizes[XP_A] + sizes[XP_B]);
    for (XpSide side = XP_A; side <= XP_B; side++) {
        operands[side] = (XpOperand){.side = side,
                                     .name = side == XP_A ? "the first argument" : "the second argument",
                                     .datum = PG_GETARG_DATUM(side)};
        if (sizes[side] >= XP_CACHE_MIN_BYTES)
            recognise(site, &operands[side]);
        else
            read_header(site, &operands[side]);
    }
    if (operands[XP_A].header.is_empty || operands[XP_B].header.is_empty)
        return false;
    xp_space_settle(&site->query.space, &operands[XP_A].header);
    decode(site, &operands[XP_A]);
    decode(site, &operands[XP_B]);
    return true;
}

XpShapes *xp_site_read_one(XpSite *site, Datum geometry, XpSide side, const char *name)
{
    XpOperand operand = {.side = side, .name = name, .datum = geometry};

    read_header(site, &operand);
    if (!site->space_settled)
        xp_space_settle(&site->query.space, &operand.header);
    site->space_settled |= !operand.header.is_empty;
    return operand.header.is_empty ? NULL : read_row(site, &operand);
}

static XpIndex *index_of(XpSite *site, const XpOperand *o)
{
    XpEnv *env = site->task.env;
    XpIndex *index = o->entry ? &o->entry->index : &site->small;

    if (o->entry && o->entry->built)
        return index;
    if (o->entry) {
        o->entry->built = true;
    } else {
        xp_index_clear(index);
        xp_index_add(env, index, xp_index_freeze(env, index, &site->query, o->shapes));
    }
    index->probe_parts = PROBE_PARTS_GUESS;
    xp_index_build(env, index, &site->query, NULL);
    return index;
}

static XpBox extent_of(const XpOperand *o)
{
    return o->entry ? o->entry->extent : xp_object_extent(o->shapes->objects.at);
}

void xp_site_join(XpSite *site, XpOperand *operands, XpSink *sink, void *self)
{
    XpSide indexed = operands[XP_A].shapes->parts.count > operands[XP_B].shapes->parts.count ? XP_A : XP_B;
    XpBox a = extent_of(&operands[XP_A]), b = extent_of(&operands[XP_B]);

    if (!xp_box_meets(&a, &b))
        return;
    site->query.indexed = indexed;
    site->sink = sink;
    site->sink_self = self;
    xp_task_run(&site->task, index_of(site, &operands[indexed]), operands[xp_other_side(indexed)].shapes,
                &site->output);
    drain(&site->output, site->task.env);
}
