#include "pg/cache/cache.h"

#define MAX_SEEN_ONCE 2048 /* so that values which never recur do not fill the memory limit */
#define DROPPED 1
#define FIRST_ENTRY 2
#define AMPLE_PER_BYTE 8 /* of new input */
#define NEEDED_PER_BYTE 5
#define RECENT_CALLS 16

void xp_cache_init(XpCache *cache, XpEnv *env)
{
    *cache = (XpCache){.env = env};
    dlist_init(&cache->lists[false]);
    dlist_init(&cache->lists[true]);
}

void xp_cache_release(XpCache *cache)
{
    XP_EACH (entry, cache->entries)
        if (*entry)
            xp_build_clear(&(*entry)->build);
    cache->entries.count = 0;
}

static void drop(XpCache *cache, XpEntry *entry)
{
    xp_map_slot(&cache->slots, entry->fingerprint)->value = DROPPED;
    cache->entries.at[entry->slot] = NULL;
    cache->vacancies.at[cache->vacancies.count++] = entry->slot;
    cache->once_count -= !entry->reused;
    dlist_delete(&entry->link);
    xp_build_clear(&entry->build);
    xp_free(entry);
}

/* Ghost entries, which tell a value that recurs rarely from a new one, are kept only so long. */
static void forget_dropped(XpCache *cache)
{
    xp_map_clear(&cache->slots);
    XP_EACH (entry, cache->entries)
        if (*entry)
            *xp_map_at(cache->env, &cache->slots, (*entry)->fingerprint) = (*entry)->slot + FIRST_ENTRY;
}

/* The oldest entry of a list, unless one of the last `spared` calls has had it. */
static XpEntry *oldest(XpCache *cache, bool reused, uint64 spared)
{
    dlist_head *list = &cache->lists[reused];
    XpEntry *entry = dlist_is_empty(list) ? NULL : dlist_tail_element(XpEntry, link, list);

    return entry && cache->clock - entry->last_use >= spared ? entry : NULL;
}

static void drop_until(XpCache *cache, size_t bytes, uint64 spared)
{
    XpEntry *entry;

    for (int reused = false; reused <= true; reused++)
        while (xp_budget_left(cache->env->arena->budget) < bytes && (entry = oldest(cache, reused, spared)))
            drop(cache, entry);
}

/* A quarter of the limit is kept free for work, but not at the price of what a loop is using at every turn. */
void xp_cache_make_room(XpCache *cache, size_t new_bytes)
{
    size_t limit = cache->env->arena->budget->limit;

    while (cache->once_count > MAX_SEEN_ONCE)
        drop(cache, oldest(cache, false, 0));
    drop_until(cache, Max(new_bytes * AMPLE_PER_BYTE, limit / 4), RECENT_CALLS);
    drop_until(cache, Max(new_bytes * NEEDED_PER_BYTE, limit / 16), 1);
    if (cache->slots.count > 2 * cache->entries.count + limit / 2048)
        forget_dropped(cache);
}

void xp_cache_trim(XpCache *cache, size_t bytes)
{
    drop_until(cache, bytes, 0);
}

static bool has_use(const XpEntry *entry, XpCacheKey key)
{
    return entry->key.op == key.op && entry->key.use == key.use;
}

static bool has_key(const XpEntry *entry, XpCacheKey key)
{
    return has_use(entry, key) && VARSIZE_ANY(entry->key.value) == VARSIZE_ANY(key.value) &&
           memcmp(entry->key.value, key.value, VARSIZE_ANY(key.value)) == 0;
}

static XpEntry *add(XpCache *cache, uint64 fingerprint, XpCacheKey key)
{
    static uint64 serial;
    XpEnv *env = cache->env;
    size_t size = VARSIZE_ANY(key.value);

    drop_until(cache, 2 * size, 1);

    XpEntry *entry = xp_alloc(env, env->arena, sizeof *entry + size);
    uint32 *slot = xp_map_at(env, &cache->slots, fingerprint);

    if (cache->vacancies.count == 0) {
        *XP_PUSH(env, cache->entries) = NULL;
        *XP_RESERVE(env, cache->vacancies, cache->entries.count) = cache->entries.count - 1;
        cache->vacancies.count++;
    }
    *entry = (XpEntry){.key = {memcpy(entry + 1, key.value, size), key.op, key.use},
                       .fingerprint = fingerprint,
                       .serial = ++serial,
                       .slot = cache->vacancies.at[--cache->vacancies.count],
                       .reused = *slot == DROPPED};
    xp_build_init(&entry->build, env->arena->budget);
    *slot = entry->slot + FIRST_ENTRY;
    cache->entries.at[entry->slot] = entry;
    cache->once_count += !entry->reused;
    dlist_push_head(&cache->lists[entry->reused], &entry->link);
    return entry;
}

/* Keys whose fingerprints collide move on to the next. */
static XpEntry *find(const XpCache *cache, XpCacheKey key, uint64 *fingerprint)
{
    for (*fingerprint = xp_hash_bytes(xp_hash(key.use, (uintptr_t)key.op), key.value, VARSIZE_ANY(key.value));;
         ++*fingerprint) {
        uint32 slot = xp_map_get(&cache->slots, *fingerprint);

        if (slot < FIRST_ENTRY)
            return NULL;
        if (has_key(cache->entries.at[slot - FIRST_ENTRY], key))
            return cache->entries.at[slot - FIRST_ENTRY];
    }
}

/* A constant is known by its address, which spares comparing its bytes at each call. */
static XpEntry *follow(const XpCache *cache, const XpBookmark *bookmark, XpCacheKey key)
{
    XpEntry *entry = bookmark->slot < cache->entries.count ? cache->entries.at[bookmark->slot] : NULL;

    if (!entry || entry->serial != bookmark->serial)
        return NULL;
    return (bookmark->constant == key.value && has_use(entry, key)) || has_key(entry, key) ? entry : NULL;
}

XpEntry *xp_cache_recall(XpCache *cache, XpCacheKey key, const XpBookmark *bookmark)
{
    XpEntry *entry = follow(cache, bookmark, key);

    if (!entry || cache->lists[true].head.next != &entry->link)
        return NULL;
    entry->last_use = cache->clock;
    return entry;
}

XpEntry *xp_cache_enter(XpCache *cache, XpCacheKey key, XpBookmark *bookmark, bool constant, bool *known)
{
    XpEntry *entry = follow(cache, bookmark, key);
    uint64 fingerprint = 0;

    if (!entry)
        entry = find(cache, key, &fingerprint);
    *known = entry;
    if (entry) {
        cache->once_count -= !entry->reused;
        entry->reused = true;
        dlist_move_head(&cache->lists[true], &entry->link);
    } else {
        entry = add(cache, fingerprint, key);
    }
    entry->last_use = cache->clock;
    *bookmark = (XpBookmark){entry->slot, entry->serial, constant ? key.value : NULL};
    return entry;
}
