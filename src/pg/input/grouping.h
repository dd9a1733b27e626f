/* Spares sorting the rows of a side into objects, where they come in objects already. */
#ifndef XP_PG_INPUT_GROUPING_H
#define XP_PG_INPUT_GROUPING_H

#include "pg/input/source.h"

/* How a source that has been planned must be read, for the rows of each key to come together. */
XpReadOrder xp_grouping_order(XpEnv *env, const XpSource *source);

#endif
