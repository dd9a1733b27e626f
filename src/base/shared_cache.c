#include "base/shared_cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/map.h"

#define SEGMENTS 128
#define SEGMENT_SHARE 32 /* of the limit */
#define MOST_SEGMENT_BYTES ((size_t)1 << 30)
#define LANES 4 /* segments that are being filled, since writes to one file take turns */
#define BUCKETS 65536
#define WAYS 4
#define ALIGNMENT 64
#define DISK_RESERVE ((uint64_t)4 << 30) /* that is left free, or a tenth of a small disk */
#define PATH_SIZE 256
#define INDEX 0 /* in place of a segment's serial */

typedef struct Segment {
    uint64_t serial; /* 0 if it is vacant; else its place in the table, modulo SEGMENTS */
    uint64_t capacity, used, objects, last_use;
} Segment;

/* It is vacant unless its segment is still there. */
typedef struct Slot {
    uint64_t serial;
    uint32_t offset, tag : 31, is_whole : 1;
} Slot;

typedef struct Index {
    pthread_mutex_t lock;
    uint64_t clock, last_serial, filling[LANES];
    XpSharedStats stats;
    Segment segments[SEGMENTS];
    _Alignas(ALIGNMENT) Slot buckets[BUCKETS][WAYS];
    uint64_t nonce; /* in the names of its segments */
    bool is_ready;  /* these two come last, so that an index that was cut short has lost them */
} Index;

/* It comes before each entry, and END_MARK after. A file that was cut short, and has grown again, has zeroes there. */
typedef struct Label {
    _Alignas(max_align_t) XpValueName name;
    uint32_t kind, size; /* with the label and the mark */
} Label;

#define END_MARK '.'

typedef struct Mapping {
    uint64_t serial;
    char *start;
    size_t size, file_size; /* to read past the second would raise SIGBUS */
    size_t found_end;       /* of the last entry in it that the handle has found */
} Mapping;

struct XpSharedCache {
    Index *index;
    char prefix[PATH_SIZE - 48];
    ino_t inode;     /* of the index */
    uint64_t nonce;  /* likewise */
    uint64_t opened; /* by the index's clock */
    size_t limit;
    atomic_bool is_full;

    pthread_mutex_t mapping_lock;
    Mapping mappings[SEGMENTS];
};

static const char *path_of(const XpSharedCache *c, uint64_t serial, char *path)
{
    snprintf(path, PATH_SIZE, "%s%" PRIu64 ".%" PRIx64, c->prefix, serial, serial == INDEX ? 0 : c->index->nonce);
    return path;
}

static int open_file(const XpSharedCache *c, uint64_t serial, int flags)
{
    return open(path_of(c, serial, (char[PATH_SIZE]){0}), flags | O_CLOEXEC, S_IRUSR | S_IWUSR);
}

/* NULL if that serial has been evicted. */
static Segment *segment_of(Index *index, uint64_t serial)
{
    Segment *segment = &index->segments[serial % SEGMENTS];

    return serial && segment->serial == serial ? segment : NULL;
}

static void evict(XpSharedCache *c, Segment *segment)
{
    XpSharedStats *stats = &c->index->stats;

    unlink(path_of(c, segment->serial, (char[PATH_SIZE]){0}));
    stats->bytes -= segment->used;
    stats->objects -= segment->objects;
    stats->evictions += segment->objects;
    *segment = (Segment){0};
}

/* If its last holder was killed, nothing in the index can be trusted. */
static void lock(XpSharedCache *c)
{
    if (pthread_mutex_lock(&c->index->lock) != EOWNERDEAD)
        return;
    XP_EACH_OF (segment, c->index->segments, SEGMENTS)
        if (segment->serial)
            evict(c, segment);
    c->index->stats = (XpSharedStats){0};
    pthread_mutex_consistent(&c->index->lock);
}

static void unlock(XpSharedCache *c)
{
    pthread_mutex_unlock(&c->index->lock);
}

static void remove_all_but(const char *folder, const char *name)
{
    DIR *files = opendir(folder);

    for (const struct dirent *file; files && (file = readdir(files));)
        if (*file->d_name != '.' && strcmp(file->d_name, name) != 0)
            unlinkat(dirfd(files), file->d_name, 0);
    if (files)
        closedir(files);
}

static void set_up(Index *index)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    index->is_ready =
        getentropy(&index->nonce, sizeof index->nonce) == 0 && pthread_mutex_init(&index->lock, &attributes) == 0;
    pthread_mutexattr_destroy(&attributes);
}

