/*
 * The chunks that stay on the device between a session's queries, whichever side they were on. Each is keyed by its
 * name in the shared cache, and so is never stale. Any thread may find and add them.
 *
 * Room is made by evicting the least recently used. Invariant: none is evicted that has been used since the session
 * last had no job on the device. So no search loses a chunk, and a scan of more than fits keeps its first part.
 */
#ifndef XP_RESIDENT_H
#define XP_RESIDENT_H

#include "stream.h"

/* With no job on the device: sets the bound, and evicts down to it. */
void xp_residents_limit(size_t bytes);

/* 0 if it is not there. */
XpDevicePointer xp_resident_find(const XpSharedKey *key);

/* Takes the buffer, which must have been filled, and empties it; unless the chunk is there, or there is no room. */
void xp_resident_add(const XpSharedKey *key, XpBuffer *buffer);

size_t xp_resident_bytes(void);

#endif
