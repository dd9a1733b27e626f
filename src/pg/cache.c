#include "pg/cache.h"

#define MAX_SEEN_ONCE 2048 /* so that values which never recur do not fill the memory limit */
#define DROPPED 1
#define FIRST_ENTRY 2
#define WORK_PER_BYTE 8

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
            xp_index_clear(&(*entry)->index);
    cache->entries.count = 0;
}

static void drop(XpCache *cache, XpEntry *entry)
{
    uint32 *place = &xp_map_slot(&cache->places, entry->fingerprint)->value;

    cache->entries.at[*place - FIRST_ENTRY] = NULL;
    cache->vacancies.at[cache->vacancies.count++] = *place - FIRST_ENTRY;
    *place = DROPPED;
    cache->once_count -= !entry->reused;
    for (int side = 0; side < 2; side++)
        cache->last[side] = cache->last[side] == entry ? NULL : cache->last[side];
    dlist_delete(&entry->link);
    xp_index_clear(&entry->index);
    xp_free(entry);
}

/* The traces of dropped entries, which tell a value that recurs rarely from a new one, are kept only so long. */
static void forget_dropped(XpCache *cache)
{
    xp_map_clear(&cache->places);
    XP_EACH (entry, cache->entries)
        if (*entry)
            *xp_map_at(cache->env, &cache->places, (*entry)->fingerprint) = entry - cache->entries.at + FIRST_ENTRY;
}

void xp_cache_make_room(XpCache *cache, size_t bytes)
{
    const XpBudget *budget = cache->env->heap->budget;
    size_t wanted = Max(budget->limit / 4, bytes * WORK_PER_BYTE);

    for (int reused = false; reused <= true; reused++)
        while (!dlist_is_empty(&cache->lists[reused]) &&
               (xp_budget_left(budget) < wanted || (!reused && cache->once_count > MAX_SEEN_ONCE)))
            drop(cache, dlist_tail_element(XpEntry, link, &cache->lists[reused]));
    if (cache->places.count > 2 * cache->entries.count + budget->limit / 2048)
        forget_dropped(cache);
}

static bool is_same(const XpEntry *entry, const struct varlena *value)
{
    return entry && entry->identity_size == VARSIZE_ANY(value) &&
           memcmp(entry->identity, value, entry->identity_size) == 0;
}

static XpEntry *add(XpCache *cache, uint64 fingerprint, const struct varlena *value)
{
    XpEnv *env = cache->env;
    size_t size = VARSIZE_ANY(value);
    XpEntry *entry = xp_alloc(env, env->heap, sizeof *entry + size);
    uint32 *place = xp_map_at(env, &cache->places, fingerprint);

    if (cache->vacancies.count == 0) {
        *XP_PUSH(env, cache->entries) = NULL;
        *XP_RESERVE(env, cache->vacancies, cache->entries.count) = cache->entries.count - 1;
        cache->vacancies.count++;
    }
    *entry = (XpEntry){.fingerprint = fingerprint,
                       .identity = memcpy(entry + 1, value, size),
                       .identity_size = size,
                       .reused = *place == DROPPED};
    xp_index_init(&entry->index, env->heap->budget);
    *place = cache->vacancies.at[--cache->vacancies.count] + FIRST_ENTRY;
    cache->entries.at[*place - FIRST_ENTRY] = entry;
    cache->once_count += !entry->reused;
    dlist_push_head(&cache->lists[entry->reused], &entry->link);
    return entry;
}

/* The side is in the fingerprint's low bit. Values whose fingerprints collide move on to the next of that side. */
static XpEntry *find(XpCache *cache, XpSide side, const struct varlena *value, uint64 *fingerprint)
{
    for (*fingerprint = xp_hash_bytes(0, value, VARSIZE_ANY(value)) << 1 | side;; *fingerprint += 2) {
        uint32 place = xp_map_get(&cache->places, *fingerprint);

        if (place < FIRST_ENTRY)
            return NULL;
        if (is_same(cache->entries.at[place - FIRST_ENTRY], value))
            return cache->entries.at[place - FIRST_ENTRY];
    }
}

XpEntry *xp_cache_enter(XpCache *cache, XpSide side, const struct varlena *value, bool constant, bool *known)
{
    XpEntry *entry = cache->last[side];
    uint64 fingerprint = 0;

    if (!entry || (cache->constant[side] != value && !is_same(entry, value)))
        entry = find(cache, side, value, &fingerprint);
    *known = entry;
    if (entry) {
        cache->once_count -= !entry->reused;
        entry->reused = true;
        dlist_move_head(&cache->lists[true], &entry->link);
    } else {
        entry = add(cache, fingerprint, value);
    }
    cache->constant[side] = constant ? value : NULL;
    return cache->last[side] = entry;
}
