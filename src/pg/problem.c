#include "pg/problem.h"

#include "common/shortest_dec.h"

#define NAMES_SHOWN 5

typedef struct Wording {
    int sqlstate;
    const char *fact, *hint;
} Wording;

static const Wording wordings[] = {
    [XP_CORRUPT] = {ERRCODE_DATA_CORRUPTED, "is not a well-formed PostGIS geometry", NULL},
    [XP_CURVE] = {ERRCODE_FEATURE_NOT_SUPPORTED, "has a curve", "Convert it with ST_CurveToLine."},
    [XP_GEODETIC] = {ERRCODE_FEATURE_NOT_SUPPORTED, "is geography", "Cast it to geometry, and project it."},
    [XP_NOT_FINITE] = {ERRCODE_INVALID_PARAMETER_VALUE, "has a coordinate that is NaN or infinite", NULL},
    [XP_TOO_DEEP] = {ERRCODE_PROGRAM_LIMIT_EXCEEDED, "nests collections more than 200 deep",
                     "Flatten it with ST_Dump."},
    [XP_WRONG_TYPE] = {ERRCODE_INVALID_PARAMETER_VALUE, "has a type of geometry that has no meaning here",
                       "ST_CollectionExtract picks one type from a collection."},
    [XP_NULL_KEY] = {ERRCODE_NULL_VALUE_NOT_ALLOWED, "has a NULL key", NULL},
    [XP_OPEN_SOLID] = {ERRCODE_INVALID_PARAMETER_VALUE, "is not a closed solid",
                       "xpred_check lists its defects, and xpred_close caps its gaps. If a solid is stored as one "
                       "face per row, name the column that its rows share with a_key or b_key."},
    [XP_OTHER_SRID] = {ERRCODE_INVALID_PARAMETER_VALUE, "has another SRID than the rest of the input",
                       "Bring all of it to one SRID with ST_Transform or ST_SetSRID."},
    [XP_LACKS_Z] =
        {ERRCODE_INVALID_PARAMETER_VALUE, "has no Z, in a 3D operation",
         "Where a function takes it, use dims => 2 to ignore Z. If ogr2ogr dropped Z, load again with -dim XYZ."},
    [XP_HAS_Z] = {ERRCODE_INVALID_PARAMETER_VALUE, "has Z, but other input has none",
                  "Use dims => 2 to ignore Z. If ogr2ogr dropped Z, load again with -dim XYZ."},
};

static char *point_text(const double *p)
{
    return psprintf("%s %s %s", double_to_shortest_decimal(p[0]), double_to_shortest_decimal(p[1]),
                    double_to_shortest_decimal(p[2]));
}

static const char *detail_of(const XpFault *fault, const XpQuery *query, XpSide side)
{
    unsigned types = xp_query_role(query, side).types;

    if (fault->problem == XP_OTHER_SRID)
        return psprintf("Its SRID is %d, and the other is %d.", fault->srid, query->space.srid);
    if (fault->problem == XP_WRONG_TYPE)
        return psprintf("Only %s are taken.", types == XP_POINT  ? "points"
                                              : types == XP_LINE ? "lines"
                                                                 : "polygons and faces");
    if (fault->problem == XP_OPEN_SOLID)
        return psprintf(
            "One open edge is LINESTRING Z (%s, %s). Caps would add %.3g%% to its area; up to 1%% is allowed.",
            point_text(fault->edge), point_text(fault->edge + 3), 100 * fault->cap_share);
    return NULL;
}

void xp_fault_raise(const XpFault *fault, const XpQuery *query, XpSide side)
{
    const Wording *wording = &wordings[fault->problem];
    const char *detail = detail_of(fault, query, side), *hint = wording->hint;

    if (!hint && fault->skippable)
        hint = "Use on_error => 'skip' to leave such rows out.";
    ereport(ERROR, errcode(wording->sqlstate), errmsg("%s %s", fault->where, wording->fact),
            detail ? errdetail("%s", detail) : 0, hint ? errhint("%s", hint) : 0);
    pg_unreachable();
}

void xp_complaints_init(XpComplaints *complaints, bool skip)
{
    *complaints = (XpComplaints){.skip = skip};
    initStringInfo(&complaints->skipped_names);
    initStringInfo(&complaints->capped_names);
}

static void add_name(StringInfo names, int64 count, const char *where, const char *fact)
{
    if (count <= NAMES_SHOWN)
        appendStringInfo(names, "%s%s%s%s", count > 1 ? "; " : "", where, fact ? " " : "", fact ? fact : "");
    else if (count == NAMES_SHOWN + 1)
        appendStringInfoString(names, "; and more");
}

void xp_complaints_add(XpComplaints *complaints, XpFault fault, const XpQuery *query, XpSide side)
{
    fault.skippable = true;
    if (fault.problem == XP_CAPPED_SOLID)
        add_name(&complaints->capped_names, ++complaints->capped, fault.where, NULL);
    else if (complaints->skip && fault.problem < XP_OTHER_SRID)
        add_name(&complaints->skipped_names, ++complaints->skipped, fault.where, wordings[fault.problem].fact);
    else
        xp_fault_raise(&fault, query, side);
}

void xp_complaints_add_result(XpComplaints *complaints, const XpResult *result, const XpQuery *query)
{
    bool whole = result->problem == XP_OPEN_SOLID || result->problem == XP_CAPPED_SOLID;
    char *key = xp_key_string(result->keys);
    char *where = psprintf("the %s of %c with key \"%s\"", whole ? "object" : "row", 'a' + result->label, key);

    xp_complaints_add(complaints,
                      (XpFault){result->problem, where, result->parts[0], result->points, result->values[0], true},
                      query, result->label);
    pfree(where);
    pfree(key);
}

void xp_complaints_warn_skipped(const XpComplaints *complaints)
{
    if (complaints->skipped)
        ereport(WARNING, errmsg("skipped %lld bad %s: %s", (long long)complaints->skipped,
                                complaints->skipped == 1 ? "row" : "rows", complaints->skipped_names.data));
}

void xp_warn_capped(bool *warned, int64 count, const char *names)
{
    if (count == 0 || *warned)
        return;
    *warned = true;
    ereport(WARNING,
            errmsg("capped small gaps in %lld %s: %s", (long long)count, count == 1 ? "solid" : "solids", names),
            errhint("xpred_check lists the open edges."));
}
