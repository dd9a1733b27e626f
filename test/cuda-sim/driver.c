/* The driver's calls. Work on a stream is only queued, and is done when the stream is waited for. */
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "sim.h"

#define GARBAGE 0xa5
#define MAX_PARAM 4096
#define SIM_PINNED 256

typedef enum WorkKind { LAUNCH, COPY_IN, COPY_OUT, FILL, FREE, RECORD } WorkKind;

typedef struct Work {
    struct Work *next;
    WorkKind kind;
    const SimKernel *kernel;
    uint64_t *event; /* its time, or 0 while it is queued */
    unsigned blocks, threads, value;
    uint64_t device;
    char *host;
    size_t size;
    _Alignas(16) char param[];
} Work;

typedef struct Stream {
    Work *first, **last;
    bool asked; /* the first query of new work finds it not ready */
} Stream;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static SimMemory allocations[SIM_ALLOCATIONS], pinned[SIM_PINNED];
static _Thread_local bool is_current;
static _Atomic int live, contexts, sticky;
static SimCounts own_counts, *counts = &own_counts;
static size_t used;
static struct {
    char call[64];
    long countdown;
    int code;
} failure;

void sim_arm(const char *call, long nth, int code)
{
    snprintf(failure.call, sizeof failure.call, "%s", call);
    failure.countdown = nth;
    failure.code = code;
    sticky = 0;
}

bool sim_has_fired(void)
{
    return failure.countdown <= 0;
}

int sim_live_resources(void)
{
    return live + contexts;
}

__attribute__((constructor)) static void arm_from_environment(void)
{
    char *setting = getenv("XPRED_SIM_FAIL"), *rest = setting ? strchr(setting, ':') : NULL;

    if (!rest)
        return;
    memcpy(failure.call, setting, (rest - setting) % sizeof failure.call);
    failure.countdown = strtol(rest + 1, &rest, 10);
    failure.code = (int)strtol(rest + 1, NULL, 10);
}

__attribute__((constructor)) static void share_counts(void)
{
    const char *path = getenv("XPRED_SIM_COUNTS");
    int file = path ? open(path, O_RDWR | O_CREAT, 0666) : -1;

    if (file < 0)
        return;
    if (ftruncate(file, sizeof *counts) != 0 ||
        (counts = mmap(NULL, sizeof *counts, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)) == MAP_FAILED)
        abort();
    close(file);
}

