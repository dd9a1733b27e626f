/* Vectors as wide as the instruction set that this file is compiled for. Comparisons give a bit for each lane. */
#ifndef XP_INDEX_LANES_H
#define XP_INDEX_LANES_H

#include "index/layout.h"

#ifdef __SSE2__
#include <immintrin.h>
#endif

#if defined(XP_SIMD_AVX512)
#define XP_VECTOR_BYTES 64
#define XP_KERNEL(name) name##_avx512
#define XP_INTRINSIC(name) _mm512_##name
#elif defined(XP_SIMD_AVX2)
#define XP_VECTOR_BYTES 32
#define XP_KERNEL(name) name##_avx2
#define XP_INTRINSIC(name) _mm256_##name
#else
#define XP_VECTOR_BYTES 16
#define XP_KERNEL(name) name##_portable
#ifdef __SSE2__
#define XP_INTRINSIC(name) _mm_##name
#endif
#endif

#define XP_FLOAT_LANES (XP_VECTOR_BYTES / 4)
#define XP_DOUBLE_LANES (XP_VECTOR_BYTES / 8)

typedef float XpFloatLanes __attribute__((vector_size(XP_VECTOR_BYTES)));
typedef double XpDoubleLanes __attribute__((vector_size(XP_VECTOR_BYTES)));
typedef int32_t XpIntLanes __attribute__((vector_size(XP_VECTOR_BYTES)));
typedef int64_t XpLongLanes __attribute__((vector_size(XP_VECTOR_BYTES)));

XP_INLINE unsigned xp_int_bits(XpIntLanes truth)
{
#if defined(XP_SIMD_AVX512)
    return _mm512_test_epi32_mask((__m512i)truth, (__m512i)truth);
#elif defined(XP_SIMD_AVX2)
    return _mm256_movemask_ps((__m256)truth);
#elif defined(__SSE2__)
    return _mm_movemask_ps((__m128)truth);
#else
    return (truth[0] & 1) | (truth[1] & 2) | (truth[2] & 4) | (truth[3] & 8);
#endif
}

/* The lanes where a > b. AVX-512 compares into a mask, which the compiler would first turn into a vector. */
XP_INLINE unsigned xp_lanes_greater(XpDoubleLanes a, XpDoubleLanes b)
{
#if defined(XP_SIMD_AVX512)
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ);
#elif defined(XP_SIMD_AVX2)
    return _mm256_movemask_pd((__m256d)(a > b));
#elif defined(__SSE2__)
    return _mm_movemask_pd((__m128d)(a > b));
#else
    return (a[0] > b[0]) | (a[1] > b[1]) << 1;
#endif
}

XP_INLINE unsigned xp_long_bits(XpLongLanes truth)
{
    return xp_lanes_greater((XpDoubleLanes)(truth & 1LL << 62), (XpDoubleLanes){0});
}

/* x * y + sum, with one rounding. */
XP_INLINE XpDoubleLanes xp_lanes_fma(XpDoubleLanes x, XpDoubleLanes y, XpDoubleLanes sum)
{
#if defined(XP_SIMD_AVX512) || defined(XP_SIMD_AVX2)
    return XP_INTRINSIC(fmadd_pd)(x, y, sum);
#else
    return (XpDoubleLanes){fma(x[0], y[0], sum[0]), fma(x[1], y[1], sum[1])};
#endif
}

XP_INLINE XpDoubleLanes xp_lanes_abs(XpDoubleLanes x)
{
    return (XpDoubleLanes)((XpLongLanes)x & INT64_MAX);
}

XP_INLINE XpDoubleLanes xp_lanes_if_less(XpDoubleLanes a, XpDoubleLanes b, XpDoubleLanes then, XpDoubleLanes otherwise)
{
#if defined(XP_SIMD_AVX512)
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), otherwise, then);
#else
    XpLongLanes less = a < b;

    return (XpDoubleLanes)((less & (XpLongLanes)then) | (~less & (XpLongLanes)otherwise));
#endif
}

/* Each minimum and maximum here gives b if either is NaN. */
XP_INLINE XpDoubleLanes xp_lanes_min(XpDoubleLanes a, XpDoubleLanes b)
{
#ifdef XP_INTRINSIC
    return XP_INTRINSIC(min_pd)(a, b);
#else
    return xp_lanes_if_less(a, b, a, b);
#endif
}

XP_INLINE XpDoubleLanes xp_lanes_max(XpDoubleLanes a, XpDoubleLanes b)
{
#ifdef XP_INTRINSIC
    return XP_INTRINSIC(max_pd)(a, b);
#else
    return xp_lanes_if_less(b, a, a, b);
#endif
}

XP_INLINE XpDoubleLanes xp_lanes_sqrt(XpDoubleLanes x)
{
#ifdef XP_INTRINSIC
    return XP_INTRINSIC(sqrt_pd)(x);
#else
    return (XpDoubleLanes){sqrt(x[0]), sqrt(x[1])};
#endif
}

