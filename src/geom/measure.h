/* Linear referencing: a line's measure, such as the depth down a hole, at a point of one of its segments. */
#ifndef XP_GEOM_MEASURE_H
#define XP_GEOM_MEASURE_H

#include "geom/shapes.h"

/* Those at the two ends of a primitive, if it is a segment of a line that was read with them; else NULL. */
static inline const double *xp_measures_of(const XpShapes *shapes, uint32_t primitive)
{
    const XpChain *line = xp_primitive_chain(shapes, primitive);

    return line->type == XP_LINE && shapes->measures.count
               ? shapes->measures.at + line->first_measure + (primitive - line->first_primitive)
               : NULL;
}

/* NaN if the primitive is not of a line, or has no finite M there. The shapes must have been read with measures. */
double xp_measure_at(XpEnv *env, const XpShapes *shapes, uint32_t primitive, const XpImplicitPoint *at);

/* The same, and the rounded point, for little more than the price of one. */
double xp_point_and_measure_at(XpEnv *env, const XpShapes *shapes, uint32_t primitive, const XpImplicitPoint *at,
                               double *point);

#endif
