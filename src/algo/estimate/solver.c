#include "algo/estimate/solver.h"

#define XP_BY_LANES
#define XP_COUNT_WORK(system, operations) xp_tick((system)->host, (operations) / 512)
#include "algo/estimate/weights.h"

static int place_order(const void *a, const void *b)
{
    return xp_point_compare(((const XpNearSample *)a)->at, ((const XpNearSample *)b)->at, 3);
}

static XpSystem system_of(XpEnv *env, XpSolver *solver, const XpEstimator *estimator, int size)
{
    size_t lower = xp_is_kriging(estimator) ? (size_t)size * (size - 1) / 2 : 0;
    size_t bytes = size * sizeof(XpEquation) + lower * sizeof(XpReal) + XP_CACHE_LINE;
    XpEquation *rows = xp_line_aligned(XP_RESERVE(env, solver->memory, bytes));

    return (XpSystem){size, rows, (XpReal *)(rows + size), .is_factored = solver->factored == size, .host = env};
}

static bool differ(XpReal a, XpReal b)
{
    return xp_lanes_greater(a, b) | xp_lanes_greater(b, a);
}

/* Padding repeats a lane's last sample. */
static void load(XpSystem *system, const XpTarget *const *targets)
{
    const double *from[XP_DOUBLE_LANES], *centres[XP_DOUBLE_LANES];
    XpReal counts = {0};

    for (int lane = 0; lane < XP_DOUBLE_LANES; lane++) {
        counts[lane] = targets[lane]->count;
        from[lane] = targets[lane]->samples->at;
        centres[lane] = targets[lane]->site.at;
    }

    XpReal origin[] = {xp_lanes_gather(from, 0), xp_lanes_gather(from, 1), xp_lanes_gather(from, 2)};

    for (int k = 0; k < 3; k++)
        system->centre[k] = xp_lanes_gather(centres, k) - origin[k];
    for (uint32_t i = 0; i < (uint32_t)system->size; i++) {
        XpEquation *row = &system->rows[i];
        XpReal used = xp_lanes_if_less(XP_DOUBLES(i), counts, XP_DOUBLES(1), XP_DOUBLES(0));

#pragma GCC unroll 8
        for (int lane = 0; lane < XP_DOUBLE_LANES; lane++)
            from[lane] = (const double *)&targets[lane]->samples[XP_MIN(i, targets[lane]->count - 1)];
        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            XpReal at = xp_lanes_gather(from, k) - origin[k];

            system->is_factored = system->is_factored && !differ(at, row->at[k]) && !differ(used, row->used);
            row->at[k] = at;
        }
        row->value = xp_lanes_gather(from, offsetof(XpNearSample, value) / sizeof(double));
        row->distance = xp_lanes_gather(from, offsetof(XpNearSample, distance) / sizeof(double));
        row->used = used;
    }
}

static void solve_lanes(XpEnv *env, XpSolver *solver, const XpEstimator *estimator, const XpTarget *targets,
                        size_t count, XpEstimated *results)
{
    const XpTarget *lanes[XP_DOUBLE_LANES];
    uint32_t size = 0;

    for (size_t lane = 0; lane < XP_DOUBLE_LANES; lane++) {
        lanes[lane] = &targets[XP_MIN(lane, count - 1)];
        size = XP_MAX(size, lanes[lane]->count);
    }

    XpSystem system = system_of(env, solver, estimator, (int)size);

    load(&system, lanes);

    XpSolution s = xp_solve_system(&system, estimator);

    solver->factored = xp_is_kriging(estimator) ? system.size : 0;
    for (size_t lane = 0; lane < count; lane++)
        results[lane] = xp_if_sound(
            (XpEstimated){s.value[lane], s.variance[lane], s.slope[lane], s.negative_weight[lane]}, s.growth[lane]);
}

void XP_KERNEL(xp_solve)(XpEnv *env, XpSolver *solver, const XpEstimator *estimator, XpTarget *targets, size_t count,
                         XpEstimated *results)
{
    XP_EACH_OF (target, targets, count)
        if (xp_solves_by_place(estimator, target->count))
            xp_sort(env, target->samples, target->count, sizeof *target->samples, place_order);
    for (size_t first = 0; first < count; first += XP_DOUBLE_LANES) {
        xp_tick(env, XP_DOUBLE_LANES);
        solve_lanes(env, solver, estimator, targets + first, XP_MIN(count - first, XP_DOUBLE_LANES), results + first);
    }
}
