#include "pg/func/call.h"

#include "nodes/primnodes.h"

#include "pg/arguments.h"
#include "pg/input/detoast.h"
#include "pg/input/cache_key.h"
#include "pg/settings.h"
#include "pg/srid.h"

#include "io/peek.h"
#include "exec/cached.h"

#define PROBE_PRIMITIVES_GUESS 1000
#define CALLS_PER_CHECK 64 /* for room, while nothing new comes: entries grow as they are searched */
#define LEAST_STREAMED (1 << 20)
#define HEADER_WINDOW 8192
#define LARGE_SHARE 64 /* of the limit: the scratch for such a value is not kept */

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

XpCall *xp_call_enter(FunctionCallInfo fcinfo, XpCaller caller, const XpOp *op, int dims, unsigned solids)
{
    FmgrInfo *info = fcinfo->flinfo;
    XpCall *call = info->fn_extra;

    if (!call) {
        info->fn_extra = call = create_call(info);
        call->query = xp_settings_query(op);
        call->caller = caller;
    }
    call->work = xp_workspace_enter(call->query.simd);
    call->space_settled = false;
    call->query.space = (XpSpace){.dims = dims, .dims_given = dims};
    call->query.solids = solids;
    return call;
}

static void raise_for(const XpCall *call, const XpOperand *o, const XpInputError *error)
{
    xp_raise_input_error(error, &(XpErrorSource){o->name, call->caller, &call->query, o->role.types});
}

static void check(const XpCall *call, const XpOperand *o, XpErrorKind kind)
{
    if (kind)
        raise_for(call, o, &(XpInputError){.kind = kind, .srid = o->header.srid});
}

static void expand(const XpCall *call, XpOperand *o)
{
    if (!o->expanded)
        o->expanded = xp_is_plain(o->datum) ? (struct varlena *)DatumGetPointer(o->datum)
                                            : xp_detoast(xp_call_env(call), o->datum);
}

/* The decoder expands a TIN as it reads it, so only its start is expanded here. Returns whether that has been done. */
static bool read_packed_header(const XpCall *call, XpOperand *o)
{
    XpStoredGeometry packed = xp_fetch_packed(o->datum);
    char window[HEADER_WINDOW + XP_PGLZ_SLACK];

    if (!packed.bytes)
        return false;

    XpPglz z = xp_pglz_begin(packed.bytes, packed.packed_size, packed.size, window, HEADER_WINDOW);

    if (xp_pglz_fill(xp_call_env(call), &z) && xp_is_tin(window, z.end - window) &&
        !xp_read_header(window, z.end - window, &o->header))
        o->packed = packed;
    else
        o->expanded = xp_expand_packed(xp_call_env(call), packed);
    return o->packed.bytes;
}

static void read_header(const XpCall *call, XpOperand *o)
{
    if (!o->expanded && xp_expanded_size(o->datum) >= LEAST_STREAMED && read_packed_header(call, o))
        return;
    expand(call, o);
    check(call, o, xp_read_header(VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded), &o->header));
}

static bool has_name(const XpCall *call, XpOperand *o)
{
    if (!o->named.key.cache && !xp_name_value(call->work->exec, o->datum, &o->named.key))
        o->named.key.cache = NULL;
    return o->named.key.cache;
}

/* It leaves out the dims that the arguments themselves settle. */
static uint32 use_of(const XpQuery *query, XpSide side)
{
    return query->solids << 4 | query->space.dims_given << 1 | side;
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
    o->entry = xp_cache_enter(&call->work->cache, (XpCacheKey){value, call->query.op, use_of(&call->query, o->side)},
                              &call->bookmarks[o->side], call->constant[o->side] && !o->expanded, &known);
    if (!known) {
        if (!has_name(call, o) || !xp_cached_header(o->named.key, &o->header))
            read_header(call, o);
        o->entry->header = o->header;
    }
    o->header = o->entry->header;
    if (!known && call->caches_late)
        o->entry = NULL;
}

XpEntry *xp_call_recall(XpCall *call, FunctionCallInfo fcinfo, XpSide side)
{
    XpCacheKey key = {(struct varlena *)PG_GETARG_POINTER(side), call->query.op, use_of(&call->query, side)};

    return xp_cache_recall(&call->work->cache, key, &call->bookmarks[side]);
}

static XpChunk *begin_object(const XpCall *call, const XpOperand *o)
{
    XpChunk *chunk = &call->work->scratch[o->side];

    xp_chunk_reset(chunk, call->query.space.dims);
    *XP_PUSH(xp_call_env(call), chunk->features) = (XpFeature){0};
    xp_object_begin(xp_call_env(call), &chunk->shapes);
    return chunk;
}

static XpStoredGeometry bytes_of(const XpCall *call, XpOperand *o)
{
    if (o->packed.bytes)
        return o->packed;
    expand(call, o);
    return (XpStoredGeometry){VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded)};
}

