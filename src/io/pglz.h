/* Expands a value that PostgreSQL has compressed with pglz. */
#ifndef XP_IO_PGLZ_H
#define XP_IO_PGLZ_H

#include "base/env.h"

/* Both buffers must have this many bytes to spare after them. */
#define XP_PGLZ_SLACK 320

/*
 * The packed bytes start after the varlena header, with a word that repeats the size. Returns whether the stream was
 * sound and gave just `size` bytes.
 */
bool xp_pglz_expand(XpEnv *env, const char *packed, size_t packed_size, char *bytes, size_t size);

#endif
