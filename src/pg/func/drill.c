/* From a hole's tables: xpred_desurvey and xpred_composite. */
#include "pg/arguments.h"
#include "pg/func/call.h"
#include "pg/rows.h"
#include "pg/srid.h"

#include "algo/drill/composite.h"
#include "algo/drill/desurvey.h"
#include "exec/samples.h"

#define MOST_VERTICES 1000000

/* Three arrays that are the columns of one table. */
static int read_columns(FunctionCallInfo fcinfo, int first, const char *const *names, XpFloatArray *columns)
{
    for (int i = 0; i < 3; i++)
        columns[i] = xp_argument_floats(fcinfo, first + i, names[i]);
    if (columns[0].count != columns[1].count || columns[0].count != columns[2].count)
        XP_REFUSE(errmsg("%s, %s and %s differ in length: they have %d, %d and %d elements", names[0], names[1],
                         names[2], columns[0].count, columns[1].count, columns[2].count),
                  errhint("Gather all three from the same rows, with array_agg."));
    return columns[0].count;
}

static bool is_null(XpFloatArray column, int i)
{
    return column.nulls && column.nulls[i];
}

static const char *element_text(XpFloatArray column, int i)
{
    return is_null(column, i) ? "NULL" : xp_number_text(column.at[i]);
}

static XpStation station_at(const XpFloatArray *columns, int i)
{
    double depth = columns[0].at[i], azimuth = columns[1].at[i], dip = columns[2].at[i];

    if (!(depth >= 0 && isfinite(depth)))
        XP_REFUSE(errmsg("station %d has a depth of %s", i + 1, element_text(columns[0], i)),
                  errhint("A depth is a length along the hole, from 0 at the collar."));
    if (!(fabs(azimuth) <= 360))
        XP_REFUSE(
            errmsg("the station at depth %s has an azimuth of %s", xp_number_text(depth), element_text(columns[1], i)),
            errhint("An azimuth is within 360 of north. If that is a code for none, leave the station out, or if it is "
                    "vertical give it 0."));
    if (!(fabs(dip) <= 90))
        XP_REFUSE(errmsg("the station at depth %s has a dip of %s", xp_number_text(depth), element_text(columns[2], i)),
                  errhint("A dip is from -90, straight down, to 90. The azimuths come before the dips."));
    return xp_station_of(depth + 0.0, azimuth, dip);
}

static void read_survey(XpEnv *env, FunctionCallInfo fcinfo, XpHole *hole)
{
    XpFloatArray columns[3];
    int count = read_columns(fcinfo, 1, (const char *[]){"depths", "azimuths", "dips"}, columns);
    XpStation *stations = palloc((count + 1) * sizeof *stations);
    size_t at;

    if (count == 0 && PG_ARGISNULL(4))
        XP_REFUSE(errmsg("a hole with no station needs a length"),
                  errhint("Give its depth as the fifth argument. It is then taken as vertical."));
    stations[0] = (XpStation){.direction = {0, 0, -1}};
    for (int i = 0; i < count; i++)
        stations[i] = station_at(columns, i);
    hole->stations = stations;
    hole->count = Max(count, 1);

    XpSurveyFault fault = xp_survey_prepare(env, stations, hole->count, &at);

    if (fault == XP_TWO_DIRECTIONS)
        XP_REFUSE(errmsg("the survey has two directions at depth %s", xp_number_text(stations[at].depth)),
                  errhint("Keep one station for each depth."));
    if (fault == XP_KINK)
        XP_REFUSE(errmsg("the survey turns by over 90 degrees between depths %s and %s",
                         xp_number_text(stations[at - 1].depth), xp_number_text(stations[at].depth)),
                  errhint("Check those azimuths, and the signs of the dips: downward is negative."));
}

PG_FUNCTION_INFO_V1(xpred_desurvey);
Datum xpred_desurvey(PG_FUNCTION_ARGS)
{
    static const char *const methods[] = {"minimum_curvature", "balanced_tangent", "tangent", NULL};

    if (PG_ARGISNULL(0))
        PG_RETURN_NULL();

    XpCall *call = xp_call_enter_plain(fcinfo, 3);
    XpHole hole = {.method = xp_argument_choice(fcinfo, 5, "method", methods),
                   .tolerance = xp_argument_positive(fcinfo, 6, "tolerance", 0.01)};
    bool has_collar = xp_call_read_point(call, PG_GETARG_DATUM(0), "the collar", hole.collar);

    xp_require_one_unit(call->query.space.srid);
    read_survey(xp_call_env(call), fcinfo, &hole);
    hole.length = xp_argument_finite(fcinfo, 4, "length", hole.stations[hole.count - 1].depth);
    if (hole.length < 0)
        XP_REFUSE(errmsg("length must not be negative"));

    double most = xp_hole_vertices(&hole);

    if (!(most <= MOST_VERTICES))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the hole would have %.3g vertices, and the limit is %d", most, MOST_VERTICES),
                errhint("Give a larger tolerance."));

    double *path = palloc((size_t)most * 4 * sizeof *path);
    size_t count = has_collar ? xp_desurvey(xp_call_env(call), &hole, path) : 0;
    StringInfoData buffer;

    for (size_t i = 0; i < 4 * count; i++)
        if (!isfinite(path[i]))
            xp_fail(xp_call_env(call), XP_OVERFLOW);
    initStringInfo(&buffer);
    xp_call_leave(call);
    return xp_geometry_datum(&buffer, (XpOutputGeometry){XP_STORED_LINE, count, path, .has_m = true},
                             &call->query.space);
}

