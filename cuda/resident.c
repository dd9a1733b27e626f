#include "resident.h"

#include <search.h>
#include <stdlib.h>
#include <sys/queue.h>

typedef struct Resident {
    XpSharedKey key; /* first, so that a key can be searched for */
    XpBuffer buffer;
    uint64_t epoch; /* of its last use */
    TAILQ_ENTRY(Resident) link;
} Resident;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static void *by_key;
static TAILQ_HEAD(, Resident) by_use = TAILQ_HEAD_INITIALIZER(by_use); /* the least recent first */
static size_t bytes, limit;
static uint64_t epoch;

static int key_order(const void *first, const void *second)
{
    const XpSharedKey *a = first, *b = second;
    int order = memcmp(&a->name, &b->name, sizeof a->name);

    return order ? order : XP_COMPARE(a->kind, b->kind);
}

static bool make_room(size_t size)
{
    for (Resident *next = TAILQ_FIRST(&by_use); next && next->epoch < epoch && bytes + size > limit;) {
        Resident *oldest = next;

        next = TAILQ_NEXT(oldest, link);
        TAILQ_REMOVE(&by_use, oldest, link);
        tdelete(oldest, &by_key, key_order);
        bytes -= oldest->buffer.size;
        xp_buffer_free(&oldest->buffer);
        free(oldest);
    }
    return bytes + size <= limit;
}

void xp_residents_limit(size_t most)
{
    limit = most;
    epoch++;
    make_room(0);
}

XpDevicePointer xp_resident_find(const XpSharedKey *key)
{
    XpDevicePointer at = 0;

    pthread_mutex_lock(&lock);

    Resident **found = key->cache ? tfind(key, &by_key, key_order) : NULL;

    if (found) {
        TAILQ_REMOVE(&by_use, *found, link);
        TAILQ_INSERT_TAIL(&by_use, *found, link);
        (*found)->epoch = epoch;
        at = (*found)->buffer.at;
    }
    pthread_mutex_unlock(&lock);
    return at;
}

void xp_resident_add(const XpSharedKey *key, XpBuffer *buffer)
{
    Resident *resident = malloc(sizeof *resident);

    if (!resident)
        return;
    pthread_mutex_lock(&lock);
    *resident = (Resident){.key = *key, .buffer = *buffer, .epoch = epoch};

    Resident **slot = buffer->size <= limit && make_room(buffer->size) ? tsearch(resident, &by_key, key_order) : NULL;

    if (slot && *slot == resident) {
        TAILQ_INSERT_TAIL(&by_use, resident, link);
        bytes += buffer->size;
        *buffer = (XpBuffer){0};
    } else {
        free(resident);
    }
    pthread_mutex_unlock(&lock);
}

size_t xp_resident_bytes(void)
{
    return bytes;
}
