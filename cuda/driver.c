#include "driver.h"

#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>

#define LEAST_CAPABILITY 75
#define ATTRIBUTE_MAJOR 75
#define ATTRIBUTE_MINOR 76
#define RELEASE_THRESHOLD 4

#define SUCCEEDS(call, ...) xp_cuda_check(xp_cuda.call(__VA_ARGS__), #call, reason)
#define REFUSE(...) (snprintf(reason, XP_REASON_SIZE, __VA_ARGS__), false)

XpCuda xp_cuda;

static bool driver_ready;
static atomic_int spoiled_by;

static const char *error_name(int status)
{
    const char *name = NULL;

    return xp_cuda.cuGetErrorName(status, &name) == 0 && name ? name : "an unknown error";
}

/* Those that cuda.h says leave the context or the process unusable: uncorrectable memory, and what a kernel did. */
static bool is_sticky(int status)
{
    static const int sticky[] = {214, 220, 226, 700, 702, 710, 714, 715, 716, 717, 718, 719, 721, 810, 911};

    XP_EACH_OF (code, sticky, XP_LENGTH(sticky))
        if (status == *code)
            return true;
    return false;
}

bool xp_cuda_check(int status, const char *call, char *reason)
{
    if (is_sticky(status))
        spoiled_by = status;
    return status == 0 || REFUSE("%s gave %s (%d)", call, error_name(status), status);
}

bool xp_cuda_is_spoiled(void)
{
    return spoiled_by;
}

/* The driver starts threads, which must not take the server's signals. */
static void block_signals(sigset_t *before)
{
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, before);
}

static bool look_up(void *library, void *slot, const char *name, char *reason)
{
    void *address = dlsym(library, name);

    memcpy(slot, &address, sizeof address);
    return address || REFUSE("the NVIDIA driver is too old: it lacks %s", name);
}

static bool open_driver(char *reason)
{
    void *library = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
    bool found = library || REFUSE("no NVIDIA driver was found (%s)", dlerror());
    int version = 0;

#define LOOK_UP(name, suffix, parameters) found = found && look_up(library, &xp_cuda.name, #name #suffix, reason);
    XP_DRIVER_CALLS(LOOK_UP)
    if (!found || !SUCCEEDS(cuDriverGetVersion, &version))
        return false;
    if (version / 1000 < xp_kernel_image.cuda_major)
        return REFUSE("the NVIDIA driver is too old: it runs CUDA %d.%d, and xpred was built with CUDA %d",
                      version / 1000, version % 1000 / 10, xp_kernel_image.cuda_major);
    return SUCCEEDS(cuInit, 0);
}

static bool is_ready(char *reason)
{
    sigset_t before;

    if (!xp_kernel_image.fatbin)
        return REFUSE("xpred was built without nvcc");
    if (spoiled_by)
        return REFUSE("the GPU faulted with %s, and only a new session can use it again", error_name(spoiled_by));
    if (!driver_ready) {
        block_signals(&before);
        driver_ready = open_driver(reason);
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    return driver_ready;
}

int xp_cuda_count(char *reason)
{
    int count = 0;

    if (!is_ready(reason) || !SUCCEEDS(cuDeviceGetCount, &count))
        return 0;
    return count ? count : REFUSE("the NVIDIA driver reports no GPU");
}

bool xp_cuda_describe(int ordinal, XpGpuInfo *info, char *reason)
{
    int count = xp_cuda_count(reason), device = 0;

    *info = (XpGpuInfo){0};
    if (count == 0)
        return false;
    if (ordinal >= count)
        return REFUSE("there is no GPU %d; they are numbered from 0 to %d", ordinal, count - 1);
    if (!SUCCEEDS(cuDeviceGet, &device, ordinal) || !SUCCEEDS(cuDeviceGetName, info->name, sizeof info->name, device) ||
        !SUCCEEDS(cuDeviceGetAttribute, &info->major, ATTRIBUTE_MAJOR, device) ||
        !SUCCEEDS(cuDeviceGetAttribute, &info->minor, ATTRIBUTE_MINOR, device) ||
        !SUCCEEDS(cuDeviceTotalMem, &info->memory, device) || !SUCCEEDS(cuDriverGetVersion, &info->driver_version))
        return false;
    return 10 * info->major + info->minor >= LEAST_CAPABILITY ||
           REFUSE("GPU %d has compute capability %d.%d, and xpred needs 7.5", ordinal, info->major, info->minor);
}

static bool load_kernels(char *reason)
{
    void *context, *module;

    if (!SUCCEEDS(cuDeviceGet, &xp_cuda.device, xp_cuda.ordinal) ||
        !SUCCEEDS(cuDevicePrimaryCtxRetain, &context, xp_cuda.device))
        return false;
    xp_cuda.context = context;
    if (!SUCCEEDS(cuCtxSetCurrent, context) || !SUCCEEDS(cuModuleLoadData, &module, xp_kernel_image.fatbin))
        return false;
    xp_cuda.module = module;

    /* The pool gives memory back only when it is trimmed. */
    if (!SUCCEEDS(cuDeviceGetDefaultMemPool, &xp_cuda.pool, xp_cuda.device) ||
        !SUCCEEDS(cuMemPoolSetAttribute, xp_cuda.pool, RELEASE_THRESHOLD, &(uint64_t){UINT64_MAX}))
        return false;
#define FIND(name) SUCCEEDS(cuModuleGetFunction, &xp_cuda.name, module, "xp_" #name) &&
    return XP_KERNEL_NAMES(FIND) true;
}

bool xp_cuda_attach(int ordinal, char *reason)
{
    XpGpuInfo info;
    sigset_t before;

    if (!xp_cuda_describe(ordinal, &info, reason))
        return false;
    xp_cuda.ordinal = ordinal;
    block_signals(&before);

    bool loaded = load_kernels(reason);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!loaded)
        xp_cuda_detach();
    return loaded;
}

void xp_cuda_detach(void)
{
    if (xp_cuda.module)
        xp_cuda.cuModuleUnload(xp_cuda.module);
    if (xp_cuda.context)
        xp_cuda.cuDevicePrimaryCtxRelease(xp_cuda.device);
    xp_cuda.module = xp_cuda.context = NULL;
}
