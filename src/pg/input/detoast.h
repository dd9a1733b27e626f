/*
 * Geometry values as PostgreSQL passes them: plain, compressed, or in TOAST.
 *
 * Only the backend can fetch from TOAST, but any thread can expand pglz. So there are two steps, and a join takes just
 * the first.
 */
#ifndef XP_PG_INPUT_DETOAST_H
#define XP_PG_INPUT_DETOAST_H

#include "pg/compat.h"

#include "access/detoast.h"

#include "exec/decoder.h"

static inline bool xp_is_plain(Datum geometry)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(geometry);

    return !VARATT_IS_EXTERNAL(value) && !VARATT_IS_COMPRESSED(value);
}

/* With its header. */
static inline size_t xp_expanded_size(Datum geometry)
{
    return xp_is_plain(geometry) ? VARSIZE_ANY((struct varlena *)DatumGetPointer(geometry))
                                 : toast_raw_datum_size(geometry);
}

/* A value that is ready to be copied out, plain or compressed by pglz. */
typedef struct XpStoredValue {
    struct varlena *value;
    bool is_copy;             /* it had another form, such as LZ4, which PostgreSQL has expanded */
    uint32 size, packed_size; /* as in XpStoredGeometry */
} XpStoredValue;

XpStoredValue xp_stored_open(Datum geometry);

/* Copies its bytes, and frees what opening it took. A header's worth of bytes before `to` must be in the same buffer.
 */
void xp_stored_take(XpStoredValue stored, char *to);

/* The first step alone, into the current memory context, for a value that is compressed by pglz. Any other has no
 * bytes. */
XpStoredGeometry xp_fetch_packed(Datum geometry);

/* The second, which frees that. */
struct varlena *xp_expand_packed(XpEnv *env, XpStoredGeometry packed);

/* Both steps: the value itself, or a copy in the current memory context. A corrupt stream gives no bytes. */
struct varlena *xp_detoast(XpEnv *env, Datum geometry);

static inline void xp_detoast_free(struct varlena *value, Datum geometry)
{
    if (PointerGetDatum(value) != geometry)
        pfree(value);
}

/* See xp_read_extent. */
XpBox xp_extent_of(XpEnv *env, Datum geometry);

#endif