static XpChunk *read_row(XpCall *call, XpOperand *o, bool may_weld)
{
    XpStoredGeometry row = bytes_of(call, o);
    XpChunk *chunk = begin_object(call, o);
    XpInputError error;

    row.is_alone = may_weld;
    if (!xp_decode_row(&call->work->decoder, &chunk->shapes, &call->query.space, o->role, &row, &error))
        raise_for(call, o, &error);
    return chunk;
}

static XpErrorKind report(XpCall *call, const XpOperand *o, const XpInputError *error)
{
    xp_report_input_error(&call->warned, error, &(XpErrorSource){o->name, call->caller, &call->query, o->role.types});
    return error->kind;
}

/* Returns the warning that it has given, if any. */
static XpErrorKind end_object(XpCall *call, const XpOperand *o)
{
    XpInputError error;

    return xp_decode_end(&call->work->decoder, &call->work->scratch[o->side].shapes, o->role, &error)
               ? XP_NO_ERROR
               : report(call, o, &error);
}

/* Decodes and ends an argument in its side's scratch, by way of the shared cache if it can. Returns the same. */
static XpErrorKind read_object(XpCall *call, XpOperand *o)
{
    bool is_named =
        has_name(call, o) && xp_find_named(call->work->exec, o->datum, &call->query.space, o->role, &o->named);
    XpStoredGeometry row = is_named && o->named.row ? (XpStoredGeometry){0} : bytes_of(call, o);
    XpInputError error;

    row.named = is_named ? &o->named : NULL;
    return xp_decode_alone(&call->work->decoder, begin_object(call, o), &call->query.space, o->role, &row, true, &error)
               ? XP_NO_ERROR
               : report(call, o, &error);
}

void xp_call_end_solid(XpCall *call, const char *name)
{
    end_object(call, &(XpOperand){.side = XP_A, .role = {.types = XP_AREAS, .solid = true}, .name = name});
}

static void fill_entry(XpCall *call, XpOperand *o)
{
    XpEnv *env = xp_call_env(call);
    XpEntry *entry = o->entry;
    const XpChunk *chunk = &call->work->scratch[o->side];

    entry->warning = read_object(call, o);
    call->query.build_side = o->side;
    xp_build_clear(&entry->build);
    xp_build_add(env, &entry->build, xp_build_freeze(env, &entry->build, &call->query, chunk));
    entry->dims = chunk->shapes.dims;
    entry->is_finished = false;
    entry->mesh = NULL;
    entry->extent = chunk->is_view ? chunk->sole.extent : xp_object_extent(&chunk->shapes, chunk->shapes.objects.at);
    if (entry->build.arena.bytes > env->arena->budget->limit / LARGE_SHARE)
        xp_workspace_shrink(call->work, o->side);
}

void xp_call_decode(XpCall *call, XpOperand *o)
{
    check(call, o, xp_space_check(&call->query.space, &o->header));
    if (!o->entry) {
        XpChunk *chunk = &call->work->scratch[o->side];

        read_object(call, o);

        xp_chunk_link(xp_call_env(call), chunk, &call->work->prepared);
        o->chunk = chunk;
    } else {
        if (o->entry->dims != call->query.space.dims)
            fill_entry(call, o);
        if (o->entry->warning)
            xp_warn_of_input(&call->warned, o->entry->warning, 1, o->name);
        o->chunk = &o->entry->build.chunks.at[0]->chunk;
    }
    call->types[o->side] |= o->chunk->shapes.objects.at->types;
}

static void open_operands(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operands, XpSide first, XpSide last)
{
    size_t new_bytes = 0;

    for (XpSide side = first; side <= last; side++) {
        XpOperand *o = &operands[side - first];
        size_t size = xp_expanded_size(PG_GETARG_DATUM(side));

        *o = (XpOperand){.side = side,
                         .role = xp_query_role(&call->query, side),
                         .name = xp_argument_name(side),
                         .datum = PG_GETARG_DATUM(side)};
        if (size >= XP_CACHE_MIN_BYTES)
            recognise(call, o);
        else
            read_header(call, o);
        new_bytes += size >= XP_CACHE_MIN_BYTES && !(o->entry && o->entry->dims) ? size : 0;
    }
    if (new_bytes || call->work->cache.clock % CALLS_PER_CHECK == 0)
        xp_cache_make_room(&call->work->cache, new_bytes);
}

void xp_call_open_pair(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operands)
{
    open_operands(call, fcinfo, operands, XP_A, XP_B);
}

void xp_call_open(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operand, XpSide side)
{
    open_operands(call, fcinfo, operand, side, side);
}

bool xp_call_read_first(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operand)
{
    xp_call_open(call, fcinfo, operand, XP_A);
    xp_space_settle(&call->query.space, &operand->header);
    if (!operand->header.is_empty)
        xp_call_decode(call, operand);
    return !operand->header.is_empty;
}

