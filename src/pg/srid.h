/*
 * Coordinate systems that mix units: Z is a length, but X and Y are degrees, or Web Mercator's metres, which stretch
 * with latitude. Whatever combines a horizontal with a vertical length has no meaning in one.
 */
#ifndef XP_PG_SRID_H
#define XP_PG_SRID_H

#include "pg/context.h"

/* By spatial_ref_sys. An SRID that is not there is taken to be a local grid. */
bool xp_srid_mixes_units(int32 srid);

/* An error if it does. */
void xp_require_one_unit(int32 srid);

/* The same, for an operation that measures in 3D. One that stands in for PostGIS's answers as PostGIS would. */
static inline void xp_query_require_one_unit(const XpQuery *query)
{
    if (query->space.mixes_units && query->op->needs_one_unit && !query->heeds_solid_flag)
        xp_require_one_unit(query->space.srid);
}

#endif
