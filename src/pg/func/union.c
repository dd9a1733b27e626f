/* The aggregate xpred_union_mass. */
#include "pg/errors.h"
#include "pg/rows.h"
#include "pg/settings.h"
#include "pg/func/call.h"

#include "storage/buffile.h"

#include "geom/aligned.h"
#include "algo/mass/union.h"

#define BLOCK_BYTES (XP_BLOCK_BOXES * sizeof(XpBox))

_Static_assert(BLOCK_BYTES % BLCKSZ == 0, "blocks of boxes must be whole blocks of a BufFile");

/* PostGIS's box3d and box2d, as it passes them. */
typedef struct Box3d {
    double lo[3], hi[3];
    int32 srid;
} Box3d;

typedef struct Box2d {
    uint16 flags;
    double xmin, xmax, ymin, ymax;
} Box2d;

/* What the groups with whole blocks share. It lasts until their memory context is reset. */
typedef struct Store {
    XpContext *exec;
    MemoryContext context;
    XpBlockFile blocks;
    BufFile *file;
    struct Store *next, **link;
    MemoryContextCallback on_reset;
} Store;

/* A group's latest boxes are in the aggregate's own memory, so that a hash of many small groups can spill. */
typedef struct BoxGroup {
    XpSpace space;
    XpBox bounds, *rest;
    int rest_count, rest_capacity;
    Store *store;
    XpBoxList list;
    bool measured;
    double result[3];
} BoxGroup;

static Store *stores;

static void seek(Store *store, int64_t offset)
{
    if (BufFileSeekBlock(store->file, offset * (long)(BLOCK_BYTES / BLCKSZ)) != 0)
        ereport(ERROR, errcode_for_file_access(), errmsg("could not seek in a temporary file of xpred_union_mass"));
}

static void close_file(Datum argument)
{
    Store *store = (Store *)DatumGetPointer(argument);

    if (store->file)
        BufFileClose(store->file);
    store->file = NULL;
}

static void write_block(void *self, int64_t offset, const XpBox *boxes)
{
    Store *store = self;

    if (!store->file) {
        MemoryContext before = MemoryContextSwitchTo(store->context);

        store->file = BufFileCreateTemp(false);
        MemoryContextSwitchTo(before);
    }
    seek(store, offset);
    BufFileWrite(store->file, (void *)boxes, BLOCK_BYTES);
}

static void read_block(void *self, int64_t offset, XpBox *boxes)
{
    Store *store = self;

    seek(store, offset);
    if (BufFileRead(store->file, boxes, BLOCK_BYTES) != BLOCK_BYTES)
        ereport(ERROR, errcode_for_file_access(), errmsg("could not read a temporary file of xpred_union_mass"));
}

static void forget_store(void *argument)
{
    Store *store = argument;

    *store->link = store->next;
    if (store->next)
        store->next->link = store->link;
}

static Store *store_in(FunctionCallInfo fcinfo)
{
    MemoryContext context;
    int kind = AggCheckCallContext(fcinfo, &context);
    Store *store = stores;

    while (store && store->context != context)
        store = store->next;
    if (store)
        return store;
    store = MemoryContextAlloc(context, sizeof *store);
    *store = (Store){
        xp_context_create(context),          context, {write_block, read_block, store, 0}, NULL, stores, &stores,
        {.func = forget_store, .arg = store}};
    store->exec->culprit = "the union";
    if (stores)
        stores->link = &store->next;
    stores = store;
    MemoryContextRegisterResetCallback(context, &store->on_reset);

    /* A window gives no notice before it resets its memory, so there the boxes must fit in the limit. */
    if (kind == AGG_CONTEXT_AGGREGATE)
        AggRegisterCallback(fcinfo, close_file, PointerGetDatum(store));
    else
        store->blocks.write = NULL;
    return store;
}

static void reject_box(const BoxGroup *group, XpErrorKind kind, int32 srid)
{
    xp_raise_input_error(&(XpInputError){.kind = kind, .srid = srid},
                         &(XpErrorSource){.name = "a box", .query = &(XpQuery){.space = group->space}});
}

/* Checks a new box's space against the group's, which it makes if this is the first. */
static BoxGroup *group_for(FunctionCallInfo fcinfo, int dims, int32 srid)
{
    BoxGroup *group = PG_ARGISNULL(0) ? NULL : (BoxGroup *)PG_GETARG_POINTER(0);
    MemoryContext context;

    if (!group) {
        if (!AggCheckCallContext(fcinfo, &context))
            elog(ERROR, "xpred_union_mass called outside an aggregate");
        group = MemoryContextAlloc(context, sizeof *group);
        *group = (BoxGroup){.space = {dims, false, srid}, .bounds = XP_EMPTY_BOX, .rest_capacity = 4};
        group->rest = MemoryContextAlloc(context, group->rest_capacity * sizeof(XpBox));
    }

    XpErrorKind mismatch = xp_space_check(&group->space, &(XpHeader){.srid = srid, .has_z = dims == 3});

    if (mismatch)
        reject_box(group, mismatch, srid);
    return group;
}

