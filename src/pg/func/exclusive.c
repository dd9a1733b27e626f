/*
 * The window function xpred_exclusive. Each solid is cut by the earlier ones as they were given, and never by an
 * earlier result, so that roundings do not pile up. Those are kept decoded while they fit, and else read again from the
 * partition.
 */
#include "pg/errors.h"
#include "pg/cache/workspace.h"
#include "pg/func/build.h"
#include "pg/input/detoast.h"

#include "windowapi.h"

#include "exec/region_set.h"

/* A row of the partition that has a solid. */
typedef struct Domain {
    int64 position;
    XpSolid solid; /* it has no object while it is not decoded */
} Domain;

typedef struct Partition {
    XpContext *exec;
    WindowObject window;
    XpQuery query;
    XpWarned warned;
    XP_VECTOR(Domain) domains;
    XpPrimitiveRefs boxes; /* by domain */
    XpArena *decoded, *index;
    const XpGrid *grid; /* of the first boxes; the rest are scanned */
} Partition;

/* What one row needs while it is cut. */
typedef struct Cutter {
    Partition *partition;
    XpArranger *arranger;
    XpDecoder decoder;
    XpShapes scratch;
} Cutter;

static void begin_partition(Partition *p)
{
    xp_context_reset(p->exec);
    *p = (Partition){p->exec, p->window, .query.space = {3, true, 0}, .warned = p->warned};
    p->decoded = xp_arena_create(&p->exec->env);
    p->index = xp_arena_create(&p->exec->env);
}

static XpSolid decode(Cutter *c, const struct varlena *value, int64 position)
{
    Partition *p = c->partition;
    XpInputError error;
    XpSolid solid = xp_decode_region(&c->decoder, c->arranger, &c->scratch, p->decoded, &p->query.space,
                                     (XpStoredGeometry){VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), 0}, &error);

    if (error.kind)
        xp_report_input_error(
            &p->warned, &error,
            &(XpErrorSource){psprintf("row " INT64_FORMAT " of a partition of xpred_exclusive", position + 1),
                             XP_PLAIN_FUNCTION, &p->query, XP_AREAS});
    return solid;
}

static XpSolid solid_of(Cutter *c, Domain *domain)
{
    bool is_null, is_out;

    if (domain->solid.object)
        return domain->solid;

    Datum geometry = WinGetFuncArgInPartition(c->partition->window, 0, (int)domain->position, WINDOW_SEEK_HEAD, false,
                                              &is_null, &is_out);

    if (!is_null) {
        struct varlena *value = xp_detoast(c->decoder.env, geometry);

        domain->solid = decode(c, value, domain->position);
        xp_detoast_free(value, geometry);
    }
    if (!domain->solid.object)
        elog(ERROR, "the argument of xpred_exclusive has changed between two evaluations");
    return domain->solid;
}

static XpIndices find_earlier(XpEnv *env, const Partition *p, const XpBox *box)
{
    XpIndices found = {0};

    if (p->grid)
        xp_grid_query(env, p->grid, box, &found);
    for (size_t i = p->grid ? p->grid->ref_count : 0; i < p->boxes.count; i++)
        if (xp_box_meets(box, &p->boxes.at[i].box))
            *XP_PUSH(env, found) = i;
    return found;
}

typedef struct Row {
    Partition *partition;
    const struct varlena *value;
    int64 position;
} Row;

/* There is room in the partition's lists for one more. */
static XpShapes cut_row(XpTeam *team, void *self)
{
    const Row *row = self;
    Partition *p = row->partition;
    Cutter c = {p, team->leader, {.env = team->env}};
    XpSolid own = decode(&c, row->value, row->position);
    XpIndices earlier = find_earlier(team->env, p, &own.object->box);
    XpSolid *solids = XP_NEW(team->env, XpSolid, earlier.count + 1);

    solids[0] = own;
    for (size_t i = 0; i < earlier.count; i++) {
        solids[1 + i] = solid_of(&c, &p->domains.at[earlier.at[i]]);
        solids[1 + i].weight = -1;
    }
    p->domains.at[p->domains.count++] = (Domain){row->position, own};
    p->boxes.at[p->boxes.count++] = (XpPrimitiveRef){.box = own.object->box};
    return xp_boolean_build(team, (XpBoolean){solids, earlier.count + 1, .rule = XP_ENCLOSED});
}

/* The grid is built again when scanning the rest has come to cost about as much: about every 16 sqrt(n) rows. */
static void make_room(Partition *p)
{
    XpEnv *env = &p->exec->env;
    size_t count = p->boxes.count, scanned = count - (p->grid ? p->grid->ref_count : 0);

    xp_workspace_yield(p->exec->budget.limit / 4);
    if (p->decoded->bytes > xp_budget_share(&p->exec->budget) / 3) {
        xp_arena_clear(p->decoded);
        XP_EACH (domain, p->domains)
            domain->solid.object = NULL;
    }
    if (scanned * scanned > 256 * count) {
        xp_arena_clear(p->index);
        p->grid = xp_box_grid(env, p->index, xp_arena_copy(env, p->index, p->boxes.at, count * sizeof *p->boxes.at),
                              count, 3);
    }
    (void)XP_RESERVE(env, p->domains, 1);
    (void)XP_RESERVE(env, p->boxes, 1);
}

PG_FUNCTION_INFO_V1(xpred_exclusive);
Datum xpred_exclusive(PG_FUNCTION_ARGS)
{
    WindowObject window = PG_WINDOW_OBJECT();
    Partition *p = fcinfo->flinfo->fn_extra;
    bool *is_begun = WinGetPartitionLocalMemory(window, sizeof *is_begun);
    Datum geometry = WinGetFuncArgCurrent(window, 0, &fcinfo->isnull);
    XpHeader header = {0};

    if (!p) {
        p = fcinfo->flinfo->fn_extra = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof *p);
        *p = (Partition){xp_context_create(fcinfo->flinfo->fn_mcxt), window};
        p->exec->culprit = "a solid, with the earlier ones that it meets,";
    }
    if (!*is_begun)
        begin_partition(p);
    *is_begun = true;
    if (fcinfo->isnull)
        return 0;

    Row row = {p, xp_detoast(&p->exec->env, geometry), WinGetCurrentPosition(window)};

    if (!xp_read_header(VARDATA_ANY(row.value), VARSIZE_ANY_EXHDR(row.value), &header) && header.is_empty)
        return xp_soup_datum(&(XpShapes){0}, header.srid);
    if (p->domains.count == 0)
        p->query.space.srid = header.srid;
    make_room(p);
    return xp_build_solid(&p->exec->env, VARSIZE_ANY(row.value) / XP_TRIANGLE_BYTES, header.srid, cut_row, &row);
}
