/* The large arguments that one call site has seen, decoded and indexed. */
#ifndef XP_CACHE_H
#define XP_CACHE_H

#include "pg/call.h"

/* Smaller values are decoded faster than they are recognised. */
#define XP_CACHE_MIN_BYTES 400

typedef struct XpEntry {
    dlist_node link;
    uint64 fingerprint;
    const char *identity; /* the value as it was passed: for a stored one, just its TOAST pointer */
    size_t identity_size;
    bool reused;

    /* For the cache's user. */
    XpHeader header;
    uint32 reading; /* how `index` was made of it; 0 if not yet */
    bool built;
    XpBox extent;
    XpIndex index;
} XpEntry;

typedef struct XpCache {
    XpEnv *env;
    dlist_head lists[2]; /* newest first: those seen once, and those seen again */
    size_t once_count;
    XpMap places; /* by fingerprint: an index into `entries` plus 2, or 1 if it has been dropped */
    XP_VECTOR(XpEntry *) entries;
    XpIndices vacancies;
    XpEntry *last[2];
    const void *constant[2]; /* the address of `last`, if the argument is a constant */
} XpCache;

void xp_cache_init(XpCache *cache, XpEnv *env);

/* Frees what is outside the environment's heap. */
void xp_cache_release(XpCache *cache);

/* Drops entries, so that `bytes` of new input can be worked on. Call it while no entry is in use. */
void xp_cache_make_room(XpCache *cache, size_t bytes);

/* The entry for an argument, made if need be. It has its header if `*known`. */
XpEntry *xp_cache_enter(XpCache *cache, XpSide side, const struct varlena *value, bool constant, bool *known);

#endif
