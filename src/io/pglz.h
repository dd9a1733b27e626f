/* Expands a value that PostgreSQL has compressed with pglz. */
#ifndef XP_IO_PGLZ_H
#define XP_IO_PGLZ_H

#include "base/env.h"

/* Both buffers must have this many bytes to spare after them. */
#define XP_PGLZ_SLACK 320

/*
 * A value that is being expanded into a window, which may be shorter than it is. The packed bytes start after the
 * varlena header, with a word that repeats the size.
 */
typedef struct XpPglz {
    const char *packed, *packed_end;
    size_t left; /* of its bytes, yet to be expanded */
    char *window, *end;
    size_t room; /* in the window: for all of it, or at least 16 kB */
} XpPglz;

static inline XpPglz xp_pglz_begin(const char *packed, size_t packed_size, size_t size, char *window, size_t room)
{
    return (XpPglz){packed + XP_MIN(packed_size, sizeof(uint32_t)), packed + packed_size, size, window, window, room};
}

/* Fills the window, to within a few kilobytes. Returns false if the stream is corrupt, or not of the stated size. */
bool xp_pglz_fill(XpEnv *env, XpPglz *z);

/* Drops what comes before `at`, but for what later copies may refer to. Returns where that byte is then. */
const char *xp_pglz_slide(XpPglz *z, const char *at);

static inline bool xp_pglz_expand(XpEnv *env, const char *packed, size_t packed_size, char *bytes, size_t size)
{
    return xp_pglz_fill(env, (XpPglz[]){xp_pglz_begin(packed, packed_size, size, bytes, size)});
}

#endif
