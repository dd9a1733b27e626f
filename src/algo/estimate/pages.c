#include "algo/estimate/pages.h"

#include <errno.h>
#include <unistd.h>

#define CACHE_SHARE 16 /* of the limit */
#define MOST_CACHE ((size_t)4 << 20)

typedef struct XpCachedPage {
    _Alignas(16) char bytes[XP_PAGE_BYTES];
    uint32_t number;
} CachedPage;

static int64_t offset_of(uint32_t number)
{
    return (int64_t)(number & ~XP_IN_FILE) * XP_PAGE_BYTES;
}

/* Half the memory is left to all else, and a quarter to what is yet to come. */
static bool has_room(const XpPageStore *store)
{
    size_t room = xp_budget_share(store->arena->budget);

    return !store->file ||
           (store->resident.count * XP_PAGE_BYTES < room / 2 && xp_budget_left(store->arena->budget) > room / 4);
}

static uint32_t take_number(XpEnv *env, XpPageStore *store)
{
    if (store->dropped[0].count)
        return store->dropped[0].at[--store->dropped[0].count];
    if (has_room(store)) {
        void *page = xp_line_aligned(xp_arena_alloc(env, store->arena, XP_PAGE_BYTES + XP_CACHE_LINE));

        *XP_PUSH(env, store->resident) = page;
        return store->resident.count - 1;
    }
    return store->dropped[1].count ? store->dropped[1].at[--store->dropped[1].count] : XP_IN_FILE | store->filed++;
}

uint32_t xp_page_put(XpEnv *env, XpPageStore *store, const void *page)
{
    uint32_t number = take_number(env, store);

    if (number & XP_IN_FILE)
        store->file->write(store->file, offset_of(number), page, XP_PAGE_BYTES);
    else
        memcpy(store->resident.at[number], page, XP_PAGE_BYTES);
    return number;
}

void xp_page_drop(XpEnv *env, XpPageStore *store, uint32_t number)
{
    *XP_PUSH(env, store->dropped[number >= XP_IN_FILE]) = number;
}

void xp_page_store_release(XpPageStore *store)
{
    XP_RELEASE(store->resident);
    XP_RELEASE(store->dropped[0]);
    XP_RELEASE(store->dropped[1]);
}

const void *xp_page_read(XpEnv *env, const XpPageStore *store, uint32_t number, void *buffer)
{
    if (!(number & XP_IN_FILE))
        return store->resident.at[number];
    for (ssize_t done = 0; done < XP_PAGE_BYTES; xp_tick(env, 4)) {
        ssize_t size =
            pread(store->file->descriptor, (char *)buffer + done, XP_PAGE_BYTES - done, offset_of(number) + done);

        if (size == 0 || (size < 0 && errno != EINTR))
            xp_fail(env, XP_READ_FAILED);
        done += XP_MAX(size, 0);
    }
    return buffer;
}

const void *xp_page_fetch(XpEnv *env, const XpPageStore *store, uint32_t number, XpPageCache *cache)
{
    if (!cache->pages) {
        cache->count = XP_MIN(xp_budget_left(env->arena->budget) / CACHE_SHARE, MOST_CACHE) / sizeof(CachedPage) + 1;
        cache->pages = XP_NEW_ZERO(env, CachedPage, cache->count);
    }

    CachedPage *page = &cache->pages[number % cache->count];

    if (page->number != number)
        xp_page_read(env, store, number, page->bytes);
    page->number = number;
    return page->bytes;
}
