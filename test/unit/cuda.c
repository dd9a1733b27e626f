/*
 * The CUDA engine, on a GPU or on the stand-in. Only the stand-in can fail calls on demand.
 * Usage: cuda.test [--quick | --races]    the first for a planted fault, the second under the thread sanitizer
 */
#include "harness.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cuda/engine.h"

#define INTERVALS 20000
#define STEPS 100
#define RANK_AND_DISTANCE 3U
#define OUT_OF_MEMORY 2
#define ILLEGAL_ADDRESS 700

static XpCudaOptions options;
static void (*arm)(const char *call, long nth, int code);
static bool (*has_fired)(void);
static int (*live_resources)(void);

/* A spy on what the engine finds. */
static __typeof__(((XpDevice *)NULL)->search) engine_search;
static _Atomic long verdicts[XP_DECLINED + 1];

static void count_verdict(void *self, const XpFinding *finding)
{
    const XpDeviceRequest *request = self;

    verdicts[finding->verdict]++;
    request->visit(request->self, finding);
}

static uint32_t spy(XpDevice *device, XpSearch *search, const XpDeviceRequest *request, const XpShapes *shapes,
                    uint32_t first, uint32_t end)
{
    XpDeviceRequest own = *request;

    own.visit = count_verdict;
    own.self = (void *)request;
    return engine_search(device, search, &own, shapes, first, end);
}

static XpDevice *make_device(XpEnv *env, int threads)
{
    options.threads = threads;

    XpDevice *device = xp_cuda_engine_create(env, options);

    engine_search = device->search;
    device->search = spy;
    XP_EACH_OF (count, verdicts, XP_LENGTH(verdicts))
        *count = 0;
    return device;
}

static void test_hardness(XpHardness hardness)
{
    static double points[12 * INTERVALS], bounds[4 * INTERVALS];
    uint64_t seed = random_below(UINT32_MAX);
    World world;

    for (options.schedule = XP_CELL_BLOCKS; options.schedule <= XP_THREAD_PER_B; options.schedule++) {
        world_open(&world, SIZE_MAX);

        XpDevice *device = make_device(&world.env, 1);
        bool right = true;

        xp_hard_coordinates(hardness, &seed, points, XP_LENGTH(points));
        if (options.schedule == XP_CELL_BLOCKS)
            check(xp_cuda_intervals(device, &world.env, points, INTERVALS, bounds) &&
                      xp_selftest_bounds(points, INTERVALS, bounds),
                  "intervals enclose GMP's values: %s", xp_hardness_name(hardness));
        for (int i = 0; i < 6; i++)
            right &= xp_selftest_join(&world.env, (XpTestedEngine){XP_SIMD_PORTABLE, device, (int[]){0, 1, 11}[i / 2]},
                                      hardness, 2 + i % 2, seed);
        check(right, "schedule %d agrees with GMP: %s", options.schedule, xp_hardness_name(hardness));
        device->close(device);
        world_close(&world);
    }
}

static void count_crossing(void *count, const XpFinding *finding)
{
    *(int *)count += finding->verdict == XP_SURE;
}

/* Two zigzags, each one object, that cross at every step. With so coarse a grid, many pairs share two cells. */
static int crossings_reported(bool stops_at_crossing)
{
    World world;
    XpShapes lines[2] = {{.dims = 2}, {.dims = 2}};
    XpGridLayout layout = {.bounds = {{0, 0, 0}, {STEPS, 1, 0}}, .scale = {0.3, 2, 0}, .cells = {STEPS * 3 / 10, 2, 1}};
    int count = 0;

    world_open(&world, SIZE_MAX);
    for (int i = 0; i < 2 * (STEPS + 1); i++) {
        int step = i / 2;

        if (step == 0) {
            xp_object_begin(&world.env, &lines[i]);
            xp_chain_begin(&world.env, &lines[i], XP_LINE, 0);
        }

        memcpy(XP_EXTEND(&world.env, lines[i % 2].coords, 2), (double[]){step, (i + step) % 2}, 2 * sizeof(double));
        if (step < STEPS)
            *XP_PUSH(&world.env, lines[i % 2].primitives) = (XpPrimitive){.vertex = step, .corners = 2};
    }

    XpDevice *device = make_device(&world.env, 1);

    XpDeviceChunk chunks[] = {{.shapes = lines}, {.shapes = lines + 1}};

    device->load(device, &world.env, &(XpDeviceLoad){chunks, 1, XP_CANDIDATES, layout, .radius = NAN});
    device->begin(device, &world.env, chunks + 1, 1);
    device->search(device, &(XpSearch){.env = &world.env},
                   &(XpDeviceRequest){XP_CANDIDATES, false, stops_at_crossing, count_crossing, .self = &count},
                   lines + 1, 0, STEPS);
    device->close(device);
    world_close(&world);
    return count;
}

static Trial on_cpu(Trial trial)
{
    trial.make_device = NULL;
    trial_run(&trial);
    return trial;
}

static bool agrees_with_cpu(Trial *trial)
{
    Trial reference = on_cpu(*trial);

    trial->make_device = make_device;
    trial_run(trial);
    return trial->status == reference.status && !trial->device_failed && !trial->leaked &&
           (trial->status != XP_OK || trial->digest == reference.digest);
}

