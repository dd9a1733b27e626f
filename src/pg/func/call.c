#include "pg/func/call.h"

#include "nodes/primnodes.h"

#include "pg/arguments.h"
#include "pg/input/detoast.h"
#include "pg/settings.h"

#define PROBE_PRIMITIVES_GUESS 1000
#define CALLS_PER_CHECK 64 /* for room, while nothing new comes: entries grow as they are searched */
#define LARGE_SHARE 64     /* of the limit: the scratch for such a value is not kept */

static bool is_constant(const FmgrInfo *info, int index)
{
    const FuncExpr *expression = (FuncExpr *)info->fn_expr;

    return expression && IsA(expression, FuncExpr) && index < list_length(expression->args) &&
           IsA(list_nth(expression->args, index), Const);
}

static XpCall *create_call(FmgrInfo *info)
{
    XpCall *call = MemoryContextAlloc(info->fn_mcxt, sizeof *call);

    *call = (XpCall){.constant = {is_constant(info, 0), is_constant(info, 1)}};
    xp_workspace_retain(info->fn_mcxt);
    return call;
}

XpCall *xp_call_enter(FunctionCallInfo fcinfo, XpOperation operation, int dims, unsigned solids)
{
    FmgrInfo *info = fcinfo->flinfo;
    XpCall *call = info->fn_extra;

    if (!call) {
        info->fn_extra = call = create_call(info);
        call->query = xp_settings_query(operation);
    }
    call->work = xp_workspace_enter(&call->query);
    call->caller = XP_PLAIN_FUNCTION;
    call->space_settled = false;
    call->query.space = (XpSpace){.dims = dims, .dims_given = dims};
    call->query.solids = solids;
    return call;
}

static void raise_for(const XpCall *call, const XpOperand *o, XpErrorKind error)
{
    xp_fault_raise(&(XpFault){error, o->name, call->caller, o->header.srid}, &call->query, o->side);
}

static void expand(const XpCall *call, XpOperand *o)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(o->datum);

    if (!o->expanded)
        o->expanded = VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)
                          ? xp_expand(call->work->worker.env, o->datum)
                          : value;
}

static void read_header(const XpCall *call, XpOperand *o)
{
    expand(call, o);

    XpErrorKind error = xp_read_header(VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded), &o->header);

    if (error)
        raise_for(call, o, error);
}

/* All that decides how an argument is decoded and indexed, but for the dims that the arguments themselves settle. */
static uint32 use_of(const XpQuery *query, XpSide side)
{
    return query->operation << 8 | query->solids << 4 | query->space.dims_given << 1 | side;
}

static void recognise(XpCall *call, XpOperand *o)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(o->datum);
    bool known = false;

    /* Only a pointer to disk names its value for good. */
    if (VARATT_IS_EXTERNAL(value) && !VARATT_IS_EXTERNAL_ONDISK(value)) {
        expand(call, o);
        value = o->expanded;
    }
    o->entry = xp_cache_enter(&call->work->cache, (XpCacheKey){value, use_of(&call->query, o->side)},
                              &call->bookmarks[o->side], call->constant[o->side] && !o->expanded, &known);
    if (!known) {
        read_header(call, o);
        o->entry->header = o->header;
    }
    o->header = o->entry->header;
}

static XpShapes *read_row(XpCall *call, XpOperand *o)
{
    XpShapes *shapes = &call->work->scratch[o->side];

    expand(call, o);
    xp_shapes_undo(shapes, (XpShapesMark){0});
    shapes->dims = call->query.space.dims;
    shapes->memos = &call->work->memos;
    xp_object_begin(call->work->worker.env, shapes);

    XpErrorKind error =
        xp_read_row(call->work->worker.env, shapes, &call->work->worker.face, &call->query.space,
                    xp_query_role(&call->query, o->side), VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded));

    if (error)
        raise_for(call, o, error);
    return shapes;
}

XpErrorKind xp_call_end_object(XpCall *call, XpSide side, const char *name)
{
    XpWorkspace *work = call->work;
    XpGaps gaps;
    XpErrorKind error =
        xp_worker_end_object(&work->worker, &work->scratch[side], xp_query_role(&call->query, side), &gaps);

    if (error == XP_OPEN_SOLID)
        xp_fault_raise(&(XpFault){error, name, call->caller, 0, gaps}, &call->query, side);
    if (error)
        xp_warn_gaps(&call->warned, error, 1, name);
    return error;
}

