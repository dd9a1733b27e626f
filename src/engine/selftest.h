/* An engine against GMP on hard cases: what xpred_selftest() runs on new hardware, and the tests on many seeds. */
#ifndef XP_ENGINE_SELFTEST_H
#define XP_ENGINE_SELFTEST_H

#include "engine/device.h"

typedef enum XpHardness {
    XP_RANDOM,
    XP_LATTICE,
    XP_ONE_ULP_OFF,
    XP_UTM,
    XP_TINY,
    XP_HUGE,
    XP_ANY_SCALE,
    XP_HARDNESSES
} XpHardness;

const char *xp_hardness_name(XpHardness hardness);

/* Fills `values` with coordinates of that kind, and moves the seed on. */
void xp_hard_coordinates(XpHardness hardness, uint64_t *seed, double *values, size_t count);

/* The engine under test: the device if there is one, and else the CPU at this width. */
typedef struct XpTestedEngine {
    XpSimd simd;
    XpDevice *device;
    int grid_cells;
} XpTestedEngine;

/*
 * Joins two sets of points, segments and triangles, and compares with GMP on every pair: none that meets is missed,
 * none comes twice, and those said to cross do. It leaves its memory in the environment's arena.
 */
bool xp_selftest_join(XpEnv *env, XpTestedEngine engine, XpHardness hardness, int dims, uint64_t seed);

/* Do the bounds of orient2d and orient3d, four for each set of four points, hold the exact values? */
bool xp_selftest_bounds(const double *points, size_t count, const double *bounds);

#endif
