/* Geometry values as they are passed: perhaps compressed, perhaps in TOAST. */
#ifndef XP_PG_INPUT_DETOAST_H
#define XP_PG_INPUT_DETOAST_H

#include "pg/compat.h"

#include "access/detoast.h"

#include "io/read.h"

static inline size_t xp_expanded_size(Datum geometry)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(geometry);

    return VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value) ? toast_raw_datum_size(geometry)
                                                                    : VARSIZE_ANY(value);
}

/* The value itself, or a copy in the current memory context. A stream that is not sound gives no bytes. */
struct varlena *xp_expand(XpEnv *env, Datum geometry);

/* See xp_read_extent. */
XpBox xp_extent_of(XpEnv *env, Datum geometry);

#endif
