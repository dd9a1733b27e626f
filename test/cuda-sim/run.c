/*
 * Loads kernels, and runs their threads in an order that changes from block to block. They can be dealt to several host
 * threads, with nothing to order one's accesses against another's, so that the thread sanitizer finds their races.
 */
#include <dlfcn.h>
#include <fenv.h>
#include <libgen.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sim.h"

#define FATBIN_MAGIC 0xba55ed50
#define PATH_SIZE 1024
#define MOST_HOST_THREADS 16

#ifdef __SANITIZE_THREAD__
#define COMPILER_FLAGS "-fsanitize=thread -O0"
#else
#define COMPILER_FLAGS ""
#endif

/* One host thread's part of a launch: every `of`-th thread, or if they have barriers, block. */
typedef struct Share {
    const SimKernel *kernel;
    unsigned blocks, threads, number, of, seed;
    char *param;
    const SimMemory *allocations;
    const char *fault;
} Share;

static _Thread_local jmp_buf on_fault;
static _Thread_local const char *fault_text;

static const char *ptx_of(const void *fatbin)
{
    static char planted[1 << 22];
    FILE *file = getenv("XPRED_SIM_PTX") ? fopen(getenv("XPRED_SIM_PTX"), "r") : NULL;
    const uint64_t *header = fatbin;

    if (!file)
        return (uint32_t)header[0] == FATBIN_MAGIC ? memmem(header + 2, header[1], ".version ", 9) : NULL;
    planted[fread(planted, 1, sizeof planted - 1, file)] = '\0';
    fclose(file);
    return planted;
}

static bool translate(const char *ptx, const char *home, const char *library)
{
    char source[2 * PATH_SIZE], command[6 * PATH_SIZE];

    snprintf(source, sizeof source, "%s.%d.ptx", library, getpid());
    snprintf(command, sizeof command, "PATH=/usr/bin:/bin:$PATH python3 '%s/translate.py' '%s' '%s' " COMPILER_FLAGS,
             home, source, library);

    FILE *file = fopen(source, "w");
    bool written = file && fputs(ptx, file) >= 0;

    written &= file && fclose(file) == 0;
    written = written && system(command) == 0; /* NOLINT(cert-env33-c) */
    unlink(source);
    return written;
}

/* Translations are kept beside this library, or if that is not ours to write, in a folder of the user's own. */
void *sim_load(const void *fatbin)
{
    const char *ptx = ptx_of(fatbin);
    char self[PATH_SIZE], folder[PATH_SIZE], library[PATH_SIZE + 32];
    uint64_t hash = 0xcbf29ce484222325U;
    struct stat status;
    Dl_info info;

    if (!ptx || !dladdr((void *)sim_load, &info))
        return NULL;
    for (const char *c = ptx; *c; c++)
        hash = (hash ^ (uint8_t)*c) * 0x100000001b3U;
    snprintf(self, sizeof self, "%s", info.dli_fname);

    const char *home = dirname(self);

    snprintf(library, sizeof library, "%s/%016lx.so", home, hash);
    if (access(library, R_OK) != 0 && access(home, W_OK) != 0) {
        snprintf(folder, sizeof folder, "/tmp/xpred-cuda-sim-%d", getuid());
        mkdir(folder, 0700);
        if (lstat(folder, &status) != 0 || status.st_uid != getuid())
            return NULL;
        snprintf(library, sizeof library, "%s/%016lx.so", folder, hash);
    }
    return access(library, R_OK) == 0 || translate(ptx, home, library) ? dlopen(library, RTLD_NOW) : NULL;
}

static void fault(const char *what)
{
    fault_text = what;
    _longjmp(on_fault, 1);
}

/* The i-th of `count` in an order that `seed` picks: turned, and maybe reversed. */
static unsigned shuffled(unsigned i, unsigned count, unsigned seed)
{
    unsigned turned = i + seed / 2 >= count ? i + seed / 2 - count : i + seed / 2;

    return seed % 2 ? count - 1 - turned : turned;
}

static void run_block(const Share *share, SimThread *t, uint64_t *registers)
{
    const SimKernel *kernel = share->kernel;
    bool is_whole = kernel->shared_size;

    if (is_whole && t->ctaid % share->of != share->number)
        return;
    t->first_phase = t->phase + 1;
    t->barrier = 0;
    do {
        unsigned seed = (unsigned)(++t->phase * 2654435761U >> 8) % (2 * share->threads);
        int reached = -1;

        for (unsigned i = 0; i < share->threads; i++) {
            t->tid = shuffled(i, share->threads, seed);
            t->saved = registers + (size_t)t->tid * kernel->saved_registers;
            if (!is_whole && share->of > 1 && t->tid % share->of != share->number)
                continue;

            int barrier = kernel->run(t);

            if (reached >= 0 && barrier != reached)
                fault("the threads of a block do not all reach a barrier");
            reached = barrier;
        }
        t->barrier = reached;
    } while (t->barrier);
}

static void run_blocks(const Share *share, SimThread *thread, uint64_t *registers)
{
    fault_text = NULL;
    if (_setjmp(on_fault))
        return;
    for (unsigned i = 0; i < share->blocks; i++) {
        thread->ctaid = shuffled(i, share->blocks, share->seed);
        run_block(share, thread, registers);
    }
}

static void *run_share(void *argument)
{
    Share *share = argument;
    const SimKernel *kernel = share->kernel;
    _Alignas(16) char shared[SIM_SHARED_BYTES];
    uint64_t *registers = calloc((size_t)share->threads * kernel->saved_registers + 1, sizeof *registers);
    SimThread thread = {.param = {share->param, kernel->param_size},
                        .shared = {shared, kernel->shared_size},
                        .allocations = share->allocations,
                        .shadows = calloc(kernel->shared_size / 4 + 1, sizeof(SimShadow)),
                        .fault = fault};

    fesetround(kernel->directed ? FE_DOWNWARD : FE_TONEAREST);
    run_blocks(share, &thread, registers);
    fesetround(FE_TONEAREST);
    free(registers);
    free(thread.shadows);
    share->fault = fault_text;
    return NULL;
}

const char *sim_run(const SimKernel *kernel, unsigned blocks, unsigned threads, char *param,
                    const SimMemory *allocations)
{
    static _Thread_local unsigned launches;
    unsigned seed = ++launches * 2654435761U % (2 * blocks), count = sim_setting("XPRED_SIM_THREADS", 1);
    Share shares[MOST_HOST_THREADS];
    pthread_t handles[MOST_HOST_THREADS];
    const char *first_fault;

    if (count < 1 || count > MOST_HOST_THREADS)
        abort();
    for (unsigned i = 0; i < count; i++) {
        shares[i] = (Share){kernel, blocks, threads, i, count, seed, param, allocations, NULL};
        if (i > 0 && pthread_create(&handles[i], NULL, run_share, &shares[i]) != 0)
            abort();
    }
    run_share(shares);
    first_fault = shares->fault;
    for (unsigned i = 1; i < count; i++) {
        pthread_join(handles[i], NULL);
        first_fault = first_fault ? first_fault : shares[i].fault;
    }
    return first_fault;
}