XP_INLINE XpFloatLanes xp_floats_max(XpFloatLanes a, XpFloatLanes b)
{
#ifdef XP_INTRINSIC
    return XP_INTRINSIC(max_ps)(a, b);
#else
    return (XpFloatLanes)(((a > b) & (XpIntLanes)a) | (~(a > b) & (XpIntLanes)b));
#endif
}

XP_INLINE XpFloatLanes xp_floats_min(XpFloatLanes a, XpFloatLanes b)
{
#ifdef XP_INTRINSIC
    return XP_INTRINSIC(min_ps)(a, b);
#else
    return -xp_floats_max(-a, -b);
#endif
}

#define XP_DOUBLES(x) ((double)(x) - (XpDoubleLanes){0})
#define XP_FLOATS(x) ((float)(x) - (XpFloatLanes){0})

XP_INLINE XpFloatLanes xp_floats_abs(XpFloatLanes x)
{
    return (XpFloatLanes)((XpIntLanes)x & INT32_MAX);
}

/* Of three. */
XP_INLINE XpFloatLanes xp_floats_least(const XpFloatLanes *x)
{
    return xp_floats_min(xp_floats_min(x[0], x[1]), x[2]);
}

XP_INLINE XpFloatLanes xp_floats_greatest(const XpFloatLanes *x)
{
    return xp_floats_max(xp_floats_max(x[0], x[1]), x[2]);
}

/* x * y + sum, with one rounding or two. */
XP_INLINE XpFloatLanes xp_floats_fused(XpFloatLanes x, XpFloatLanes y, XpFloatLanes sum)
{
#if defined(XP_SIMD_AVX512) || defined(XP_SIMD_AVX2)
    return XP_INTRINSIC(fmadd_ps)(x, y, sum);
#else
    return x * y + sum;
#endif
}

XP_INLINE XpFloatLanes xp_floats_add_product(XpFloatLanes sum, XpFloatLanes x, float factor)
{
    return xp_floats_fused(x, XP_FLOATS(factor), sum);
}

/* To 11 bits or more. */
XP_INLINE XpFloatLanes xp_floats_rough_inverse(XpFloatLanes x)
{
#if defined(XP_SIMD_AVX512)
    return _mm512_rcp14_ps(x);
#elif defined(XP_INTRINSIC)
    return XP_INTRINSIC(rcp_ps)(x);
#else
    return 1 / x;
#endif
}

XP_INLINE XpFloatLanes xp_floats_sqrt(XpFloatLanes x)
{
#ifdef XP_INTRINSIC
    return XP_INTRINSIC(sqrt_ps)(x);
#else
    return (XpFloatLanes){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])};
#endif
}

XP_INLINE unsigned xp_floats_greater(XpFloatLanes a, XpFloatLanes b)
{
#if defined(XP_SIMD_AVX512)
    return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ);
#else
    return xp_int_bits(a > b);
#endif
}

/* Element j of each of an array of rows. */
XP_INLINE XpDoubleLanes xp_lanes_gather(const double *const *p, size_t j)
{
#if XP_DOUBLE_LANES == 8
    return (XpDoubleLanes){p[0][j], p[1][j], p[2][j], p[3][j], p[4][j], p[5][j], p[6][j], p[7][j]};
#elif XP_DOUBLE_LANES == 4
    return (XpDoubleLanes){p[0][j], p[1][j], p[2][j], p[3][j]};
#else
    return (XpDoubleLanes){p[0][j], p[1][j]};
#endif
}

/* The x, y and z of up to eight points, from an origin, rounded to the nearest. Further lanes repeat those. */
XP_INLINE void xp_floats_gather_points(XpFloatLanes *xyz, const double *const *p, const double *origin)
{
#ifdef __AVX2__
    __m256d from = {origin[0], origin[1], origin[2], origin[2]};
    __m128 v[8];
    __m256 rows[4], out[3];

#pragma GCC unroll 8
    for (int i = 0; i < 8; i++)
        v[i] = _mm256_cvtpd_ps(
            _mm256_blend_pd(_mm256_castpd128_pd256(_mm_loadu_pd(p[i])), _mm256_broadcast_sd(p[i] + 2), 12) - from);
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
        rows[i] = _mm256_set_m128(v[4 + i], v[i]);

    __m256 low[] = {_mm256_unpacklo_ps(rows[0], rows[1]), _mm256_unpacklo_ps(rows[2], rows[3])};

    out[0] = _mm256_shuffle_ps(low[0], low[1], 0x44);
    out[1] = _mm256_shuffle_ps(low[0], low[1], 0xee);
    out[2] = _mm256_shuffle_ps(_mm256_unpackhi_ps(rows[0], rows[1]), _mm256_unpackhi_ps(rows[2], rows[3]), 0x44);
    XP_UNROLL
    for (int k = 0; k < 3; k++)
#if defined(XP_SIMD_AVX512)
        xyz[k] = (XpFloatLanes)_mm512_broadcast_f64x4((__m256d)out[k]);
#else
        memcpy(&xyz[k], &out[k], sizeof *xyz);
#endif
#else
    for (int k = 0; k < 3; k++)
        xyz[k] = (XpFloatLanes){(float)(p[0][k] - origin[k]), (float)(p[1][k] - origin[k]),
                                (float)(p[2][k] - origin[k]), (float)(p[3][k] - origin[k])};
#endif
}

