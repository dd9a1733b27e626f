/*
 * A hash map from 64-bit keys to 32-bit values, with linear probing and at most half full. Slots carry a generation, so
 * it is emptied in constant time. All zeroes is an empty map.
 */
#ifndef XP_BASE_MAP_H
#define XP_BASE_MAP_H

#include "base/arena.h"

typedef struct XpMapSlot {
    uint64_t key;
    uint32_t value;
    uint32_t generation; /* the slot is in use if this is the map's */
} XpMapSlot;

typedef struct XpMap {
    XpMapSlot *slots;
    size_t count, capacity; /* the capacity is 0 or a power of two */
    uint32_t generation;
} XpMap;

void xp_map_grow(XpEnv *env, XpMap *map);
void xp_map_clear(XpMap *map);
void xp_map_release(XpMap *map);
uint64_t xp_hash_bytes(uint64_t hash, const void *bytes, size_t size);

static inline uint64_t xp_hash(uint64_t hash, uint64_t word)
{
    unsigned __int128 product = (unsigned __int128)(hash ^ word ^ 0x2d358dccaa6c78a5U) * 0x9e3779b97f4a7c15U;

    return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

/* The same whichever of the two comes first. */
static inline uint64_t xp_unordered_key(uint32_t a, uint32_t b)
{
    return (uint64_t)XP_MIN(a, b) << 32 | XP_MAX(a, b);
}

/* The slot that holds `key`, or the free one where it belongs. */
static inline XpMapSlot *xp_map_slot(const XpMap *map, uint64_t key)
{
    XP_ASSERT(map->count < map->capacity);
    for (size_t i = xp_hash(0, key);; i++) {
        XpMapSlot *slot = &map->slots[i & (map->capacity - 1)];

        if (slot->generation != map->generation || slot->key == key)
            return slot;
    }
}

/* The value of `key`, or 0. */
static inline uint32_t xp_map_get(const XpMap *map, uint64_t key)
{
    const XpMapSlot *slot = map->count ? xp_map_slot(map, key) : NULL;

    return slot && slot->generation == map->generation ? slot->value : 0;
}

/* The address of the value of `key`, which starts as 0. It moves when a key is added. */
static inline uint32_t *xp_map_at(XpEnv *env, XpMap *map, uint64_t key)
{
    if (map->count * 2 >= map->capacity)
        xp_map_grow(env, map);

    XpMapSlot *slot = xp_map_slot(map, key);

    if (slot->generation != map->generation) {
        *slot = (XpMapSlot){.key = key, .generation = map->generation};
        map->count++;
    }
    return &slot->value;
}

#endif
