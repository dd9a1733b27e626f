/*
 * Pages of one size, in memory while there is room and beyond that in a file. Only the leader adds and drops them. Once
 * it has finished, any thread may read them.
 */
#ifndef XP_ALGO_ESTIMATE_PAGES_H
#define XP_ALGO_ESTIMATE_PAGES_H

#include "base/vector.h"

#define XP_PAGE_BYTES 12288
#define XP_IN_FILE (1U << 31) /* in a page's number */

typedef struct XpTempFile {
    void (*write)(struct XpTempFile *self, int64_t offset, const void *bytes, size_t size);
    int descriptor; /* for any thread to read from, once something is written */
} XpTempFile;

/* Set the first two, and zero the rest. */
typedef struct XpPageStore {
    XpArena *arena;
    XpTempFile *file; /* or NULL, and then all must fit in memory */
    XP_VECTOR(void *) resident;
    uint32_t filed;       /* how many the file has room for */
    XpIndices dropped[2]; /* to be used again: those in memory, and those in the file */
} XpPageStore;

/* Copies a page in, and returns its number. */
uint32_t xp_page_put(XpEnv *env, XpPageStore *store, const void *page);
void xp_page_drop(XpEnv *env, XpPageStore *store, uint32_t number);
void xp_page_store_release(XpPageStore *store);

/* One thread's copies of the pages that are in the file, each in the place that its number gives. Starts as zeroes. */
typedef struct XpPageCache {
    struct XpCachedPage *pages;
    size_t count;
} XpPageCache;

/* If the page is in the file, it is read into `buffer`. */
const void *xp_page_read(XpEnv *env, const XpPageStore *store, uint32_t number, void *buffer);
const void *xp_page_fetch(XpEnv *env, const XpPageStore *store, uint32_t number, XpPageCache *cache);

/* It stays in place until the cache is used again. */
XP_INLINE const void *xp_page_at(XpEnv *env, const XpPageStore *store, uint32_t number, XpPageCache *cache)
{
    return number & XP_IN_FILE ? xp_page_fetch(env, store, number, cache) : store->resident.at[number];
}

#endif
