#include "pg/func/call.h"

#include "nodes/primnodes.h"

#include "pg/arguments.h"
#include "pg/input/detoast.h"
#include "pg/settings.h"

#define PROBE_PARTS_GUESS 1000
#define CALLS_PER_CHECK 64 /* for room, while nothing new comes: entries grow as they are searched */
#define LARGE_SHARE 64     /* of the limit: the scratch for such a value is not kept */

static bool is_constant(const FmgrInfo *info, int index)
{
    const FuncExpr *call = (FuncExpr *)info->fn_expr;

    return call && IsA(call, FuncExpr) && index < list_length(call->args) && IsA(list_nth(call->args, index), Const);
}

static XpSite *create_site(FmgrInfo *info)
{
    XpSite *site = MemoryContextAlloc(info->fn_mcxt, sizeof *site);

    *site = (XpSite){.constant = {is_constant(info, 0), is_constant(info, 1)}};
    xp_workspace_retain(info->fn_mcxt);
    return site;
}

XpSite *xp_site_enter(FunctionCallInfo fcinfo, XpOperation operation, int dims, unsigned solids)
{
    FmgrInfo *info = fcinfo->flinfo;
    XpSite *site = info->fn_extra;

    if (!site) {
        info->fn_extra = site = create_site(info);
        site->query = xp_settings_query(operation);
    }
    site->work = xp_workspace_enter(&site->query);
    site->caller = XP_PLAIN_FUNCTION;
    site->space_settled = false;
    site->query.space = (XpSpace){.dims = dims, .dims_given = dims};
    site->query.solids = solids;
    return site;
}

static void complain(const XpSite *site, const XpOperand *o, XpProblem problem)
{
    xp_fault_raise(&(XpFault){problem, o->name, site->caller, o->header.srid}, &site->query, o->side);
}

static void expand(const XpSite *site, XpOperand *o)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(o->datum);

    if (!o->expanded)
        o->expanded = VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)
                          ? xp_expand(site->work->task.env, o->datum)
                          : value;
}

static void read_header(const XpSite *site, XpOperand *o)
{
    expand(site, o);

    XpProblem problem = xp_read_header(VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded), &o->header);

    if (problem)
        complain(site, o, problem);
}

/* All that decides how an argument is decoded and indexed, but for the dims that the arguments themselves settle. */
static uint32 use_of(const XpQuery *query, XpSide side)
{
    return query->operation << 8 | query->solids << 4 | query->space.dims_given << 1 | side;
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
    o->entry = xp_cache_enter(&site->work->cache, (XpCacheKey){value, use_of(&site->query, o->side)},
                              &site->bookmarks[o->side], site->constant[o->side] && !o->expanded, &known);
    if (!known) {
        read_header(site, o);
        o->entry->header = o->header;
    }
    o->header = o->entry->header;
}

static XpShapes *read_row(XpSite *site, XpOperand *o)
{
    XpShapes *shapes = &site->work->scratch[o->side];

    expand(site, o);
    xp_shapes_undo(shapes, (XpShapesMark){0});
    shapes->dims = site->query.space.dims;
    shapes->memos = &site->work->memos;
    xp_object_begin(site->work->task.env, shapes);

    XpProblem problem =
        xp_read_row(site->work->task.env, shapes, &site->work->task.face, &site->query.space,
                    xp_query_role(&site->query, o->side), VARDATA_ANY(o->expanded), VARSIZE_ANY_EXHDR(o->expanded));

    if (problem)
        complain(site, o, problem);
    return shapes;
}

XpProblem xp_site_end_object(XpSite *site, XpSide side, const char *name)
{
    XpWorkspace *work = site->work;
    XpGaps gaps;
    XpProblem problem = xp_task_end_object(&work->task, &work->scratch[side], xp_query_role(&site->query, side), &gaps);

    if (problem == XP_OPEN_SOLID)
        xp_fault_raise(&(XpFault){problem, name, site->caller, 0, gaps}, &site->query, side);
    if (problem)
        xp_warn_gaps(&site->warned, problem, 1, name);
    return problem;
}

