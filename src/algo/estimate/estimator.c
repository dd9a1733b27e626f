#include "algo/estimate/estimator.h"

#include <stdlib.h>

#include "algo/estimate/weights.h"
#include "geom/angle.h"

static double correlation_at(const XpStructure *s, const double *offset)
{
    return xp_correlation(s->type, XP_ALONG(offset, s->to_ranges[0]), XP_ALONG(offset, s->to_ranges[1]),
                          XP_ALONG(offset, s->to_ranges[2]));
}

/* With no nugget. */
static double covariance_at(const XpVariogram *variogram, const double *offset)
{
    double sum = 0;

    for (const XpStructure *s = variogram->structures; s < variogram->structures + variogram->count; s++)
        sum += s->sill * correlation_at(s, offset);
    return sum;
}

double xp_variogram_at(const XpVariogram *variogram, const double *offset)
{
    double gamma = variogram->nugget;

    for (const XpStructure *s = variogram->structures; s < variogram->structures + variogram->count; s++)
        gamma += s->sill * (1 - correlation_at(s, offset));
    return offset[0] == 0 && offset[1] == 0 && offset[2] == 0 ? 0 : gamma;
}

/* The mean over all pairs of cells, taken by their offsets. */
static double own_covariance(const XpEstimator *e)
{
    const int *n = e->cells;
    long double sum = 0;

    for (int i = 1 - n[0]; i < n[0]; i++)
        for (int j = 1 - n[1]; j < n[1]; j++)
            for (int k = 1 - n[2]; k < n[2]; k++) {
                double offset[3], pairs = (n[0] - abs(i)) * (n[1] - abs(j)) * (n[2] - abs(k));

                xp_cell_offset(e, i, j, k, offset);
                sum += pairs * covariance_at(&e->variogram, offset);
            }
    return (double)(sum / xp_cell_count(e) / xp_cell_count(e) / e->variogram.sill);
}

void xp_estimator_set_block(XpEstimator *e, const double *size, const int *cells, double azimuth)
{
    for (int k = 0; k < 3; k++)
        e->cells[k] = cells[k];
    xp_turn_to_world(xp_turn_of(azimuth), size[0] / cells[0], 0, e->steps[0]);
    xp_turn_to_world(xp_turn_of(azimuth), 0, size[1] / cells[1], e->steps[1]);
    e->steps[2][2] = size[2] / cells[2];
    e->own_covariance = xp_cell_count(e) > 1 ? own_covariance(e) : 1;
}
