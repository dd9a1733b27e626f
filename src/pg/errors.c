#include "pg/errors.h"

#include "common/shortest_dec.h"

#define NAMES_SHOWN 5
#define SKIP_HINT "Use on_error => 'skip' to leave such rows out."
#define SHEET_SHARE 0.6 /* caps as large as that mostly lie on the faces: a dome's add 0.5, and a flat sheet's 1 */

typedef struct Wording {
    int sqlstate;
    const char *fact, *hint;
} Wording;

static const Wording wordings[XP_ERROR_KINDS] = {
    [XP_CORRUPT] = {ERRCODE_DATA_CORRUPTED, "is not a well-formed PostGIS geometry"},
    [XP_CURVE] = {ERRCODE_FEATURE_NOT_SUPPORTED, "has a curve", "Convert it with ST_CurveToLine."},
    [XP_GEODETIC] = {ERRCODE_FEATURE_NOT_SUPPORTED, "is geography", "Cast it to geometry, and project it."},
    [XP_NOT_FINITE] = {ERRCODE_INVALID_PARAMETER_VALUE, "has a coordinate that is NaN or infinite"},
    [XP_TOO_DEEP] = {ERRCODE_PROGRAM_LIMIT_EXCEEDED, "nests collections more than 200 deep",
                     "Flatten it with ST_Dump."},
    [XP_WRONG_TYPE] = {ERRCODE_INVALID_PARAMETER_VALUE, "has a type of geometry that has no meaning here"},
    [XP_HOLE_OUTSIDE] = {ERRCODE_INVALID_PARAMETER_VALUE, "has a face with a hole that lies outside it",
                         "If the rings are really separate faces, make a polygon of each with ST_DumpRings."},
    [XP_HOLE_OFF_PLANE] = {ERRCODE_INVALID_PARAMETER_VALUE, "has a face with a hole that is far out of its plane",
                           "If the rings are really separate faces, make a polygon of each with ST_DumpRings."},
    [XP_NULL_KEY] = {ERRCODE_NULL_VALUE_NOT_ALLOWED, "has a NULL key"},
    [XP_OPEN_SOLID] = {ERRCODE_INVALID_PARAMETER_VALUE, "is not a closed solid"},
    [XP_SHEET] = {ERRCODE_INVALID_PARAMETER_VALUE, "encloses nothing",
                  "If it is a sheet, such as topography, xpred_extrude makes a solid of it. If its faces do not share "
                  "their corners, give a tolerance."},
    [XP_OTHER_SRID] = {ERRCODE_INVALID_PARAMETER_VALUE, "has another SRID than the rest of the input",
                       "Bring all of it to one SRID with ST_Transform, or with ST_SetSRID if only the label is wrong."},
    [XP_LACKS_Z] = {ERRCODE_INVALID_PARAMETER_VALUE, "has no Z, in a 3D operation"},
    [XP_HAS_Z] = {ERRCODE_INVALID_PARAMETER_VALUE, "has Z, but other input has none"},
};

static char *point_text(const double *p)
{
    return psprintf("%s %s %s", double_to_shortest_decimal(p[0]), double_to_shortest_decimal(p[1]),
                    double_to_shortest_decimal(p[2]));
}

const char *xp_edge_text(const double *ends)
{
    return psprintf("LINESTRING Z (%s, %s)", point_text(ends), point_text(ends + 3));
}

const char *xp_place_text(const double *point, int dims)
{
    return dims == 3
               ? psprintf("POINT Z (%s)", point_text(point))
               : psprintf("POINT (%s %s)", double_to_shortest_decimal(point[0]), double_to_shortest_decimal(point[1]));
}

static const char *gaps_detail(const XpGaps *gaps)
{
    return psprintf("One open edge is %s. Caps would add %.3g%% to its area; up to 1%% is allowed.",
                    xp_edge_text(gaps->edge), 100 * gaps->share);
}

static const char *detail_of(const XpInputError *error, const XpErrorSource *source)
{
    unsigned types = source->types;

    if (error->kind == XP_OTHER_SRID)
        return psprintf("Its SRID is %d, and the other is %d.", error->srid, source->query->space.srid);
    if (error->kind == XP_WRONG_TYPE)
        return psprintf("Only %s are taken.", types == XP_POINT  ? "points"
                                              : types == XP_LINE ? "lines"
                                              : types & XP_LINE  ? "polygons and closed lines"
                                                                 : "polygons and faces");
    return error->kind == XP_OPEN_SOLID ? gaps_detail(&error->gaps) : NULL;
}