/* The mapped box of one primitive. `lo` and `hi` have room for four. */
XP_INLINE void xp_lanes_map_primitive(const XpGridLayout *layout, const double *p, int corners, int dims, float *lo,
                                      float *hi)
{
#ifdef __AVX2__
    if (dims == 3 && corners == 3) {
        /* The fourth lane is noise, from another corner. The last corner is loaded from one double early. */
        __m256d a = _mm256_loadu_pd(p), b = _mm256_loadu_pd(p + 3),
                c = _mm256_permute4x64_pd(_mm256_loadu_pd(p + 5), 0x39);
        __m256d origin = {layout->origin[0], layout->origin[1], layout->origin[2], 0};
        __m256d scale = {layout->scale[0], layout->scale[1], layout->scale[2], 0};

        _mm_storeu_ps(lo, _mm256_cvtpd_ps((_mm256_min_pd(_mm256_min_pd(a, b), c) - origin) * scale));
        _mm_storeu_ps(hi, _mm256_cvtpd_ps((_mm256_max_pd(_mm256_max_pd(a, b), c) - origin) * scale));
        return;
    }
#endif
    for (int k = 0; k < dims; k++) {
        double a = p[k], b = p[corners > 1 ? dims + k : k], c = dims == 3 ? p[(corners - 1) * dims + k] : b;

        lo[k] = (float)xp_layout_map(layout, k, XP_MIN(XP_MIN(a, b), c));
        hi[k] = (float)xp_layout_map(layout, k, XP_MAX(XP_MAX(a, b), c));
    }
}

XP_INLINE XpFloatLanes xp_lanes_load(const float *at)
{
    XpFloatLanes lanes;

    memcpy(&lanes, at, sizeof lanes);
    return lanes;
}

XP_INLINE XpDoubleLanes xp_doubles_load(const double *at)
{
    XpDoubleLanes lanes;

    memcpy(&lanes, at, sizeof lanes);
    return lanes;
}

XP_INLINE void xp_doubles_store(double *at, XpDoubleLanes lanes)
{
    memcpy(at, &lanes, sizeof lanes);
}

/* So many floats, as doubles. */
XP_INLINE XpDoubleLanes xp_doubles_widen(const float *at)
{
#if defined(XP_SIMD_AVX512)
    return _mm512_cvtps_pd(_mm256_loadu_ps(at));
#elif defined(XP_SIMD_AVX2)
    return _mm256_cvtps_pd(_mm_loadu_ps(at));
#else
    return (XpDoubleLanes){at[0], at[1]};
#endif
}

/* Which of a vector of boxes meet the box from lo to hi. Their bounds are in arrays `stride` apart, as in XpCell. */
XP_INLINE unsigned xp_lanes_meet(const float *bounds, size_t stride, const float *lo, const float *hi, int dims)
{

#if defined(XP_SIMD_AVX512)
    __mmask16 meets[3] = {0, 0, 0xffff};

    for (size_t k = 0; k < (size_t)dims; k++) {
        meets[k] = _mm512_cmp_ps_mask(xp_lanes_load(bounds + 2 * k * stride), _mm512_set1_ps(hi[k]), _CMP_LE_OQ);
        meets[k] = _mm512_mask_cmp_ps_mask(meets[k], xp_lanes_load(bounds + (2 * k + 1) * stride),
                                           _mm512_set1_ps(lo[k]), _CMP_GE_OQ);
    }
    return meets[0] & meets[1] & meets[2];
#else
    XpIntLanes meet = (xp_lanes_load(bounds) <= hi[0]) & (xp_lanes_load(bounds + stride) >= lo[0]) &
                      (xp_lanes_load(bounds + 2 * stride) <= hi[1]) & (xp_lanes_load(bounds + 3 * stride) >= lo[1]);

    if (dims == 3)
        meet &= (xp_lanes_load(bounds + 4 * stride) <= hi[2]) & (xp_lanes_load(bounds + 5 * stride) >= lo[2]);
    return xp_int_bits(meet);
#endif
}

/* The lanes that equal any of three values. */
XP_INLINE unsigned xp_lanes_among(XpIntLanes lanes, const int32_t *values)
{
#if defined(XP_SIMD_AVX512)
    __mmask16 differs = 0xffff;

    for (int i = 0; i < 3; i++)
        differs = _mm512_mask_cmpneq_epi32_mask(differs, (__m512i)lanes, _mm512_set1_epi32(values[i]));
    return (uint16_t)~differs;
#else
    return xp_int_bits((lanes == values[0]) | (lanes == values[1]) | (lanes == values[2]));
#endif
}

#endif
