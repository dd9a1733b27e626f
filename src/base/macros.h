/* For C and CUDA alike. A header that the kernels include needs nothing else of src/base. */
#ifndef XP_BASE_MACROS_H
#define XP_BASE_MACROS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define XP_MIN(a, b) ((a) < (b) ? (a) : (b))
#define XP_MAX(a, b) ((a) > (b) ? (a) : (b))
#define XP_CLAMP(x, lo, hi) XP_MIN(XP_MAX(x, lo), hi)
#define XP_MEDIAN(a, b, c) XP_CLAMP(a, XP_MIN(b, c), XP_MAX(b, c))
#define XP_COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define XP_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

#ifdef __CUDACC__
#define XP_INLINE static __device__ __forceinline__
#define XP_UNROLL _Pragma("unroll")
#else
#define XP_INLINE static inline __attribute__((always_inline))
#define XP_UNROLL _Pragma("GCC unroll 6")
#endif

/* A second copy of a function, for processors that have these. Sanitizers start too late for the dispatch. */
#ifdef __CUDACC__
#define XP_WITH_FMA __device__ __forceinline__
#elif defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define XP_WITH_FMA __attribute__((target_clones("fma", "default")))
#define XP_WITH_AVX2 __attribute__((target_clones("avx2", "default")))
#else
#define XP_WITH_FMA
#define XP_WITH_AVX2
#endif

#endif
