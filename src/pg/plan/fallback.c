#include "pg/plan/fallback.h"

#include "pg/rows.h"

#include "io/peek.h"

typedef enum Rows { ALL, REFUSED, OTHERS } Rows;

static bool is_stood_in_for(const XpPlanJoin *p, const XpHeldRow *row)
{
    return p->is_postgis && row->refusal == XP_CURVE;
}

/* The curve itself if it has no box. */
static Datum box_of(Datum curve)
{
    const struct varlena *value = PG_DETOAST_DATUM_PACKED(curve);
    XpSpace space = {.dims = 2};
    StringInfoData buffer;
    XpBox b;

    if (!xp_read_stored_box(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), &space.srid, &b))
        return curve;

    double corners[] = {b.lo[0], b.lo[1], b.hi[0], b.lo[1], b.hi[0], b.hi[1], b.lo[0], b.hi[1]};

    initStringInfo(&buffer);
    return xp_geometry_datum(&buffer, xp_convex_geometry(corners, 4), &space);
}

/* Returns whether it was among those rows. */
static bool add(XpPlanJoin *p, XpSide side, int index, Rows rows)
{
    const XpHeldRow *held = &p->inputs[side].rows[index];

    CHECK_FOR_INTERRUPTS();
    if (!held->has_geometry || held->by_keys || held->rejected ||
        (rows != ALL && (rows == REFUSED) != !!held->refusal) ||
        (p->first_only && side == p->outer && xp_plan_join_is_matched(p, index)))
        return false;

    XpJoinRow row = xp_plan_input_row(&p->inputs[side], index);

    if (is_stood_in_for(p, held)) {
        MemoryContext before = MemoryContextSwitchTo(p->context->ecxt_per_tuple_memory);

        row.geometry = box_of(row.geometry);
        MemoryContextSwitchTo(before);
    }
    xp_driver_add(&p->driver, &row);
    return true;
}

/* A block nested loop, since refused rows took no room when the pass was sized. */
static void join_rows(XpPlanJoin *p, Rows of_build, Rows of_probe)
{
    XpSide build = p->query.build_side, probe = xp_probe_side(&p->query);
    XpJob *job = p->driver.exec->job;

    for (int next = 0; next < p->inputs[build].count;) {
        bool has_any = false;

        xp_driver_begin_index(&p->driver);
        while (next < p->inputs[build].count && !(has_any && xp_job_is_full(job)))
            has_any |= add(p, build, next++, of_build);
        xp_driver_end_index(&p->driver);
        for (int i = 0; has_any && i < p->inputs[probe].count; i++)
            add(p, probe, i, of_probe);
        xp_job_finish(job);
    }
}

void xp_fallback_run(XpPlanJoin *p)
{
    XpQuery *query = p->driver.query, first = *query;

    *query = p->fallback;
    query->space.srid = first.space.srid;
    query->radius = first.radius;
    query->build_side = first.build_side;
    if (p->inputs[xp_probe_side(query)].has_refused)
        join_rows(p, ALL, REFUSED);
    if (p->inputs[query->build_side].has_refused)
        join_rows(p, REFUSED, OTHERS);
    *query = first;
}

/* PostGIS's predicates in space answer in plan if either geometry lacks Z. */
bool xp_fallback_is_sure(const XpPlanJoin *p, XpRowPair pair)
{
    const XpHeldRow *a = &p->inputs[XP_A].rows[pair.rows[XP_A]], *b = &p->inputs[XP_B].rows[pair.rows[XP_B]];

    return !p->is_postgis ||
           ((a->refusal == XP_LACKS_Z || b->refusal == XP_LACKS_Z) && !is_stood_in_for(p, a) && !is_stood_in_for(p, b));
}
