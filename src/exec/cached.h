/*
 * Decoded geometry in the shared cache. A stored value has two kinds of entry there:
 *
 *   - its ROW is what the reader makes of it, with its runs. That is large, and the same for nearly every role.
 *   - an OBJECT is what ending that row alone in one role gave: its box, whether it is a solid, and any warning. It has
 *     shapes of its own only if they were changed, by caps or a silhouette.
 *
 * Invariant: a query gets the same shapes, errors and warnings from these as from the value's bytes. So a value with an
 * error has no entry, and one that would be an error in this space or role is not found.
 */
#ifndef XP_EXEC_CACHED_H
#define XP_EXEC_CACHED_H

#include "exec/chunk.h"
#include "exec/decoder.h"

/* Sets the row of a value that has a key, if it is there and can be used, and counts a hit or a miss. */
bool xp_cached_find(XpNamedValue *value, const XpSpace *space, XpRole role);

/* Its header, if it is there in any form. */
bool xp_cached_header(XpSharedKey key, XpHeader *header);

/* For the decoder: adds a row that was found to the last object; and caches what was just read, as the only object. */
void xp_cached_append(XpEnv *env, const XpCachedRow *row, XpShapes *shapes, bool is_alone);
void xp_cached_put_row(XpDecoder *decoder, XpSharedKey key, const XpShapes *shapes, const XpHeader *header);

/*
 * Decodes and ends the chunk's only object, which is one row. The result and the error are as in exec/decoder.h,
 * and after an error that is no warning the object is left unended. If it can, the chunk becomes a view of the cache:
 * always if it was there, and with `to_keep` also if it has just been put there.
 */
bool xp_decode_alone(XpDecoder *decoder, XpChunk *chunk, const XpSpace *space, XpRole role, XpStoredGeometry *row,
                     bool to_keep, XpInputError *error);

#endif