/* Its blocks are allocated first, since a full disk would meet a write to the mapping with a signal. */
static Index *map_index(XpSharedCache *c, const char *folder, int file)
{
    struct stat status;

    if (fstat(file, &status) || ((size_t)status.st_size < sizeof(Index) && posix_fallocate(file, 0, sizeof(Index))))
        return NULL;

    Index *index = mmap(NULL, sizeof *index, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);

    if (index == MAP_FAILED)
        return NULL;
    c->inode = status.st_ino;
    if (!index->is_ready) {
        remove_all_but(folder, strrchr(path_of(c, INDEX, (char[PATH_SIZE]){0}), '/') + 1);
        set_up(index);
    }
    if (index->is_ready)
        return index;
    munmap(index, sizeof *index);
    return NULL;
}

XpSharedCache *xp_shared_open(const char *folder, uint64_t generation)
{
    XpSharedCache *c = calloc(1, sizeof *c);

    if (!c)
        return NULL;
    snprintf(c->prefix, sizeof c->prefix, "%s/%016" PRIx64 ".", folder, generation);
    pthread_mutex_init(&c->mapping_lock, NULL);

    int file = open_file(c, INDEX, O_RDWR | O_CREAT);

    if (file >= 0 && flock(file, LOCK_EX) == 0) {
        c->index = map_index(c, folder, file);
        flock(file, LOCK_UN);
    }
    if (file >= 0)
        close(file);
    if (!c->index) {
        free(c);
        return NULL;
    }
    c->nonce = c->index->nonce;
    lock(c);
    c->opened = ++c->index->clock;
    unlock(c);
    return c;
}

void xp_shared_unmap(XpSharedCache *c)
{
    XP_EACH_OF (mapping, c->mappings, SEGMENTS)
        if (mapping->start)
            munmap(mapping->start, mapping->size);
    munmap(c->index, sizeof *c->index);
    c->index = NULL;
}

void xp_shared_close(XpSharedCache *c)
{
    if (c && c->index)
        xp_shared_unmap(c);
    free(c);
}

/* Evicts the least recently used segment, if that was before `time`. */
static bool evict_older(XpSharedCache *c, uint64_t time)
{
    Segment *oldest = NULL;

    XP_EACH_OF (segment, c->index->segments, SEGMENTS)
        if (segment->serial && segment->last_use < (oldest ? oldest->last_use : time))
            oldest = segment;
    if (oldest)
        evict(c, oldest);
    return oldest;
}

void xp_shared_limit(XpSharedCache *c, size_t bytes)
{
    c->limit = bytes;
    lock(c);
    while (c->index->stats.bytes > bytes && evict_older(c, UINT64_MAX))
        continue;
    unlock(c);
}

static Slot *bucket_of(const XpSharedKey *key)
{
    uint64_t first = xp_hash_bytes(key->kind, key->name.table, sizeof key->name.table);

    return key->cache->index->buckets[(first + key->name.id) % BUCKETS];
}

static uint32_t tag_of(const XpSharedKey *key)
{
    return xp_hash_bytes(key->kind, &key->name, sizeof key->name) >> 33;
}

static Slot *slot_of(const XpSharedKey *key)
{
    uint32_t tag = tag_of(key);

    XP_EACH_OF (slot, bucket_of(key), WAYS)
        if (slot->tag == tag && segment_of(key->cache->index, slot->serial))
            return slot;
    return NULL;
}

/* A segment whose file someone has removed is of no more use. */
static int open_segment(XpSharedCache *c, uint64_t serial, int flags)
{
    int file = open_file(c, serial, flags);

    if (file < 0 && errno == ENOENT) {
        lock(c);
        if (segment_of(c->index, serial))
            evict(c, segment_of(c->index, serial));
        unlock(c);
    }
    return file;
}

/*
 * Returns its start, if its file has at least `needed` bytes. A handle maps one segment for each place in the table,
 * which bounds what it can keep from being freed.
 */