static const char *sample_text(const XpSample *s)
{
    return psprintf("sample %zu, from %s to %s", s->number, xp_number_text(s->from), xp_number_text(s->to));
}

/* Those with no length are left out. */
static XpSample *read_samples(XpEnv *env, FunctionCallInfo fcinfo, size_t *kept)
{
    XpFloatArray columns[3];
    int count = read_columns(fcinfo, 0, (const char *[]){"froms", "tos", "grades"}, columns);
    XpSample *samples = palloc((count + 1) * sizeof *samples);
    bool is_signed = PG_NARGS() > 6 && !PG_ARGISNULL(6) && PG_GETARG_BOOL(6);

    *kept = 0;
    for (int i = 0; i < count; i++) {
        XpSample s = {columns[0].at[i], columns[1].at[i], columns[2].at[i], i + 1};

        if (!(s.from <= s.to && isfinite(s.to - s.from)))
            XP_REFUSE(
                errmsg("sample %d runs from %s to %s", i + 1, element_text(columns[0], i), element_text(columns[1], i)),
                errhint("A sample needs two finite depths, with the lesser first."));
        if (!isfinite(s.grade) && !is_null(columns[2], i))
            XP_REFUSE(errmsg("%s, has a grade of %s", sample_text(&s), xp_number_text(s.grade)),
                      errhint("Use NULL for a sample with no assay."));
        if (s.grade < 0 && !is_signed)
            XP_REFUSE(errmsg("%s, has a grade of %s", sample_text(&s), xp_number_text(s.grade)),
                      errhint(XP_NEGATIVE_HINT));
        samples[*kept] = s;
        *kept += s.from < s.to;
    }

    size_t second = xp_samples_sort(env, samples, *kept);

    if (second)
        XP_REFUSE(errmsg("%s, overlaps %s", sample_text(&samples[second]), sample_text(&samples[second - 1])),
                  errhint("Composite one hole at a time, without its duplicate or check samples."));
    return samples;
}

PG_FUNCTION_INFO_V1(xpred_composite);
Datum xpred_composite(PG_FUNCTION_ARGS)
{
    XpCall *call = xp_call_enter_plain(fcinfo, 3);
    size_t count, next = 0;
    const XpSample *samples = read_samples(xp_call_env(call), fcinfo, &count);
    double step = xp_argument_positive(fcinfo, 3, "length", INFINITY);
    double from = xp_argument_finite(fcinfo, 4, "from_measure", count ? samples[0].from : NAN);
    double to = xp_argument_finite(fcinfo, 5, "to_measure", count ? samples[count - 1].to : NAN);
    double steps = isinf(step) ? from <= to : xp_composite_steps(from, to, step), start = from;

    xp_call_leave(call);
    if (from > to && !PG_ARGISNULL(4) && !PG_ARGISNULL(5))
        XP_REFUSE(errmsg("from_measure is beyond to_measure"));
    if (!(steps <= XP_MOST_COMPOSITES))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("there would be %.3g composites, and the limit is %d", steps, XP_MOST_COMPOSITES),
                errhint("Give a greater length."));
    xp_set_begin(fcinfo);
    for (int i = 1; i <= (int)steps; i++) {
        double end = i < (int)steps ? Min(xp_composite_step_end(samples, count, next, from, step, i), to) : to;
        XpComposite c = xp_composite(samples, count, &next, start, end);
        XpTuple tuple;

        CHECK_FOR_INTERRUPTS();
        tuple.count = 0;
        xp_put_float(&tuple, c.from);
        xp_put_float(&tuple, c.to);
        xp_put_float(&tuple, c.sampled);
        xp_put_float(&tuple, c.grade);
        xp_tuple_store(fcinfo, &tuple);
        start = c.to;
    }
    return 0;
}