static uint64_t nanoseconds(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/* Counts the CPU time of what a GPU and its driver's pool would do. */
#define AS_DEVICE(statement)                                                                                           \
    do {                                                                                                               \
        uint64_t start_ = nanoseconds(CLOCK_THREAD_CPUTIME_ID);                                                        \
        statement;                                                                                                     \
        counts->nanoseconds += nanoseconds(CLOCK_THREAD_CPUTIME_ID) - start_;                                          \
    } while (0)

__attribute__((destructor)) static void report(void)
{
    if (live)
        fprintf(stderr, "cuda-sim: %d buffers, streams or events leaked\n", live);
}

static int complain(int status, const char *what)
{
    fprintf(stderr, "cuda-sim: %s\n", what);
    sticky = status == FAULT ? FAULT : sticky;
    return status;
}

/* The error that a call is to give. A fault sticks, as on a GPU. */
static int entering(const char *call, bool needs_context)
{
    pthread_mutex_lock(&lock);

    bool chosen = failure.call[0] && (strcmp(failure.call, "any") == 0 || strcmp(failure.call, call) == 0);
    int status = chosen && --failure.countdown == 0 ? failure.code : 0;

    pthread_mutex_unlock(&lock);
    sticky = status > OUT_OF_MEMORY ? status : sticky;
    if (status || !needs_context)
        return status;
    return is_current && contexts ? sticky : complain(NO_CONTEXT, "a call has no context");
}

#define ENTER(needs_context)                                                                                           \
    do {                                                                                                               \
        int status_ = entering(__func__, needs_context);                                                               \
        if (status_)                                                                                                   \
            return status_;                                                                                            \
    } while (0)

/* A call that only sets a value. */
#define GIVE(target, value)                                                                                            \
    ENTER(false);                                                                                                      \
    *(target) = (value);                                                                                               \
    return 0

long sim_setting(const char *name, long otherwise)
{
    const char *value = getenv(name);

    return value ? strtol(value, NULL, 10) : otherwise;
}

int cuInit(unsigned flags)
{
    return flags ? INVALID_VALUE : entering(__func__, false);
}

int cuDriverGetVersion(int *version)
{
    GIVE(version, (int)sim_setting("XPRED_SIM_VERSION", 99000));
}

int cuGetErrorName(int error, const char **name)
{
    *name = error == OUT_OF_MEMORY ? "CUDA_ERROR_OUT_OF_MEMORY" : error == FAULT ? "CUDA_ERROR_ILLEGAL_ADDRESS" : NULL;
    return *name ? 0 : INVALID_VALUE;
}

int cuDeviceGetCount(int *count)
{
    GIVE(count, 1);
}

int cuDeviceGet(int *device, int ordinal)
{
    GIVE(device, ordinal);
}

int cuDeviceGetName(char *name, int size, int device)
{
    snprintf(name, size, "xpred's simulator %d", device);
    return entering(__func__, false);
}

int cuDeviceGetAttribute(int *value, int attribute, int device)
{
    GIVE(value, attribute == 75 ? 7 : 5);
}

int cuDeviceTotalMem_v2(size_t *bytes, int device)
{
    GIVE(bytes, sim_setting("XPRED_SIM_MEMORY", 8L << 30));
}

int cuDevicePrimaryCtxRetain(void **context, int device)
{
    ENTER(false);
    contexts++;
    *context = &contexts;
    return 0;
}

int cuDevicePrimaryCtxRelease_v2(int device)
{
    return contexts-- > 0 ? 0 : complain(NO_CONTEXT, "a context is released twice");
}

int cuCtxSetCurrent(void *context)
{
    GIVE(&is_current, context == &contexts);
}

int cuModuleLoadData(void **module, const void *image)
{
    ENTER(true);
    return (*module = sim_load(image)) ? 0 : complain(INVALID_PTX, "the kernels were refused");
}

int cuModuleUnload(void *module)
{
    return dlclose(module);
}

int cuModuleGetFunction(void **function, void *module, const char *name)
{
    ENTER(true);
    return (*function = dlsym(module, name)) ? 0 : NOT_FOUND;
}

/* Freed memory is kept, by the power of two above its size, so that page faults do not blur a profile of the host. */
static void **pool_for(size_t size)
{
    static void *pools[64];

    return &pools[64 - __builtin_clzll(size | sizeof(void *))];
}

static char *take_bytes(size_t size)
{
    void **pool = pool_for(size), *bytes = *pool;

    if (!bytes)
        return malloc((size_t)2 << (63 - __builtin_clzll(size | sizeof(void *))));
    *pool = *(void **)bytes;
    return bytes;
}

/* Numbers are used in turn, so that a stale pointer stays stale for a long time. Returns 0 if there is no room. */
static uint64_t allocate(SimMemory *table, size_t size, size_t room)
{
    static uint64_t next;
    uint64_t number = 0, slots = table == pinned ? SIM_PINNED : SIM_ALLOCATIONS;

    pthread_mutex_lock(&lock);
    for (uint64_t tries = 0; tries < slots && !number && size && used + size <= room; tries++)
        number = table[++next % slots].bytes ? 0 : next % slots;
    if (number) {
        table[number] = (SimMemory){memset(take_bytes(size), GARBAGE, size), size};
        used += table == allocations ? size : 0;
        live++;
    }
    pthread_mutex_unlock(&lock);
    return number;
}

static int release(SimMemory *table, size_t number)
{
    if (number >= (table == pinned ? SIM_PINNED : SIM_ALLOCATIONS) || !table[number].bytes)
        return complain(INVALID_VALUE, "memory is freed that is not allocated");
    pthread_mutex_lock(&lock);
    used -= table == allocations ? table[number].size : 0;
    *(void **)table[number].bytes = *pool_for(table[number].size);
    *pool_for(table[number].size) = table[number].bytes;
    table[number] = (SimMemory){0};
    live--;
    pthread_mutex_unlock(&lock);
    return 0;
}

/* The pinned allocation that holds a range, or SIM_PINNED. */
static size_t find_pinned(const char *at, size_t size)
{
    size_t i = 0;

    pthread_mutex_lock(&lock);
    while (i < SIM_PINNED &&
           !(pinned[i].bytes && at >= pinned[i].bytes && at + size <= pinned[i].bytes + pinned[i].size))
        i++;
    pthread_mutex_unlock(&lock);
    return i;
}

int cuDeviceGetDefaultMemPool(void **pool, int device)
{
    GIVE(pool, allocations);
}

int cuMemPoolSetAttribute(void *pool, int attribute, void *value)
{
    return pool == allocations ? entering(__func__, false) : INVALID_VALUE;
}

int cuMemPoolTrimTo(void *pool, size_t kept)
{
    return pool == allocations ? 0 : complain(INVALID_VALUE, "a pool is trimmed that is not there");
}

int cuMemAllocAsync(uint64_t *memory, size_t size, void *stream)
{
    ENTER(true);
    AS_DEVICE(*memory = allocate(allocations, size, sim_setting("XPRED_SIM_MEMORY", 8L << 30)) << SIM_OFFSET_BITS);
    return *memory ? 0 : size ? OUT_OF_MEMORY : INVALID_VALUE;
}

int cuMemAllocHost_v2(void **memory, size_t size)
{
    ENTER(true);
    counts->pinnings++;
    return (*memory = pinned[allocate(pinned, size, SIZE_MAX)].bytes) ? 0 : OUT_OF_MEMORY;
}

int cuMemFreeHost(void *memory)
{
    return release(pinned, find_pinned(memory, 0));
}

static const char *copy(const Work *work)
{
    SimMemory memory = allocations[(work->device >> SIM_OFFSET_BITS) % SIM_ALLOCATIONS];
    uint64_t offset = work->device & (((uint64_t)1 << SIM_OFFSET_BITS) - 1);

    if (offset + work->size > memory.size ||
        (work->kind != FILL && (!work->host || find_pinned(work->host, work->size) == SIM_PINNED)))
        return "a copy is out of bounds, or its host memory is not pinned";
    if (work->kind == FILL)
        memset(memory.bytes + offset, (int)work->value, work->size);
    else if (work->kind == COPY_IN)
        memcpy(memory.bytes + offset, work->host, work->size);
    else
        memcpy(work->host, memory.bytes + offset, work->size);
    return NULL;
}

static void perform(Work *work)
{
    const char *fault = NULL;

    if (work->kind == FREE)
        release(allocations, work->device >> SIM_OFFSET_BITS);
    else if (work->kind == RECORD)
        *work->event = nanoseconds(CLOCK_MONOTONIC);
    else if (!sticky)
        fault =
            work->kernel ? sim_run(work->kernel, work->blocks, work->threads, work->param, allocations) : copy(work);
    if (fault)
        complain(FAULT, fault);
}

static int drain(Stream *stream)
{
    counts->waits += stream->first != NULL;
    for (Work *work; (work = stream->first); free(work)) {
        AS_DEVICE(perform(work));
        stream->first = work->next;
    }
    *stream = (Stream){.last = &stream->first};
    return sticky;
}

static int enqueue(Stream *stream, Work work, const void *param)
{
    size_t size = param ? work.kernel->param_size : 0;
    Work *queued = memcpy(malloc(sizeof work + size), &work, sizeof work);

    if (param)
        memcpy(queued->param, param, size);
    counts->launches += work.kind == LAUNCH;
    counts->bytes_in += work.kind == COPY_IN ? work.size : 0;
    *stream->last = queued;
    stream->last = &queued->next;
    return 0;
}

/* The default stream has no work to wait for. */
int cuMemFreeAsync(uint64_t memory, void *stream)
{
    if (stream)
        return enqueue(stream, (Work){.kind = FREE, .device = memory}, NULL);
    AS_DEVICE(release(allocations, memory >> SIM_OFFSET_BITS));
    return 0;
}

int cuEventCreate(void **event, unsigned flags)
{
    ENTER(true);
    *event = calloc(1, sizeof(uint64_t));
    live++;
    return 0;
}

int cuEventDestroy_v2(void *event)
{
    free(event);
    live--;
    return 0;
}

int cuEventRecord(void *event, void *stream)
{
    ENTER(true);
    *(uint64_t *)event = 0;
    return enqueue(stream, (Work){.kind = RECORD, .event = event}, NULL);
}

int cuEventElapsedTime(float *ms, const uint64_t *from, const uint64_t *to)
{
    ENTER(true);
    *ms = (float)(*to - *from) / 1e6F;
    return *from && *to >= *from ? 0 : complain(NOT_READY, "events are timed that have not happened in turn");
}

int cuMemcpyHtoDAsync_v2(uint64_t to, const void *from, size_t size, void *stream)
{
    ENTER(true);
    return enqueue(stream, (Work){.kind = COPY_IN, .device = to, .host = (char *)from, .size = size}, NULL);
}

int cuMemcpyDtoHAsync_v2(void *to, uint64_t from, size_t size, void *stream)
{
    ENTER(true);
    return enqueue(stream, (Work){.kind = COPY_OUT, .device = from, .host = to, .size = size}, NULL);
}

int cuMemsetD8Async(uint64_t to, unsigned char value, size_t size, void *stream)
{
    ENTER(true);
    return enqueue(stream, (Work){.kind = FILL, .device = to, .value = value, .size = size}, NULL);
}

int cuLaunchKernel(void *function, unsigned blocks, unsigned blocks_y, unsigned blocks_z, unsigned threads,
                   unsigned threads_y, unsigned threads_z, unsigned shared, void *stream, void **arguments,
                   void **extra)
{
    const SimKernel *kernel = function;

    ENTER(true);
    if (!blocks || blocks > INT32_MAX || !threads || threads > kernel->max_threads || kernel->param_size > MAX_PARAM ||
        blocks_y * blocks_z * threads_y * threads_z != 1 || shared || extra)
        return complain(INVALID_VALUE, "a launch has a shape that is wrong, or not simulated");
    return enqueue(stream, (Work){.kind = LAUNCH, .kernel = kernel, .blocks = blocks, .threads = threads},
                   arguments[0]);
}

int cuStreamCreate(void **handle, unsigned flags)
{
    ENTER(true);
    drain(*handle = calloc(1, sizeof(Stream)));
    live++;
    return 0;
}

int cuStreamQuery(void *handle)
{
    Stream *stream = handle;

    ENTER(true);
    stream->asked = stream->first && !stream->asked;
    return stream->asked ? NOT_READY : drain(stream);
}

int cuStreamSynchronize(void *stream)
{
    return stream ? drain(stream) : sticky;
}

int cuStreamDestroy_v2(void *stream)
{
    drain(stream);
    free(stream);
    live--;
    return 0;
}
