/*
 * The CUDA driver, opened on first use, and this process's one context.
 *
 * The few declarations that are needed are written out, so that no CUDA header or library is needed to build. Functions
 * that can fail write why into `reason`, which has XP_REASON_SIZE bytes.
 */
#ifndef XP_DRIVER_H
#define XP_DRIVER_H

#include "engine/device.h"

#include "kernels.h"

#define XP_CUDA_NOT_READY 600

typedef uint64_t XpDevicePointer;

#define XP_DRIVER_CALLS(X)                                                                                             \
    X(cuInit, , (unsigned flags))                                                                                      \
    X(cuDriverGetVersion, , (int *version))                                                                            \
    X(cuGetErrorName, , (int error, const char **name))                                                                \
    X(cuDeviceGetCount, , (int *count))                                                                                \
    X(cuDeviceGet, , (int *device, int ordinal))                                                                       \
    X(cuDeviceGetName, , (char *name, int size, int device))                                                           \
    X(cuDeviceGetAttribute, , (int *value, int attribute, int device))                                                 \
    X(cuDeviceTotalMem, _v2, (size_t * bytes, int device))                                                             \
    X(cuDevicePrimaryCtxRetain, , (void **context, int device))                                                        \
    X(cuDevicePrimaryCtxRelease, _v2, (int device))                                                                    \
    X(cuCtxSetCurrent, , (void *context))                                                                              \
    X(cuModuleLoadData, , (void **module, const void *image))                                                          \
    X(cuModuleUnload, , (void *module))                                                                                \
    X(cuModuleGetFunction, , (void **function, void *module, const char *name))                                        \
    X(cuDeviceGetDefaultMemPool, , (void **pool, int device))                                                          \
    X(cuMemPoolSetAttribute, , (void *pool, int attribute, void *value))                                               \
    X(cuMemPoolTrimTo, , (void *pool, size_t kept))                                                                    \
    X(cuMemAllocAsync, , (XpDevicePointer * memory, size_t size, void *stream))                                        \
    X(cuMemFreeAsync, , (XpDevicePointer memory, void *stream))                                                        \
    X(cuMemAllocHost, _v2, (void **memory, size_t size))                                                               \
    X(cuMemFreeHost, , (void *memory))                                                                                 \
    X(cuMemcpyHtoDAsync, _v2, (XpDevicePointer to, const void *from, size_t size, void *stream))                       \
    X(cuMemcpyDtoHAsync, _v2, (void *to, XpDevicePointer from, size_t size, void *stream))                             \
    X(cuMemsetD8Async, , (XpDevicePointer to, unsigned char value, size_t size, void *stream))                         \
    X(cuStreamCreate, , (void **stream, unsigned flags))                                                               \
    X(cuStreamDestroy, _v2, (void *stream))                                                                            \
    X(cuStreamQuery, , (void *stream))                                                                                 \
    X(cuStreamSynchronize, , (void *stream))                                                                           \
    X(cuEventCreate, , (void **event, unsigned flags))                                                                 \
    X(cuEventDestroy, _v2, (void *event))                                                                              \
    X(cuEventRecord, , (void *event, void *stream))                                                                    \
    X(cuEventElapsedTime, , (float *ms, void *from, void *to))                                                         \
    X(cuLaunchKernel, ,                                                                                                \
      (void *function, unsigned blocks, unsigned blocks_y, unsigned blocks_z, unsigned threads, unsigned threads_y,    \
       unsigned threads_z, unsigned shared, void *stream, void **arguments, void **extra))

#define XP_DRIVER_MEMBER(name, version, parameters) int(*name) parameters;
#define XP_KERNEL_MEMBER(name) void *name;

typedef struct XpCuda {
    XP_DRIVER_CALLS(XP_DRIVER_MEMBER)
    XP_KERNEL_NAMES(XP_KERNEL_MEMBER)
    void *context, *module, *pool;
    int ordinal, device;
} XpCuda;

extern XpCuda xp_cuda;

typedef struct XpKernelImage {
    const void *fatbin; /* NULL in a build without nvcc */
    int cuda_major;
} XpKernelImage;

extern const XpKernelImage xp_kernel_image;

typedef struct XpGpuInfo {
    char name[128];
    int major, minor, driver_version;
    size_t memory;
} XpGpuInfo;

/* How many GPUs there are; 0 if none can be reached. */
int xp_cuda_count(char *reason);

/* Describes a GPU, and says whether the kernels run on it. */
bool xp_cuda_describe(int ordinal, XpGpuInfo *info, char *reason);

/* Makes the context on that GPU and loads the kernels. There must be no context yet. */
bool xp_cuda_attach(int ordinal, char *reason);
void xp_cuda_detach(void);

/* Whether a driver call succeeded. A fault in a kernel spoils CUDA for the rest of the process, which is noted. */
bool xp_cuda_check(int status, const char *call, char *reason);
bool xp_cuda_is_spoiled(void);

#endif