bool xp_call_read_pair(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operands)
{
    xp_call_open_pair(call, fcinfo, operands);
    if (operands[XP_A].header.is_empty || operands[XP_B].header.is_empty)
        return false;
    xp_space_settle(&call->query.space, &operands[XP_A].header);
    xp_query_require_one_unit(&call->query);
    xp_call_decode(call, &operands[XP_A]);
    xp_call_decode(call, &operands[XP_B]);
    if (call->query.solids)
        xp_warn_if_no_faces(&call->warned, &call->query, call->types);
    return true;
}

XpHeader xp_call_read_header(XpCall *call, Datum geometry, const char *name)
{
    XpOperand operand = {.name = name, .datum = geometry};

    read_header(call, &operand);
    return operand.header;
}

static XpShapes *read_one(XpCall *call, Datum geometry, XpRole role, const char *name, bool may_weld)
{
    XpOperand operand = {.side = XP_A, .role = role, .name = name, .datum = geometry};
    size_t size = xp_expanded_size(geometry);

    if (size >= XP_CACHE_MIN_BYTES)
        xp_cache_make_room(&call->work->cache, size);
    read_header(call, &operand);
    if (!call->space_settled)
        xp_space_settle(&call->query.space, &operand.header);
    call->space_settled |= !operand.header.is_empty;
    return operand.header.is_empty ? NULL : &read_row(call, &operand, may_weld)->shapes;
}

XpShapes *xp_call_read_one(XpCall *call, Datum geometry, unsigned types, const char *name)
{
    return read_one(call, geometry, (XpRole){.types = types}, name, false);
}

XpShapes *xp_call_read_as(XpCall *call, Datum geometry, XpRole role, const char *name)
{
    return read_one(call, geometry, role, name, false);
}

XpShapes *xp_call_read_beside(XpCall *call, XpOperand *o, int dims)
{
    XpSpace space = call->query.space;

    read_header(call, o);
    if (o->header.is_empty)
        return NULL;
    call->query.space = (XpSpace){dims ? dims : 2 + o->header.has_z, true, o->header.srid ? space.srid : 0};

    XpShapes *shapes = &read_row(call, o, false)->shapes;

    call->query.space = space;
    XP_EACH (chain, shapes->chains)
        o->types |= chain->type;
    return shapes;
}

XpShapes *xp_call_read_mesh(XpCall *call, Datum geometry, const char *name)
{
    return read_one(call, geometry, (XpRole){.types = XP_AREAS}, name, true);
}

bool xp_call_read_point(XpCall *call, Datum geometry, const char *name, double *point)
{
    const XpShapes *shapes = xp_call_read_one(call, geometry, XP_POINT, name);

    if (shapes && shapes->primitives.count > 1)
        XP_REFUSE(errmsg("%s has more than one point", name));
    if (shapes)
        memcpy(point, shapes->coords.at, shapes->dims * sizeof *point);
    return shapes;
}

static XpBuildSide *build_side_of(XpCall *call, const XpOperand *o)
{
    XpEnv *env = xp_call_env(call);
    XpBuildSide *build = o->entry ? &o->entry->build : &call->work->small;

    if (o->entry && o->entry->is_finished)
        return build;
    if (o->entry) {
        o->entry->is_finished = true;
    } else {
        xp_build_clear(build);
        xp_build_add(env, build, xp_build_freeze(env, build, &call->query, o->chunk));
    }
    build->probe_primitives = PROBE_PRIMITIVES_GUESS;
    xp_build_finish(env, build, &call->query);
    return build;
}

static XpBox extent_of(const XpOperand *o)
{
    return o->entry ? o->entry->extent : xp_object_extent(&o->chunk->shapes, o->chunk->shapes.objects.at);
}

typedef struct Relay {
    XpCall *call;
    void (*take_result)(void *self, const XpResult *result);
    void *self;
} Relay;

static void pass_on_result(void *relay, const XpResult *result)
{
    ((Relay *)relay)->take_result(((Relay *)relay)->self, result);
}

static void pass_on_warning(void *relay, const XpBadRow *row)
{
    xp_warn_of_input(&((Relay *)relay)->call->warned, row->error.kind, 1, xp_argument_name(row->side));
}

void xp_call_join(XpCall *call, const XpOperand *operands, void (*take_result)(void *self, const XpResult *result),
                  void *self)
{
    XpWorkspace *work = call->work;
    XpQuery *query = &call->query;
    XpBox a = xp_box_widened(extent_of(&operands[XP_A]), query->radius), b = extent_of(&operands[XP_B]);

    if (!xp_box_meets(&a, &b))
        return;
    query->build_side = xp_query_access(query) != XP_BY_RAYS && operands[XP_A].chunk->shapes.primitives.count >
                                                                    operands[XP_B].chunk->shapes.primitives.count
                            ? XP_A
                            : XP_B;
    work->sink = (XpSink){pass_on_result, pass_on_warning, &(Relay){call, take_result, self}};
    xp_worker_run(&work->worker, query, build_side_of(call, &operands[query->build_side]),
                  operands[xp_probe_side(query)].chunk, &work->output);
    xp_output_deliver(xp_call_env(call), &work->output, &work->sink);
}
