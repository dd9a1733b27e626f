/* The shared cache under threads that fill, find and empty it at once, each through handles of its own. */
#include "harness.h"

#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/shared_cache.h"

#define THREADS 4
#define VALUES 400
#define MOST_WORDS 500
#define LIMIT ((size_t)256 << 10) /* about a third of them */

static char folder[] = "/tmp/xpred-cache.XXXXXX";

typedef struct User {
    pthread_t thread;
    XpEnv env;
    int found, wrong;
} User;

/* Values that differ only in their stamps fall in one bucket. */
static XpSharedKey key_of(XpSharedCache *cache, uint32_t value)
{
    return (XpSharedKey){cache, {{1, 2}, value / 8, {value % 8}}, XP_ROW_ENTRY};
}

static size_t make_entry(uint32_t value, uint64_t *words)
{
    size_t count = 1 + xp_hash(0, value) % MOST_WORDS;

    for (size_t i = 0; i < count; i++)
        words[i] = xp_hash(value, i);
    return count * sizeof *words;
}

/* What was found is read last, when others may have evicted it. */
static void ask(User *user, uint64_t call)
{
    XpSharedCache *cache = xp_shared_open(folder, 1);
    const void *found[VALUES] = {0};
    uint64_t words[MOST_WORDS];

    xp_shared_limit(cache, call % 16 ? LIMIT : 0);
    for (uint64_t i = 0; i < VALUES / 8; i++) {
        uint32_t value = xp_hash(call, i) % VALUES;
        XpSharedKey key = key_of(cache, value);

        found[value] = xp_shared_find(&key);
        if (!found[value])
            xp_shared_put(&user->env, &key, &(struct iovec){words, make_entry(value, words)}, 1, true);
    }
    user->wrong += xp_shared_stats(cache).bytes > LIMIT;
    for (uint32_t value = 0; value < VALUES; value++) {
        user->found += found[value] != NULL;
        user->wrong += found[value] && memcmp(found[value], words, make_entry(value, words)) != 0;
    }
    xp_shared_close(cache);
}

static void *use(void *argument)
{
    User *user = argument;

    for (uint64_t call = 0; call < 200; call++)
        ask(user, call * THREADS + user->env.thread);
    return NULL;
}

static int remove_files(void)
{
    DIR *files = opendir(folder);
    int count = 0;

    for (const struct dirent *file; files && (file = readdir(files));)
        count += unlinkat(dirfd(files), file->d_name, 0) == 0;
    if (files)
        closedir(files);
    return count;
}

int main(void)
{
    User users[THREADS];
    int found = 0, wrong = 0;

    if (!mkdtemp(folder))
        return EXIT_FAILURE;
    for (int i = 0; i < THREADS; i++) {
        users[i] = (User){.env.thread = i};
        pthread_create(&users[i].thread, NULL, use, &users[i]);
    }
    XP_EACH_OF (user, users, THREADS) {
        pthread_join(user->thread, NULL);
        found += user->found;
        wrong += user->wrong;
    }
    check(found > VALUES && !wrong, "%d entries that were found are whole, and the limit is kept", found);

    XpSharedCache *cache = xp_shared_open(folder, 1);

    xp_shared_limit(cache, 0);

    XpSharedStats stats = xp_shared_stats(cache);

    check(!stats.objects && !stats.bytes && stats.evictions, "its accounts balance once it is emptied");
    xp_shared_close(cache);
    check(remove_files() == 1 && rmdir(folder) == 0, "only its index is left");
    return finish();
}
