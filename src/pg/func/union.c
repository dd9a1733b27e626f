/*
 * The aggregates xpred_union_mass and xpred_union. A group keeps boxes for as long as all its rows are boxes, since
 * those have a faster way. From its first other row on, it keeps rows, and the boxes become rows too.
 */
#include "pg/arguments.h"
#include "pg/errors.h"
#include "pg/func/build.h"
#include "pg/func/call.h"
#include "pg/func/store.h"
#include "pg/input/detoast.h"
#include "pg/rows.h"
#include "pg/settings.h"
#include "pg/srid.h"

#include "geom/aligned.h"

#define MOST_BOX_BYTES 4096 /* a larger geometry is not tried as a box */
#define MOST_FLAT_BOX_BYTES 256
#define MOST_OWN_BYTES (64 << 10) /* of rows in the aggregate's own memory */

/* PostGIS's box3d and box2d, as it passes them. */
typedef struct Box3d {
    double lo[3], hi[3];
    int32 srid;
} Box3d;

typedef struct Box2d {
    uint16 flags;
    double xmin, xmax, ymin, ymax;
} Box2d;

/* A group's first rows and latest boxes are in the aggregate's own memory, so that a hash of many small groups can
 * spill. */
typedef struct UnionGroup {
    XpSpace space;
    XpBox bounds, *rest;
    int rest_count, rest_capacity;
    XpStore *store;
    XpBoxList list;
    XpSetMember *members;
    size_t member_count, member_capacity, own_bytes;
    int64 rows;      /* of geometry so far, with NULLs */
    bool is_settled; /* some row was neither NULL nor empty, and so gave the space */
    bool is_section; /* its rows are multipolygons with Z, all at one level */
    double level;
    bool measured;
    double result[3];
} UnionGroup;

static void reject(const UnionGroup *group, XpErrorKind kind, int32 srid)
{
    xp_raise_input_error(&(XpInputError){.kind = kind, .srid = srid},
                         &(XpErrorSource){.name = "a row of the union", .query = &(XpQuery){.space = group->space}});
}

static UnionGroup *group_of(FunctionCallInfo fcinfo)
{
    return PG_ARGISNULL(0) ? NULL : (UnionGroup *)PG_GETARG_POINTER(0);
}

static UnionGroup *create_group(FunctionCallInfo fcinfo, int dims, int32 srid)
{
    MemoryContext context;

    if (!AggCheckCallContext(fcinfo, &context))
        elog(ERROR, "a step of a union was called outside an aggregate");

    UnionGroup *group = MemoryContextAlloc(context, sizeof *group);

    *group = (UnionGroup){.space = {dims, false, srid}, .bounds = XP_EMPTY_BOX, .rest_capacity = 4};
    group->rest = MemoryContextAlloc(context, group->rest_capacity * sizeof(XpBox));
    return group;
}

static bool is_flat(const double *p, const double *q, int dims)
{
    return p[0] == q[0] || p[1] == q[1] || (dims == 3 && p[2] == q[2]);
}

static void make_room(FunctionCallInfo fcinfo, UnionGroup *group)
{
    if (group->rest_capacity < XP_PAGE_BOXES) {
        group->rest_capacity *= 2;
        group->rest = repalloc(group->rest, group->rest_capacity * sizeof(XpBox));
        return;
    }
    if (!group->store)
        group->store = xp_store_of(fcinfo);
    if (!group->store->pages.write)
        xp_workspace_yield(2 * sizeof(XpBox) * XP_PAGE_BOXES);
    xp_list_add(&group->store->exec->env, &group->list, &group->store->pages, group->rest, XP_PAGE_BOXES);
    group->rest_count = 0;
}

