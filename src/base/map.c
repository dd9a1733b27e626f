#include "base/map.h"

#include <string.h>

void xp_map_grow(XpEnv *env, XpMap *map)
{
    XpMap grown = {.capacity = XP_MAX(map->capacity * 2, 256), .count = map->count, .generation = 1};

    grown.slots = XP_NEW_ZERO(env, XpMapSlot, grown.capacity);
    for (size_t i = 0; i < map->capacity; i++) {
        XpMapSlot slot = map->slots[i];

        xp_tick(env, 1);
        if (slot.generation == map->generation)
            *xp_map_slot(&grown, slot.key) = (XpMapSlot){slot.key, slot.value, grown.generation};
    }
    xp_free(map->slots);
    *map = grown;
}

void xp_map_clear(XpMap *map)
{
    if (map->count && ++map->generation == 0) {
        memset(map->slots, 0, map->capacity * sizeof *map->slots);
        map->generation = 1;
    }
    map->count = 0;
}

void xp_map_release(XpMap *map)
{
    xp_free(map->slots);
    *map = (XpMap){0};
}

uint64_t xp_hash_bytes(uint64_t hash, const void *bytes, size_t size)
{
    const char *at = bytes;
    uint64_t word;

    for (; size >= sizeof word; at += sizeof word, size -= sizeof word) {
        memcpy(&word, at, sizeof word);
        hash = xp_hash(hash, word);
    }
    for (word = 0; size > 0; size--)
        word = word << 8 | (uint8_t)*at++;
    return xp_hash(hash, word);
}
