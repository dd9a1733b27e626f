#include "search/models.h"

#include "exec/fields.h"

#define USUAL_MOST 24

#define RANGES_HINT "Give the major, semi-major and minor range, as in \"ranges\": [120, 60, 20], or one for all."

/* A number, or a list of up to three. Returns how many. */
static size_t read_numbers(const XpArguments *arguments, const XpArgument *field, const char *hint, double *to)
{
    if (field->count < 1 || field->count > 3)
        xp_refuse(arguments, hint, "%s must be one, two or three numbers", field->path);
    memcpy(to, field->at, field->count * sizeof *to);
    return field->count;
}

static void read_ranges(XpArguments *arguments, const XpArgument *field, double *ranges)
{
    size_t count = read_numbers(arguments, field, RANGES_HINT, ranges);

    for (size_t k = 0; k < 3; k++) {
        ranges[k] = ranges[k < count ? k : 0];
        if (!(ranges[k] > 0))
            xp_refuse(arguments, NULL, "%s must be positive, and has %.15g", field->path, ranges[k]);
        if (ranges[k] > XP_MOST_LENGTH || ranges[k] < 1 / XP_MOST_LENGTH)
            xp_refuse(arguments, NULL, "%s has %.15g, which is out of range", field->path, ranges[k]);
    }
    if (count > 1)
        xp_require_dims(arguments, (int)count, "%s has %zu numbers", field->path, count);
}

static void read_angles(XpArguments *arguments, const XpArgument *field, double *angles)
{
    read_numbers(arguments, field, "Give the azimuth, dip and rake in degrees, as in \"angles\": [30, -20, 10].",
                 angles);
    for (int k = 0; k < 3; k++)
        if (!isfinite(angles[k]))
            xp_refuse(arguments, NULL, "%s must be finite", field->path);
    if (angles[1] != 0 || angles[2] != 0)
        xp_require_dims(arguments, 3, "%s has a dip or a rake", field->path);
}

static XpEllipsoid parse_ellipsoid(XpArguments *arguments, const XpArgument *record)
{
    double ranges[3], angles[3] = {0};

    read_ranges(arguments, xp_required_field(arguments, record, "ranges", RANGES_HINT), ranges);
    if (xp_field(record, "angles"))
        read_angles(arguments, xp_field(record, "angles"), angles);
    return xp_ellipsoid(ranges, angles);
}

static uint32_t count_field(const XpArguments *arguments, const XpArgument *record, const char *name, uint32_t most,
                            uint32_t otherwise)
{
    const XpArgument *field = xp_field(record, name);

    if (!field)
        return otherwise;

    double count = xp_field_number(arguments, field);

    if (!(count >= 1 && count == floor(count)))
        xp_refuse(arguments, otherwise == XP_NO_LIMIT ? "For no limit, leave it out." : NULL,
                  "%s must be a whole number from 1, and is %.15g", field->path, count);
    if (count > most)
        xp_refuse(arguments, NULL, "%s is %.15g, and the limit is %u", field->path, count, most);
    return (uint32_t)count;
}

void xp_parse_search(XpArguments *arguments, const XpArgument *search, XpNeighbourhood *rule)
{
    xp_check_fields(
        arguments, search,
        (const char *[]){"ranges", "angles", "min", "max", "max_per_hole", "max_per_octant", "min_holes", NULL});
    rule->ellipsoid = parse_ellipsoid(arguments, search);
    rule->least = count_field(arguments, search, "min", XP_MOST_SAMPLES, 1);
    rule->most = count_field(arguments, search, "max", XP_MOST_SAMPLES, USUAL_MOST);
    rule->least_holes = count_field(arguments, search, "min_holes", XP_MOST_SAMPLES, 1);
    rule->most_per_hole = count_field(arguments, search, "max_per_hole", INT32_MAX, XP_NO_LIMIT);
    rule->most_per_octant = count_field(arguments, search, "max_per_octant", INT32_MAX, XP_NO_LIMIT);

    uint32_t needed = XP_MAX(rule->least, rule->least_holes);
    const char *name = rule->least == needed ? "min" : "min_holes";

    if (needed > rule->most)
        xp_refuse(arguments, NULL, "%s.%s is %u, which is more than its max of %u", search->path, name, needed,
                  rule->most);
    if (needed > 8 * (uint64_t)rule->most_per_octant)
        xp_refuse(arguments, NULL, "%s.%s is %u, which is more than its max_per_octant allows", search->path, name,
                  needed);
}

static double sill_of(const XpArguments *arguments, const XpArgument *field)
{
    double sill = xp_field_number(arguments, field);

    if (!(sill >= 0 && sill < 1e300))
        xp_refuse(arguments, NULL, "%s must be finite and not negative, and is %.15g", field->path, sill);
    return sill;
}

static XpStructure parse_structure(XpArguments *arguments, const XpArgument *record)
{
    static const char *const types[] = {"spherical", "exponential", "gaussian", NULL};
    XpStructure s;

    xp_check_fields(arguments, record, (const char *[]){"type", "sill", "ranges", "angles", NULL});
    s.type = xp_choice(
        arguments, xp_required_field(arguments, record, "type", "Give \"spherical\", \"exponential\" or \"gaussian\"."),
        types);
    s.sill = sill_of(arguments, xp_required_field(arguments, record, "sill", "Give this structure's own share."));

    XpEllipsoid e = parse_ellipsoid(arguments, record);

    for (int k = 0; k < 3; k++)
        for (int j = 0; j < 3; j++)
            s.to_ranges[k][j] = e.metric[k][j] / sqrt(e.limit);
    return s;
}

void xp_parse_variogram(XpArguments *arguments, const XpArgument *model, XpVariogram *variogram)
{
    xp_check_fields(arguments, model, (const char *[]){"nugget", "structures", NULL});

    const XpArgument *structures = xp_field(model, "structures"), *nugget = xp_field(model, "nugget");
    size_t count = 0;
    const XpArgument *first = structures ? xp_records(arguments, structures, XP_MOST_STRUCTURES, &count) : NULL;

    variogram->sill = variogram->nugget = nugget ? sill_of(arguments, nugget) : 0;
    for (variogram->count = 0; variogram->count < (int)count; variogram->count++) {
        variogram->structures[variogram->count] = parse_structure(arguments, first + variogram->count);
        variogram->sill += variogram->structures[variogram->count].sill;
    }
    if (variogram->sill == 0)
        xp_refuse(arguments, "Give a nugget, or structures with a sill.", "%s has no sill", model->path);
}