/* Without a group, it makes one. */
static Datum add_box(FunctionCallInfo fcinfo, UnionGroup *group, const double *p, const double *q, int dims, int32 srid)
{
    XpBox box = XP_UNIT_HEIGHT;

    group = group ? group : create_group(fcinfo, dims, srid);
    group->is_settled = true;

    XpErrorKind mismatch = xp_space_check(&group->space, &(XpHeader){.srid = srid, .has_z = dims == 3});

    if (mismatch)
        reject(group, mismatch, srid);
    for (int k = 0; k < dims; k++) {
        if (!isfinite(p[k]) || !isfinite(q[k]))
            reject(group, XP_NOT_FINITE, srid);
        box.lo[k] = Min(p[k], q[k]);
        box.hi[k] = Max(p[k], q[k]);
    }
    if (is_flat(p, q, dims))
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
    UnionGroup *group = group_of(fcinfo);

    if (group && !group->space.srid)
        group->space.srid = box->srid;
    return add_box(fcinfo, group, box->lo, box->hi, 3, group && !box->srid ? group->space.srid : box->srid);
}

PG_FUNCTION_INFO_V1(xpred_union_add_box2d);
Datum xpred_union_add_box2d(PG_FUNCTION_ARGS)
{
    Box2d box;

    if (PG_ARGISNULL(1))
        return unchanged(fcinfo);
    memcpy(&box, PG_GETARG_POINTER(1), sizeof box);
    return add_box(fcinfo, group_of(fcinfo), (double[]){box.xmin, box.ymin}, (double[]){box.xmax, box.ymax}, 2, 0);
}

static void add_member(FunctionCallInfo fcinfo, UnionGroup *group, Datum geometry, int64 number)
{
    MemoryContext memory = GetMemoryChunkContext(group);

    group->own_bytes += xp_expanded_size(geometry);
    if (!group->store && group->own_bytes > MOST_OWN_BYTES)
        group->store = xp_store_of(fcinfo);
    if (group->member_count == group->member_capacity) {
        size_t more = Max(group->member_capacity, 4), size = (group->member_capacity += more) * sizeof(XpSetMember);

        if (group->store)
            xp_context_hold(group->store->exec, (ssize_t)(more * sizeof(XpSetMember)));
        group->members = group->members ? repalloc_huge(group->members, size) : MemoryContextAlloc(memory, size);
    }
    group->members[group->member_count] =
        xp_store_keep(group->own_bytes > MOST_OWN_BYTES ? group->store : NULL, memory, geometry);
    group->members[group->member_count++].number = number;
    group->measured = false;
}

static void add_boxes_as_rows(FunctionCallInfo fcinfo, UnionGroup *group, const XpBox *boxes, size_t count,
                              StringInfo buffer)
{
    XP_EACH_OF (box, boxes, count) {
        double points[XP_BOX_COORDINATES];
        XpOutputGeometry geometry = {group->space.dims == 2 ? XP_STORED_POLYGON : XP_STORED_TIN,
                                     xp_box_outline(box, group->space.dims, points), .points = points};

        CHECK_FOR_INTERRUPTS();
        add_member(fcinfo, group, xp_geometry_datum(buffer, geometry, &group->space), 0);
    }
}

static void give_up_boxes(FunctionCallInfo fcinfo, UnionGroup *group)
{
    XpBox *page = palloc(XP_PAGE_BOXES * sizeof *page);
    StringInfoData buffer;

    initStringInfo(&buffer);
    for (size_t i = 0; i < group->list.pages.count; i++)
        add_boxes_as_rows(fcinfo, group, xp_list_page(&group->list, &group->store->pages, i, page), XP_PAGE_BOXES,
                          &buffer);
    add_boxes_as_rows(fcinfo, group, group->rest, group->rest_count, &buffer);
    xp_list_release(&group->list);
    group->rest_count = 0;
}

/* It is not expanded here, but checked when a thread decodes it. */
static Datum add_row(FunctionCallInfo fcinfo, UnionGroup *group)
{
    if (group->list.count || group->rest_count)
        give_up_boxes(fcinfo, group);
    add_member(fcinfo, group, PG_GETARG_DATUM(1), group->rows);
    PG_RETURN_POINTER(group);
}