static void test_jobs(int rows)
{
    for (int i = 0; all_ops[i / 2]; i++) {
        Trial trial = {.op = all_ops[i / 2], .dims = 2 + i % 2, .rows = rows, .threads = 3};

        if (xp_op_is_alone(trial.op) || trial.op == &xp_variogram_op || (trial.op->is_only_3d && trial.dims == 2))
            continue;
        trial.probes_points = trial.op->rank_order && trial.dims == 2;
        options.schedule = i % 4;

        bool agrees = agrees_with_cpu(&trial);

        check(agrees && trial.status == XP_OK && trial.results, "%s in %dD gives the CPU's %lu results, bit for bit",
              trial.op->name, trial.dims, trial.results);
    }
}

/* In general position the device leaves the host next to nothing. Anywhere, what it does finish has the CPU's bits. */
static void test_finishing(const XpOp *op, uint32_t unread, XpVerdict finished)
{
    bool agrees = true, finishes = true;

    for (int i = 0; i < 2 * XP_HARDNESSES; i++) {
        XpHardness hardness = i / 2;
        Trial trial = {op, 2 + i % 2, op == &xp_contacts_op ? 8 : 30, 1, &hardness, op->rank_order, .unread = unread};

        agrees &= agrees_with_cpu(&trial);
        if (hardness == XP_RANDOM)
            finishes &= verdicts[finished] > 0 && !verdicts[XP_UNSURE] && !verdicts[XP_DECLINED] &&
                        (op != &xp_contacts_op || !verdicts[XP_SURE]);
    }
    check(agrees, "%s has the CPU's bits on hard coordinates", op->name);
    check(finishes, "%s is finished on the device in general position", op->name);
}

/* For what the device finishes always, or never. Hard coordinates give twins, and ties. */
static void test_hard_jobs(const XpOp *op, int rows)
{
    bool agrees = true;

    for (int i = 0; i < 2 * XP_HARDNESSES; i++) {
        XpHardness hardness = i / 2;
        Trial trial = {op, 2 + i % 2, rows, 1, &hardness, .may_fall_back = i % 4 == 3};

        agrees &= agrees_with_cpu(&trial) && (hardness != XP_RANDOM || trial.answered >= (uint64_t)rows);
    }
    check(agrees, "all of %s has the CPU's bits on hard coordinates", op->name);
}

/* Exits with 0 if the failure ended as it should, with 1 if not, and with 2 if there were not so many calls. */
static void fail_one_call(Trial trial, uint64_t digest, long nth, int code)
{
    char reason[XP_REASON_SIZE] = "";
    bool well;

    arm("any", nth, code);
    if (xp_cuda_attach(0, reason)) {
        trial_run(&trial);
        well = !trial.leaked &&
               (trial.status == XP_OK ? trial.digest == digest && !(options.required && trial.device_failed)
                                      : options.required && trial.status == XP_DEVICE_FAILED && trial.device_failed);
        xp_cuda_leave();
    } else {
        well = reason[0];
    }
    _exit(!well || live_resources() ? 1 : has_fired() ? 0 : 2);
}

/* Each in a process of its own, since a fault spoils the process. */
static void test_failures(const XpOp *op, int code, bool required)
{
    Trial trial = {
        op, 3, 20, 1, .probes_points = op->rank_order, .make_device = make_device, .may_fall_back = !required};
    uint64_t digest = on_cpu(trial).digest;
    int status = 0;
    long nth = 0;

    options = (XpCudaOptions){.required = required};
    while (status == 0) {
        nth++;
        if (fork() == 0)
            fail_one_call(trial, digest, nth, code);
        wait(&status);
    }
    check(WIFEXITED(status) && WEXITSTATUS(status) == 2 && nth > 50,
          "error %d at each of %ld calls %s, and leaks nothing", code, nth - 1,
          required ? "is an error with a reason" : "leaves the CPU to finish");
}

int main(int argc, char **argv)
{
    char reason[XP_REASON_SIZE];

    if (!xp_cuda_attach(0, reason)) {
        printf("Bail out! %s\n", reason);
        return 1;
    }
    if (argc > 1 && strcmp(argv[1], "--races") == 0) {
        test_jobs(80);
        test_finishing(&xp_nearest_op, ~RANK_AND_DISTANCE, XP_ROUNDED);
        xp_cuda_leave();
        return finish();
    }
    for (XpHardness hardness = 0; hardness < XP_HARDNESSES; hardness++)
        test_hardness(hardness);
    options.schedule = XP_CELL_BLOCKS;
    test_finishing(&xp_contacts_op, 0, XP_ROUNDED);
    test_finishing(&xp_locate_op, 0, XP_SURE);
    test_finishing(&xp_nearest_op, ~RANK_AND_DISTANCE, XP_ROUNDED);
    test_hard_jobs(&xp_nearest_op, 6);
    test_hard_jobs(&xp_estimate_op, 100);
    if (argc > 1 && strcmp(argv[1], "--quick") == 0) {
        xp_cuda_leave();
        return finish();
    }
    test_jobs(1000);
    check(crossings_reported(false) == STEPS && crossings_reported(true) == 1,
          "each crossing is reported once, or only the first of two objects");
    xp_cuda_leave();

    void *driver = dlopen("libcuda.so.1", RTLD_NOW);

    *(void **)&arm = dlsym(driver, "sim_arm");
    *(void **)&has_fired = dlsym(driver, "sim_has_fired");
    *(void **)&live_resources = dlsym(driver, "sim_live_resources");
    for (int i = 0; i < 6 && arm; i++)
        test_failures(i == 0  ? &xp_nearest_op
                      : i < 4 ? &xp_contacts_op
                              : &xp_estimate_op,
                      i % 4 / 2 ? ILLEGAL_ADDRESS : OUT_OF_MEMORY, i % 2);
    return finish();
}