static void make_room(FunctionCallInfo fcinfo, BoxGroup *group)
{
    if (group->rest_capacity < XP_BLOCK_BOXES) {
        group->rest_capacity *= 2;
        group->rest = repalloc(group->rest, group->rest_capacity * sizeof(XpBox));
        return;
    }
    if (!group->store)
        group->store = store_in(fcinfo);
    if (!group->store->blocks.write)
        xp_workspace_yield(2 * BLOCK_BYTES);
    xp_list_add(&group->store->exec->env, &group->list, &group->store->blocks, group->rest, XP_BLOCK_BOXES);
    group->rest_count = 0;
}

static Datum add_box(FunctionCallInfo fcinfo, const double *p, const double *q, int dims, int32 srid)
{
    BoxGroup *group = group_for(fcinfo, dims, srid);
    XpBox box = XP_UNIT_HEIGHT;
    bool flat = false;

    for (int k = 0; k < dims; k++) {
        if (!isfinite(p[k]) || !isfinite(q[k]))
            reject_box(group, XP_NOT_FINITE, srid);
        box.lo[k] = Min(p[k], q[k]);
        box.hi[k] = Max(p[k], q[k]);
        flat |= p[k] == q[k];
    }
    if (flat)
        PG_RETURN_POINTER(group);
    if (group->rest_count == group->rest_capacity)
        make_room(fcinfo, group);
    group->rest[group->rest_count++] = box;
    group->measured = false;
    xp_box_include(&group->bounds, &box);
    PG_RETURN_POINTER(group);
}

static Datum unchanged(FunctionCallInfo fcinfo)
{
    fcinfo->isnull = PG_ARGISNULL(0);
    return PG_GETARG_DATUM(0);
}

PG_FUNCTION_INFO_V1(xpred_union_add_box3d);
Datum xpred_union_add_box3d(PG_FUNCTION_ARGS)
{
    const Box3d *box = (Box3d *)PG_GETARG_POINTER(1);

    if (PG_ARGISNULL(1))
        return unchanged(fcinfo);

    /* A box3d's text has no SRID, so a restored table has lost it. A box without one goes with any. */
    BoxGroup *group = PG_ARGISNULL(0) ? NULL : (BoxGroup *)PG_GETARG_POINTER(0);

    if (group && !group->space.srid)
        group->space.srid = box->srid;
    return add_box(fcinfo, box->lo, box->hi, 3, group && !box->srid ? group->space.srid : box->srid);
}

PG_FUNCTION_INFO_V1(xpred_union_add_box2d);
Datum xpred_union_add_box2d(PG_FUNCTION_ARGS)
{
    Box2d box;

    if (PG_ARGISNULL(1))
        return unchanged(fcinfo);
    memcpy(&box, PG_GETARG_POINTER(1), sizeof box);
    return add_box(fcinfo, (double[]){box.xmin, box.ymin}, (double[]){box.xmax, box.ymax}, 2, 0);
}

PG_FUNCTION_INFO_V1(xpred_union_add_geometry);
Datum xpred_union_add_geometry(PG_FUNCTION_ARGS)
{
    if (PG_ARGISNULL(1))
        return unchanged(fcinfo);

    XpCall *call = xp_call_enter_plain(fcinfo, 0);
    XpShapes *shapes = xp_call_read_one(call, PG_GETARG_DATUM(1), XP_ANY_TYPE, "a geometry");
    XpBox box;

    xp_call_leave(call);
    if (!shapes)
        return unchanged(fcinfo);
    xp_object_end(shapes, true);
    if (!xp_object_as_box(shapes, shapes->objects.at, &box))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("a geometry is not an axis-aligned box or rectangle"),
                errhint(shapes->dims == 2 ? "The area of a union of other polygons is ST_Area(ST_Union(geom))."
                                          : "The volumes of other solids come from xpred_mass. They add up to that of "
                                            "the union if gpu_overlay finds no overlap among them."));
    return add_box(fcinfo, box.lo, box.hi, shapes->dims, call->query.space.srid);
}

static void measure(FunctionCallInfo fcinfo, BoxGroup *group)
{
    bool in_window = AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_WINDOW;

    if (!fcinfo->flinfo->fn_extra)
        fcinfo->flinfo->fn_extra = xp_context_create(fcinfo->flinfo->fn_mcxt);

    XpContext *own = fcinfo->flinfo->fn_extra, *exec = group->store ? group->store->exec : own;
    XpUnion input = {.list = &group->list,
                     .rest = group->rest,
                     .rest_count = group->rest_count,
                     .bounds = group->bounds,
                     .dims = group->space.dims,
                     .threads = group->store ? xp_settings_threads() : 1,
                     .consume = !in_window,
                     .file = group->store ? &group->store->blocks : NULL,
                     .pool = &exec->pool,
                     .done = &exec->done};

    if (group->store) {
        xp_workspace_yield(exec->budget.limit / 4);
        xp_context_begin_phase(exec, 1, "measuring the union");
    }
    xp_union_measure(&exec->env, &input, group->result);
    *exec->phase = '\0';
    group->measured = true;
}

PG_FUNCTION_INFO_V1(xpred_union_final);
Datum xpred_union_final(PG_FUNCTION_ARGS)
{
    BoxGroup *group = (BoxGroup *)PG_GETARG_POINTER(0);
    XpTuple tuple = {0};

    if (!group->measured)
        measure(fcinfo, group);
    for (int i = 0; i < 3; i++)
        xp_put_float(&tuple, group->result[i]);
    return xp_tuple_return(fcinfo, &tuple);
}