static bool takes_dims(const XpErrorSource *source)
{
    return source->caller >= XP_PAIR_FUNCTION && !source->query->op->is_only_3d;
}

static const char *gaps_hint(const XpInputError *error, const XpErrorSource *source)
{
    if (error->gaps.share < SHEET_SHARE)
        return "xpred_check lists its open edges, and xpred_close caps its gaps.";

    const char *as_rows = source->caller == XP_TABLE_FUNCTION
                              ? psprintf(" If a solid is stored as one face per row, name the column that its rows "
                                         "share with %s.",
                                         source->key_argument)
                              : " If a solid is stored as one face per row, gather them with ST_Collect.";
    const char *as_sheet = source->query->solids ? " With solids => 'auto', a sheet is a surface."
                           : takes_dims(source)  ? " With dims => 2, a sheet is its area in plan."
                                                 : "";

    return psprintf("It is a sheet, which has no inside until xpred_extrude gives it one; or its faces do not share "
                    "their corners, which xpred_repair "
                    "mends with a tolerance.%s%s",
                    as_rows, as_sheet);
}

static const char *z_hint(const XpInputError *error, const XpErrorSource *source)
{
    const char *in_plan = takes_dims(source) ? "Use dims => 2 to ignore Z. "
                          : source->caller == XP_PREDICATE
                              ? (source->query->op->access_3d == XP_BY_DISTANCE ? "Use xpred_dwithin to ignore Z. "
                                                                                : "Use xpred_intersects to ignore Z. ")
                          : error->kind == XP_HAS_Z ? "Use ST_Force2D to ignore Z. "
                                                    : "";

    return psprintf("%sIf ogr2ogr dropped Z, load again with -dim XYZ.", in_plan);
}

static const char *type_hint(const XpErrorSource *source)
{
    const char *order = source->query->op ? source->query->op->order_hint : NULL;

    return psprintf("%s%sFrom a collection of several types, ST_CollectionExtract picks one.", order ? order : "",
                    order ? " " : "");
}

static const char *hint_of(const XpInputError *error, const XpErrorSource *source)
{
    switch (error->kind) {
    case XP_OPEN_SOLID:
        return gaps_hint(error, source);
    case XP_WRONG_TYPE:
        return type_hint(source);
    case XP_LACKS_Z:
    case XP_HAS_Z:
        return z_hint(error, source);
    default:
        if (!wordings[error->kind].hint && source->caller == XP_TABLE_FUNCTION)
            return SKIP_HINT;
        return wordings[error->kind].hint;
    }
}

void xp_raise_input_error(const XpInputError *error, const XpErrorSource *source)
{
    const Wording *wording = &wordings[error->kind];
    const char *detail = detail_of(error, source), *hint = hint_of(error, source);

    ereport(ERROR, errcode(wording->sqlstate), errmsg("%s %s", source->name, wording->fact),
            detail ? errdetail("%s", detail) : 0, hint ? errhint("%s", hint) : 0);
    pg_unreachable();
}

static bool is_first_warning(XpWarned *warned, XpErrorKind kind)
{
    XpWarned before = *warned;

    *warned |= 1U << kind;
    return *warned != before;
}

void xp_warn_of_input(XpWarned *warned, XpErrorKind kind, int64 count, const char *names)
{
    const char *plural = count == 1 ? "" : "s";

    if (count == 0 || !is_first_warning(warned, kind))
        return;
    if (kind == XP_CAPPED_SOLID)
        ereport(WARNING, errmsg("capped small gaps in %lld solid%s: %s", (long long)count, plural, names),
                errhint("xpred_check shows where: at edges that one face uses, or an odd number share."));
    else if (kind == XP_BEYOND_MODEL)
        ereport(WARNING, errmsg("the model leaves out some of %lld solid%s: %s", (long long)count, plural, names),
                errhint("Without origin and counts, it covers all the solids."));
    else if (kind == XP_NO_SUCH_HOLE)
        ereport(WARNING,
                errmsg("left out the samples of %lld hole%s with no path: %s", (long long)count, plural, names),
                errhint("A sample's hole must have the very name of a row of holes that has a line."));
    else
        ereport(WARNING, errmsg("%s nothing: %s", count == 1 ? "a solid encloses" : "some solids enclose", names),
                errdetail("It is flat, or its faces cancel one another."));
}