static const char *map_segment(XpSharedCache *c, const Segment *segment, size_t needed)
{
    Mapping *mapping = &c->mappings[segment->serial % SEGMENTS];
    struct stat status;
    int file;

    pthread_mutex_lock(&c->mapping_lock);
    if ((!mapping->serial || (mapping->serial == segment->serial && mapping->file_size < needed)) &&
        (file = open_segment(c, segment->serial, O_RDONLY)) >= 0) {
        char *start = mapping->serial ? mapping->start : mmap(NULL, segment->capacity, PROT_READ, MAP_SHARED, file, 0);

        *mapping = (Mapping){segment->serial, start == MAP_FAILED ? NULL : start, segment->capacity,
                             fstat(file, &status) ? 0 : status.st_size, mapping->found_end};
        close(file);
    }

    const char *start = mapping->serial == segment->serial && mapping->file_size >= needed ? mapping->start : NULL;

    pthread_mutex_unlock(&c->mapping_lock);
    return start;
}

const void *xp_shared_find(const XpSharedKey *key)
{
    XpSharedCache *c = key->cache;
    Segment segment = {0};
    size_t offset = 0;

    lock(c);

    const Slot *slot = slot_of(key);

    if (slot && slot->is_whole) {
        segment_of(c->index, slot->serial)->last_use = c->index->clock;
        segment = *segment_of(c->index, slot->serial);
        offset = slot->offset;
    }
    unlock(c);

    const char *start = segment.serial ? map_segment(c, &segment, offset + sizeof(Label)) : NULL;
    const Label *label = start ? (const Label *)(start + offset) : NULL;

    if (!label || label->kind != key->kind || memcmp(&label->name, &key->name, sizeof key->name) != 0)
        return NULL;

    size_t end = offset + label->size;
    Mapping *mapping = &c->mappings[segment.serial % SEGMENTS];

    if (!map_segment(c, &segment, end) || start[end - 1] != END_MARK)
        return NULL;
    pthread_mutex_lock(&c->mapping_lock);
    mapping->found_end = XP_MAX(mapping->found_end, end);
    pthread_mutex_unlock(&c->mapping_lock);
    return label + 1;
}

/* Copies through a pipe, since the kernel meets a page that is gone with an error where we would get SIGBUS. */
static bool copy_safely(void *copy, size_t size, const struct iovec *pieces, int count)
{
    static int ends[2] = {-1, -1}; /* kept, and left empty */

    if (ends[0] < 0 && pipe2(ends, O_CLOEXEC))
        return false;

    ssize_t written = writev(ends[1], pieces, count);

    return written > 0 && read(ends[0], copy, written) == (ssize_t)size;
}

/* A cut takes a file's end, so only the last mark of each is read. What lies beyond is measured again when needed. */
bool xp_shared_is_intact(XpSharedCache *c)
{
    struct iovec pieces[1 + SEGMENTS] = {{&c->index->nonce, sizeof c->nonce}};
    char copy[sizeof c->nonce + SEGMENTS];
    int marks = 0;

    pthread_mutex_lock(&c->mapping_lock);
    XP_EACH_OF (mapping, c->mappings, SEGMENTS) {
        mapping->file_size = mapping->found_end;
        if (mapping->found_end)
            pieces[++marks] = (struct iovec){mapping->start + mapping->found_end - 1, 1};
    }
    pthread_mutex_unlock(&c->mapping_lock);
    return copy_safely(copy, sizeof c->nonce + marks, pieces, 1 + marks) &&
           memcmp(copy, &c->nonce, sizeof c->nonce) == 0 && !memchr(copy + sizeof c->nonce, 0, marks);
}

static bool disk_has_room(int file, size_t bytes)
{
    struct statvfs disk;

    return fstatvfs(file, &disk) == 0 &&
           disk.f_bavail * disk.f_frsize >= bytes + XP_MIN(DISK_RESERVE, disk.f_blocks * disk.f_frsize / 10);
}

/* Nobody would ever remove the new segments of an index that has been removed. */
static bool is_current(const XpSharedCache *c)
{
    struct stat status;

    return stat(path_of(c, INDEX, (char[PATH_SIZE]){0}), &status) == 0 && status.st_ino == c->inode;
}

bool xp_shared_reopen(XpSharedCache *c)
{
    bool has_evicted = false;

    if (!is_current(c) || !xp_shared_is_intact(c))
        return false;
    lock(c);
    c->opened = ++c->index->clock;
    XP_EACH_OF (mapping, c->mappings, SEGMENTS)
        has_evicted |= mapping->serial && (!mapping->start || !segment_of(c->index, mapping->serial));
    unlock(c);
    c->is_full = false;
    return !has_evicted;
}

