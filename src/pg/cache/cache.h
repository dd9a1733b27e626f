/*
 * Large arguments of value functions, decoded and indexed. It is a segmented LRU: entries that were used once go first.
 */
#ifndef XP_PG_CACHE_CACHE_H
#define XP_PG_CACHE_CACHE_H

#include "pg/context.h"

/* Smaller values are decoded faster than they are recognised. */
#define XP_CACHE_MIN_BYTES 400

/* A value, and what it is prepared for. */
typedef struct XpCacheKey {
    const struct varlena *value; /* as it was passed: for a stored one, just its TOAST pointer */
    const XpOp *op;
    uint32 use; /* the rest of what decides how it is decoded and indexed */
} XpCacheKey;

typedef struct XpEntry {
    dlist_node link;
    XpCacheKey key;
    uint64 fingerprint;
    uint64 serial;   /* no other entry in the life of the backend has it */
    uint64 last_use; /* by the cache's clock */
    uint32 slot;     /* in `entries` */
    bool reused;

    /* For the cache's user. */
    XpHeader header;
    int dims; /* that `build` was made with; 0 if not yet */
    XpErrorKind warning;
    bool is_finished;
    XpBox extent;
    XpBuildSide build;
    XpPrepared *mesh; /* in that, if it has been needed as one */
} XpEntry;

/* Names the entry that one argument of a call site had last, which may have been dropped since. Zero it to start. */
typedef struct XpBookmark {
    uint32 slot;
    uint64 serial;
    const void *constant; /* the argument's address, if it is a constant */
} XpBookmark;

typedef struct XpCache {
    XpEnv *env;
    dlist_head lists[2]; /* newest first: those seen once, and those seen again */
    size_t once_count;
    XpMap slots; /* by fingerprint: an index into `entries` plus 2, or 1 if it has been dropped */
    XP_VECTOR(XpEntry *) entries;
    XpIndices vacancies;
    uint64 clock; /* its user adds one for each call. An entry that the present call has had is never dropped. */
} XpCache;

void xp_cache_init(XpCache *cache, XpEnv *env);

/* Frees what is outside the environment's arena. */
void xp_cache_release(XpCache *cache);

/* The entry for an argument, made if need be. It has its header if `*known`. */
XpEntry *xp_cache_enter(XpCache *cache, XpCacheKey key, XpBookmark *bookmark, bool constant, bool *known);

/* The same if the bookmark still names it, and it is the newest of those seen again, so that it need not move; else
 * NULL. */
XpEntry *xp_cache_recall(XpCache *cache, XpCacheKey key, const XpBookmark *bookmark);

/* Drops entries, so that the present call can work, and decode `new_bytes` of input. */
void xp_cache_make_room(XpCache *cache, size_t new_bytes);

/* Between calls: drops entries until so many bytes of the budget are left, or it is empty. */
void xp_cache_trim(XpCache *cache, size_t bytes);

#endif
