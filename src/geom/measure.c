#include "geom/measure.h"

#include "geom/metric.h"

double xp_measure_at(XpEnv *env, const XpShapes *shapes, uint32_t primitive, const XpImplicitPoint *at)
{
    const double *ends = xp_measures_of(shapes, primitive);
    double measure;

    if (!ends)
        return NAN;
    if (isfinite(ends[0]) && isfinite(ends[1])) {
        xp_implicit_interpolate(at, ends, ends + 1, 1, &measure);
        return measure;
    }

    long double fraction = xp_point_equal(at->from, at->to, shapes->dims) ? 0 : xp_implicit_fraction(at);

    if (isinf(ends[1])) /* the line's length overflows, but perhaps not this far along */
        return xp_narrow(env, ends[0] + fraction * xp_distance(at->from, at->to, shapes->dims));
    return at->type != XP_AT_VERTEX ? NAN : fraction == 0 ? ends[0] : fraction == 1 ? ends[1] : NAN;
}

double xp_point_and_measure_at(XpEnv *env, const XpShapes *shapes, uint32_t primitive, const XpImplicitPoint *at,
                               double *point)
{
    const double *ends = xp_measures_of(shapes, primitive);
    double from[4] = {0}, to[4] = {0}, values[4];
    int dims = shapes->dims;

    if (!ends || !isfinite(ends[0]) || !isfinite(ends[1]) || at->type == XP_AT_VERTEX) {
        xp_implicit_round(at, point);
        return xp_measure_at(env, shapes, primitive, at);
    }
    for (int k = 0; k <= dims; k++) {
        from[k] = k < dims ? at->from[k] : ends[0];
        to[k] = k < dims ? at->to[k] : ends[1];
    }
    xp_implicit_interpolate(at, from, to, dims + 1, values);
    for (int k = 0; k < dims; k++)
        point[k] = values[k];
    return values[dims];
}