/* Makes the group if need be, and counts the row. The first that is not empty settles the space. */
static UnionGroup *begin_row(FunctionCallInfo fcinfo, int dims)
{
    UnionGroup *group = group_of(fcinfo);

    if (!group)
        group = create_group(fcinfo, dims, 0);
    group->rows++;
    if (PG_ARGISNULL(1) || group->is_settled)
        return group;

    XpCall *call = xp_call_enter_plain(fcinfo, dims);
    XpHeader header = xp_call_read_header(call, PG_GETARG_DATUM(1), "the first geometry of the union");

    xp_call_leave(call);
    group->space = (XpSpace){dims ? dims : 2 + header.has_z, dims, .srid = header.srid};
    group->is_settled = !header.is_empty;
    return group;
}

/* Of a multipolygon whose Z is all the same, as a section's is; else NaN. */
static double level_of(FunctionCallInfo fcinfo, bool *is_empty)
{
    XpCall *call = xp_call_enter_plain(fcinfo, 0);
    const struct varlena *value = xp_detoast(xp_call_env(call), PG_GETARG_DATUM(1));
    XpHeader header = xp_call_read_header(call, PointerGetDatum(value), "a row of the union");
    XpBox box = XP_EMPTY_BOX;

    if (header.has_z && header.stored_types & 1 << XP_STORED_MULTIPOLYGON)
        box = xp_read_extent(xp_call_env(call), VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
    xp_call_leave(call);
    *is_empty = header.is_empty;
    return box.lo[XP_Z] == box.hi[XP_Z] ? box.lo[XP_Z] : NAN;
}

/* If the first row is a section, all must be, and they are measured in their plane. */
static void heed_sections(FunctionCallInfo fcinfo, UnionGroup *group)
{
    bool is_empty;
    double level = level_of(fcinfo, &is_empty);

    if (group->is_section && !is_empty && level != group->level)
        XP_REFUSE(errmsg("row " INT64_FORMAT " of the union is not a section at the level of the first", group->rows),
                  errhint("Group sections by their level, or use ST_Force2D for what they cover in plan."));
    if (group->is_section || isnan(level))
        return;
    group->is_section = true;
    group->level = level;
    group->space = (XpSpace){.dims = 2, .dims_given = true, .srid = group->space.srid};
}

PG_FUNCTION_INFO_V1(xpred_union_add_geometry);
Datum xpred_union_add_geometry(PG_FUNCTION_ARGS)
{
    bool is_first = !group_of(fcinfo) || !group_of(fcinfo)->is_settled;
    UnionGroup *group = begin_row(fcinfo, 0);
    XpBox box;

    if (PG_ARGISNULL(1) || !group->is_settled)
        PG_RETURN_POINTER(group);
    if (is_first || group->is_section)
        heed_sections(fcinfo, group);
    if (group->is_section ||
        xp_expanded_size(PG_GETARG_DATUM(1)) > (group->member_count ? MOST_FLAT_BOX_BYTES : MOST_BOX_BYTES))
        return add_row(fcinfo, group);

    XpCall *call = xp_call_enter_plain(fcinfo, 0);
    XpShapes *shapes = xp_call_read_one(call, PG_GETARG_DATUM(1), XP_ANY_TYPE, "a row of the union");

    xp_call_leave(call);
    if (!shapes)
        PG_RETURN_POINTER(group);
    xp_object_end(shapes, true);
    if (!xp_object_as_box(shapes, shapes->objects.at, &box) ||
        (group->member_count && !is_flat(box.lo, box.hi, shapes->dims)))
        return add_row(fcinfo, group);
    return add_box(fcinfo, group, box.lo, box.hi, shapes->dims, call->query.space.srid);
}

PG_FUNCTION_INFO_V1(xpred_union_add_solid);
Datum xpred_union_add_solid(PG_FUNCTION_ARGS)
{
    UnionGroup *group = begin_row(fcinfo, 3);

    return PG_ARGISNULL(1) || !group->is_settled ? PointerGetDatum(group) : add_row(fcinfo, group);
}

/* What a final function keeps in fn_extra. */
typedef struct Final {
    XpContext *exec;
    XpWarned warned;
    UnionGroup *group;
    Datum solid;
} Final;

static Final *final_of(FunctionCallInfo fcinfo)
{
    Final *final = fcinfo->flinfo->fn_extra;

    if (!final) {
        final = fcinfo->flinfo->fn_extra = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof *final);
        final->exec = xp_context_create(fcinfo->flinfo->fn_mcxt);
        final->exec->culprit = "the union";
    }
    final->group = group_of(fcinfo);
    return final;
}

