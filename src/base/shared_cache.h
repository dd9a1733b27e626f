/*
 * A bounded cache of immutable entries, shared by the processes and threads of one server.
 *
 * It is log-structured. Entries are appended to a few dozen files, its segments, and are read in place, from the
 * operating system's page cache. A hash table in one more file finds them. Room is made by unlinking the segment that
 * was used least recently. The kernel keeps that whole for whoever has it mapped, so there are no pins for a process
 * that dies to leave behind. Files, unlike shared memory, need no preloading, leave /dev/shm to parallel queries, and
 * report a lack of room by an error.
 *
 * Invariant: an entry can be found only once it is whole, and is returned only if it holds the key that was asked for.
 * No two segments ever have one name, whatever files are removed, so none that is mapped is written over.
 * Nothing here fails or blocks for long: what cannot be done is a miss.
 */
#ifndef XP_BASE_SHARED_CACHE_H
#define XP_BASE_SHARED_CACHE_H

#include <sys/uio.h>

#include "base/env.h"

#define XP_MOST_PIECES 10

/* One user's handle, for any of its threads. */
typedef struct XpSharedCache XpSharedCache;

/* Names one stored value for good. Values of one table with ids close together are indexed close together. */
typedef struct XpValueName {
    uint32_t table[2], id, stamp[4];
} XpValueName;

typedef struct XpSharedKey {
    XpSharedCache *cache; /* NULL for a value that has no name */
    XpValueName name;
    uint32_t kind; /* which of the things that are known of the value */
} XpSharedKey;

/* The kinds of entry. The bits below them tell how the value was decoded. */
enum {
    XP_ROW_ENTRY = 1 << 8,
    XP_OBJECT_ENTRY = 1 << 9,
    XP_ORIENTATION_ENTRY = 1 << 10,
    XP_TREE_ENTRY = 1 << 11,
    XP_RASTER_ENTRY = 1 << 12,
    XP_PLAN_RASTER_ENTRY = 1 << 13
};

typedef struct XpSharedStats {
    uint64_t objects, bytes, hits, misses, evictions;
} XpSharedStats;

/* Returns NULL if it cannot be had. Making a new index removes all other files from the folder. */
XpSharedCache *xp_shared_open(const char *folder, uint64_t generation);

/* Makes a handle as if it were just opened, but for the pages that it has mapped. If it cannot, it must be closed. */
bool xp_shared_reopen(XpSharedCache *cache);

/* What it has found is gone with it. NULL is allowed. */
void xp_shared_close(XpSharedCache *cache);

/* The first step of that, which a signal handler may take. */
void xp_shared_unmap(XpSharedCache *cache);

/* Evicts down to so many bytes, and lets this handle add entries up to that. */
void xp_shared_limit(XpSharedCache *cache, size_t bytes);

/* The entry, aligned to 16 bytes, or NULL. */
const void *xp_shared_find(const XpSharedKey *key);

/* False if a file has been cut short under what the handle has found. It may then only be closed. For one thread. */
bool xp_shared_is_intact(XpSharedCache *cache);

/*
 * Adds the pieces as one entry, unless it is there. It evicts nothing that anyone has used since this handle was
 * opened, so a scan of more than fits keeps its first part, and does not churn. `is_object` is for the statistics.
 */
void xp_shared_put(const XpEnv *env, const XpSharedKey *key, const struct iovec *pieces, int count, bool is_object);

/* Has it been refused room? */
bool xp_shared_is_full(const XpSharedCache *cache);

void xp_shared_count(XpSharedCache *cache, bool is_hit);
XpSharedStats xp_shared_stats(XpSharedCache *cache);

#endif