static void fill_entry(XpSite *site, XpOperand *o)
{
    XpEnv *env = site->work->task.env;
    XpEntry *entry = o->entry;
    const XpShapes *shapes = read_row(site, o);

    entry->warning = xp_site_end_object(site, o->side, o->name);
    site->query.indexed = o->side;
    xp_index_clear(&entry->index);
    xp_index_add(env, &entry->index, xp_index_freeze(env, &entry->index, &site->query, shapes));
    entry->dims = shapes->dims;
    entry->built = false;
    entry->extent = xp_object_extent(shapes->objects.at);
    if (entry->index.heap.bytes > env->heap->budget->limit / LARGE_SHARE)
        xp_workspace_shrink(site->work, o->side);
}

static void decode(XpSite *site, XpOperand *o)
{
    XpProblem misfit = xp_space_check(&site->query.space, &o->header);

    if (misfit)
        complain(site, o, misfit);
    if (!o->entry) {
        o->shapes = read_row(site, o);
        xp_site_end_object(site, o->side, o->name);
    } else {
        if (o->entry->dims != site->query.space.dims)
            fill_entry(site, o);
        if (o->entry->warning)
            xp_warn_gaps(&site->warned, o->entry->warning, 1, o->name);
        o->shapes = o->entry->index.chunks.at->shapes;
    }
    site->types[o->side] |= o->shapes->objects.at->types;
}

bool xp_site_read_pair(XpSite *site, FunctionCallInfo fcinfo, XpOperand *operands)
{
    size_t new_bytes = 0;

    site->caller = site->query.operation == XP_PAIRS ? XP_PREDICATE : XP_PAIR_FUNCTION;
    for (XpSide side = XP_A; side <= XP_B; side++) {
        XpOperand *o = &operands[side];
        size_t size = xp_expanded_size(PG_GETARG_DATUM(side));

        *o = (XpOperand){.side = side,
                         .name = side == XP_A ? "the first argument" : "the second argument",
                         .datum = PG_GETARG_DATUM(side)};
        if (size >= XP_CACHE_MIN_BYTES)
            recognise(site, o);
        else
            read_header(site, o);
        new_bytes += o->entry && !o->entry->dims ? size : 0;
    }
    if (new_bytes || site->work->cache.clock % CALLS_PER_CHECK == 0)
        xp_cache_make_room(&site->work->cache, new_bytes);
    if (operands[XP_A].header.is_empty || operands[XP_B].header.is_empty)
        return false;
    xp_space_settle(&site->query.space, &operands[XP_A].header);
    decode(site, &operands[XP_A]);
    decode(site, &operands[XP_B]);
    if (site->query.solids)
        xp_warn_if_no_faces(&site->warned, &site->query, site->types);
    return true;
}

XpShapes *xp_site_read_one(XpSite *site, Datum geometry, XpSide side, const char *name)
{
    XpOperand operand = {.side = side, .name = name, .datum = geometry};
    size_t size = xp_expanded_size(geometry);

    if (size >= XP_CACHE_MIN_BYTES)
        xp_cache_make_room(&site->work->cache, size);
    read_header(site, &operand);
    if (!site->space_settled)
        xp_space_settle(&site->query.space, &operand.header);
    site->space_settled |= !operand.header.is_empty;
    return operand.header.is_empty ? NULL : read_row(site, &operand);
}

static XpIndex *index_of(XpSite *site, const XpOperand *o)
{
    XpEnv *env = site->work->task.env;
    XpIndex *index = o->entry ? &o->entry->index : &site->work->small;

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
    site->work->sink = sink;
    site->work->sink_self = self;
    xp_task_run(&site->work->task, index_of(site, &operands[indexed]), operands[xp_other_side(indexed)].shapes,
                &site->work->output);
    xp_output_deliver(site->work->task.env, &site->work->output, sink, self);
}