static void fill_entry(XpCall *call, XpOperand *o)
{
    XpEnv *env = call->work->worker.env;
    XpEntry *entry = o->entry;
    const XpShapes *shapes = read_row(call, o);

    entry->warning = xp_call_end_object(call, o->side, o->name);
    call->query.build_side = o->side;
    xp_build_clear(&entry->index);
    xp_build_add(env, &entry->index, xp_build_freeze(env, &entry->index, &call->query, shapes));
    entry->dims = shapes->dims;
    entry->built = false;
    entry->extent = xp_object_extent(shapes->objects.at);
    if (entry->index.arena.bytes > env->arena->budget->limit / LARGE_SHARE)
        xp_workspace_shrink(call->work, o->side);
}

static void decode(XpCall *call, XpOperand *o)
{
    XpErrorKind mismatch = xp_space_check(&call->query.space, &o->header);

    if (mismatch)
        raise_for(call, o, mismatch);
    if (!o->entry) {
        o->shapes = read_row(call, o);
        xp_call_end_object(call, o->side, o->name);
    } else {
        if (o->entry->dims != call->query.space.dims)
            fill_entry(call, o);
        if (o->entry->warning)
            xp_warn_gaps(&call->warned, o->entry->warning, 1, o->name);
        o->shapes = o->entry->index.chunks.at->shapes;
    }
    call->types[o->side] |= o->shapes->objects.at->types;
}

bool xp_call_read_pair(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operands)
{
    size_t new_bytes = 0;

    call->caller = call->query.operation == XP_PAIRS ? XP_PREDICATE : XP_PAIR_FUNCTION;
    for (XpSide side = XP_A; side <= XP_B; side++) {
        XpOperand *o = &operands[side];
        size_t size = xp_expanded_size(PG_GETARG_DATUM(side));

        *o = (XpOperand){.side = side,
                         .name = side == XP_A ? "the first argument" : "the second argument",
                         .datum = PG_GETARG_DATUM(side)};
        if (size >= XP_CACHE_MIN_BYTES)
            recognise(call, o);
        else
            read_header(call, o);
        new_bytes += o->entry && !o->entry->dims ? size : 0;
    }
    if (new_bytes || call->work->cache.clock % CALLS_PER_CHECK == 0)
        xp_cache_make_room(&call->work->cache, new_bytes);
    if (operands[XP_A].header.is_empty || operands[XP_B].header.is_empty)
        return false;
    xp_space_settle(&call->query.space, &operands[XP_A].header);
    decode(call, &operands[XP_A]);
    decode(call, &operands[XP_B]);
    if (call->query.solids)
        xp_warn_if_no_faces(&call->warned, &call->query, call->types);
    return true;
}

XpShapes *xp_call_read_one(XpCall *call, Datum geometry, XpSide side, const char *name)
{
    XpOperand operand = {.side = side, .name = name, .datum = geometry};
    size_t size = xp_expanded_size(geometry);

    if (size >= XP_CACHE_MIN_BYTES)
        xp_cache_make_room(&call->work->cache, size);
    read_header(call, &operand);
    if (!call->space_settled)
        xp_space_settle(&call->query.space, &operand.header);
    call->space_settled |= !operand.header.is_empty;
    return operand.header.is_empty ? NULL : read_row(call, &operand);
}

static XpBuildSide *index_of(XpCall *call, const XpOperand *o)
{
    XpEnv *env = call->work->worker.env;
    XpBuildSide *index = o->entry ? &o->entry->index : &call->work->small;

    if (o->entry && o->entry->built)
        return index;
    if (o->entry) {
        o->entry->built = true;
    } else {
        xp_build_clear(index);
        xp_build_add(env, index, xp_build_freeze(env, index, &call->query, o->shapes));
    }
    index->probe_primitives = PROBE_PRIMITIVES_GUESS;
    xp_build_build(env, index, &call->query, NULL);
    return index;
}

static XpBox extent_of(const XpOperand *o)
{
    return o->entry ? o->entry->extent : xp_object_extent(o->shapes->objects.at);
}

void xp_call_join(XpCall *call, XpOperand *operands, XpSink *sink, void *self)
{
    XpSide build = operands[XP_A].shapes->primitives.count > operands[XP_B].shapes->primitives.count ? XP_A : XP_B;
    XpBox a = extent_of(&operands[XP_A]), b = extent_of(&operands[XP_B]);

    if (!xp_box_meets(&a, &b))
        return;
    call->query.build_side = build;
    call->work->sink = sink;
    call->work->sink_self = self;
    xp_worker_run(&call->work->worker, index_of(call, &operands[build]), operands[xp_other_side(build)].shapes,
                  &call->work->output);
    xp_output_deliver(call->work->worker.env, &call->work->output, sink, self);
}