static void read_row(void *self, int64_t offset, char *to, size_t size)
{
    xp_store_read(((Final *)self)->group->store, offset, to, size);
}

static void report_row(void *self, const XpSetMember *member, const XpInputError *error)
{
    Final *final = self;
    char *name = psprintf("row " INT64_FORMAT " of the union", member->number);

    xp_report_input_error(
        &final->warned, error,
        &(XpErrorSource){name, XP_PLAIN_FUNCTION, &(XpQuery){.space = final->group->space}, XP_AREAS});
    pfree(name);
}

static XpRegionSet begin_work(Final *final)
{
    const UnionGroup *group = final->group;

    xp_workspace_yield(Min(final->exec->budget.limit / 2, 16 * group->own_bytes));
    xp_context_begin_phase(final->exec, 1, "uniting");
    return (XpRegionSet){group->space,       xp_team_spec(), group->members, group->member_count,
                         &final->exec->done, read_row,       report_row,     final};
}

static void measure_boxes(FunctionCallInfo fcinfo, const Final *final)
{
    bool in_window = AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_WINDOW;
    UnionGroup *group = final->group;
    XpContext *exec = group->store ? group->store->exec : final->exec;
    XpUnion input = {.list = &group->list,
                     .rest = group->rest,
                     .rest_count = group->rest_count,
                     .bounds = group->bounds,
                     .dims = group->space.dims,
                     .threads = group->store ? xp_settings_threads() : 1,
                     .consume = !in_window,
                     .file = group->store ? &group->store->pages : NULL,

                     .done = &exec->done};

    if (group->store) {
        xp_workspace_yield(exec->budget.limit / 4);
        xp_context_begin_phase(exec, 1, "measuring the union");
    }
    xp_union_measure(&exec->env, &input, group->result);
    *exec->phase = '\0';
}

PG_FUNCTION_INFO_V1(xpred_union_final);
Datum xpred_union_final(PG_FUNCTION_ARGS)
{
    Final *final = final_of(fcinfo);
    UnionGroup *group = final->group;
    XpTuple tuple = {0};

    if (!group->is_settled)
        PG_RETURN_NULL();
    if (group->space.dims == 3)
        xp_require_one_unit(group->space.srid);
    if (!group->measured && group->member_count) {
        XpRegionSet set = begin_work(final);

        xp_region_set_measure(&final->exec->env, &set, group->result);
    } else if (!group->measured) {
        measure_boxes(fcinfo, final);
    }
    group->measured = true;
    for (int i = 0; i < 3; i++)
        xp_put_float(&tuple, group->result[i]);
    return xp_tuple_return(fcinfo, &tuple);
}

static void unite(void *self)
{
    Final *final = self;
    XpRegionSet set = begin_work(final);
    XpShapes soup = xp_region_set_unite(&final->exec->env, &set);

    final->solid = xp_soup_datum(&soup, set.space.srid);
}

PG_FUNCTION_INFO_V1(xpred_union_build);
Datum xpred_union_build(PG_FUNCTION_ARGS)
{
    Final *final = final_of(fcinfo);

    if (!final->group)
        return xp_soup_datum(&(XpShapes){0}, 0);
    xp_run_in_arena(&final->exec->env, unite, final);
    return final->solid;
}