static Segment *add_segment(XpSharedCache *c, size_t capacity)
{
    Index *index = c->index;
    Segment *segment = NULL;

    if (!is_current(c))
        return NULL;
    for (int tries = 1; !segment || segment->serial; tries++) {
        if (tries % SEGMENTS == 0 && !evict_older(c, c->opened))
            return NULL;
        segment = &index->segments[++index->last_serial % SEGMENTS];
    }

    int file = open_file(c, index->last_serial, O_WRONLY | O_CREAT | O_EXCL);

    if (file < 0)
        return NULL;
    *segment = (Segment){.serial = index->last_serial, .capacity = capacity};
    if (!disk_has_room(file, capacity))
        evict(c, segment);
    close(file);
    return segment_of(index, index->last_serial);
}

/* A segment with room for an entry, or NULL. */
static Segment *make_room(XpSharedCache *c, int lane, size_t size)
{
    Index *index = c->index;

    while (index->stats.bytes + size > c->limit)
        if (!evict_older(c, c->opened))
            return NULL;

    Segment *segment = segment_of(index, index->filling[lane]);

    if (!segment || segment->used + size > segment->capacity)
        segment = add_segment(c, XP_MAX(size, XP_MIN(c->limit / SEGMENT_SHARE, MOST_SEGMENT_BYTES)));
    index->filling[lane] = segment ? segment->serial : 0;
    return segment;
}

/* A vacant slot, or else that of the oldest segment. */
static Slot *choose_slot(const XpSharedKey *key)
{
    Slot *oldest = bucket_of(key);

    XP_EACH_OF (slot, bucket_of(key), WAYS) {
        if (!segment_of(key->cache->index, slot->serial))
            return slot;
        oldest = slot->serial < oldest->serial ? slot : oldest;
    }
    return oldest;
}

/* Claims a place for the entry, so that nobody else writes it too. Its serial is 0 if there is none. */
static Slot claim(const XpSharedKey *key, int lane, size_t size)
{
    XpSharedCache *c = key->cache;
    Slot claimed = {0};

    lock(c);
    if (!slot_of(key)) {
        Segment *segment = make_room(c, lane, size);

        if (segment) {
            claimed = *choose_slot(key) = (Slot){segment->serial, segment->used, tag_of(key), false};
            segment->used += size;
            segment->last_use = c->index->clock;
            c->index->stats.bytes += size;
        }
        c->is_full |= !segment;
    }
    unlock(c);
    return claimed;
}

static void publish(const XpSharedKey *key, Slot claimed, bool is_written, bool is_object)
{
    XpSharedCache *c = key->cache;

    lock(c);

    Slot *slot = slot_of(key);

    if (slot && slot->serial == claimed.serial && slot->offset == claimed.offset) {
        segment_of(c->index, slot->serial)->objects += is_written && is_object;
        c->index->stats.objects += is_written && is_object;
        slot->is_whole = is_written;
        slot->serial = is_written ? slot->serial : 0;
    }
    unlock(c);
}

void xp_shared_put(const XpEnv *env, const XpSharedKey *key, const struct iovec *pieces, int count, bool is_object)
{
    XpSharedCache *c = key->cache;
    Label label = {key->name, key->kind, 0};
    struct iovec all[2 + XP_MOST_PIECES] = {{&label, sizeof label}};
    size_t size = sizeof label + 1;

    XP_ASSERT(count <= XP_MOST_PIECES);
    for (int i = 0; i < count; i++)
        size += (all[1 + i] = pieces[i]).iov_len;
    if (c->is_full || size > XP_MIN(c->limit, MOST_SEGMENT_BYTES))
        return;
    label.size = size;
    all[1 + count] = (struct iovec){&(char){END_MARK}, 1};

    Slot claimed = claim(key, env->thread % LANES, (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);

    if (!claimed.serial)
        return;

    int file = open_segment(c, claimed.serial, O_WRONLY);
    bool is_written = file >= 0 && pwritev(file, all, 2 + count, claimed.offset) == (ssize_t)size;

    if (file >= 0)
        is_written &= close(file) == 0;
    c->is_full |= file >= 0 && !is_written;
    publish(key, claimed, is_written, is_object);
}

bool xp_shared_is_full(const XpSharedCache *c)
{
    return c->is_full;
}

void xp_shared_count(XpSharedCache *c, bool is_hit)
{
    lock(c);
    ++*(is_hit ? &c->index->stats.hits : &c->index->stats.misses);
    unlock(c);
}

XpSharedStats xp_shared_stats(XpSharedCache *c)
{
    lock(c);

    XpSharedStats stats = c->index->stats;

    unlock(c);
    return stats;
}
