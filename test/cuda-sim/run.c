/* Loads kernels, and runs their threads one at a time, in an order that changes from block to block. */
#include <dlfcn.h>
#include <fenv.h>
#include <libgen.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sim.h"

#define FATBIN_MAGIC 0xba55ed50
#define PATH_SIZE 1024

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
    snprintf(command, sizeof command, "PATH=/usr/bin:/bin:$PATH python3 '%s/translate.py' '%s' '%s'", home, source,
             library);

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

static void run_block(const SimKernel *kernel, SimThread *t, unsigned threads, uint64_t *registers)
{
    t->first_phase = t->phase + 1;
    t->barrier = 0;
    do {
        unsigned seed = (unsigned)(++t->phase * 2654435761U >> 8) % (2 * threads);
        int reached = 0;

        for (unsigned i = 0; i < threads; i++) {
            t->tid = shuffled(i, threads, seed);
            t->saved = registers + (size_t)t->tid * kernel->saved_registers;

            int barrier = kernel->run(t);

            if (i > 0 && barrier != reached)
                fault("the threads of a block do not all reach a barrier");
            reached = barrier;
        }
        t->barrier = reached;
    } while (t->barrier);
}

static void run_grid(const SimKernel *kernel, SimThread *thread, unsigned blocks, unsigned threads, uint64_t *registers)
{
    static _Thread_local unsigned launches;
    unsigned seed = ++launches * 2654435761U % (2 * blocks);

    fault_text = NULL;
    if (_setjmp(on_fault))
        return;
    for (unsigned i = 0; i < blocks; i++) {
        thread->ctaid = shuffled(i, blocks, seed);
        run_block(kernel, thread, threads, registers);
    }
}

const char *sim_run(const SimKernel *kernel, unsigned blocks, unsigned threads, char *param,
                    const SimMemory *allocations)
{
    _Alignas(16) char shared[SIM_SHARED_BYTES];
    uint64_t *registers = calloc((size_t)threads * kernel->saved_registers + 1, sizeof *registers);
    SimThread thread = {.param = {param, kernel->param_size},
                        .shared = {shared, kernel->shared_size},
                        .allocations = allocations,
                        .shadows = calloc(kernel->shared_size / 4 + 1, sizeof(SimShadow)),
                        .fault = fault};

    fesetround(kernel->directed ? FE_DOWNWARD : FE_TONEAREST);
    run_grid(kernel, &thread, blocks, threads, registers);
    fesetround(FE_TONEAREST);
    free(registers);
    free(thread.shadows);
    return fault_text;
}