void xp_report_input_error(XpWarned *warned, const XpInputError *error, const XpErrorSource *source)
{
    if (!xp_is_warning(error->kind))
        xp_raise_input_error(error, source);
    xp_warn_of_input(warned, error->kind, 1, source->name);
}

void xp_warn_if_no_faces(XpWarned *warned, const XpQuery *query, const unsigned *types)
{
    for (XpSide side = XP_A; side <= XP_B && query->solids && query->solids != XP_SOLIDS_AUTO; side++) {
        XpSide other = xp_other_side(side);

        if (query->space.dims != 3 || !xp_query_role(query, side).solid || !types[side] || types[side] & XP_FACES ||
            !is_first_warning(warned, XP_NO_FACES))
            continue;
        ereport(WARNING, errmsg("%c is named in solids, but has no faces", 'a' + side),
                types[other] & XP_FACES
                    ? errhint("The faces are in %c. Use solids => '%c', or 'auto'.", 'a' + other, 'a' + other)
                    : errhint("Only polygons, triangles and polyhedral surfaces can enclose a volume."));
    }
}

void xp_error_log_init(XpErrorLog *log, bool skip)
{
    *log = (XpErrorLog){.skip = skip};
    initStringInfo(&log->skipped.names);
    XP_EACH_OF (list, log->warnings, XP_LENGTH(log->warnings))
        initStringInfo(&list->names);
}

static void add_name(XpNameList *list, const char *where, const char *fact)
{
    if (++list->count <= NAMES_SHOWN)
        appendStringInfo(&list->names, "%s%s%s%s", list->count > 1 ? "; " : "", where, fact ? " " : "",
                         fact ? fact : "");
    else if (list->count == NAMES_SHOWN + 1)
        appendStringInfoString(&list->names, "; and more");
}

/* What an operation finds as it runs, it may find again. */
static void add_warning(XpNameList *list, XpErrorKind kind, const char *name)
{
    if (kind < XP_ENCLOSES_NOTHING || !strstr(list->names.data, name))
        add_name(list, name, NULL);
}

void xp_error_log_add(XpErrorLog *log, const XpQuery *query, const XpBadRow *row, const char *name)
{
    XpErrorKind kind = row->error.kind;
    XpSideNames side = xp_side_names(query->op, row->side);
    char *key = xp_key_string(&row->key);
    char *by_key = psprintf("the %s of %s with key \"%s\"",
                            kind == XP_OPEN_SOLID || xp_is_warning(kind) ? "object" : "row", side.relation, key);
    XpErrorSource source = {name ? name : by_key, XP_TABLE_FUNCTION, query, query->op->roles[row->side].types,
                            side.key};
    XpNameList *warnings = &log->warnings[xp_is_warning(kind) ? kind - XP_CAPPED_SOLID : 0];

    if (kind == XP_BEYOND_MODEL && row->error.left_out > 0)
        add_name(warnings, psprintf("%.3g%% of", 100 * row->error.left_out), by_key);
    else if (kind == XP_NO_SUCH_HOLE)
        add_name(warnings, row->key.length ? key : "one with no name", NULL);
    else if (xp_is_warning(kind))
        add_warning(warnings, kind, source.name);
    else if (log->skip && kind < XP_OTHER_SRID)
        add_name(&log->skipped, source.name, kind == XP_REFUSED ? row->fact : wordings[kind].fact);
    else if (kind == XP_REFUSED)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s %s", source.name, row->fact),
                errhint("%s", row->hint ? row->hint : SKIP_HINT));
    else
        xp_raise_input_error(&row->error, &source);
    pfree(by_key);
    pfree(key);
}

void xp_error_log_warn(const XpErrorLog *log, XpWarned *warned)
{
    const XpNameList *skipped = &log->skipped;

    if (skipped->count)
        ereport(WARNING, errmsg("skipped %lld bad %s: %s", (long long)skipped->count,
                                skipped->count == 1 ? "row" : "rows", skipped->names.data));
    for (size_t i = 0; i < XP_LENGTH(log->warnings); i++)
        xp_warn_of_input(warned, XP_CAPPED_SOLID + i, log->warnings[i].count, log->warnings[i].names.data);
}
