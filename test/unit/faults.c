/* Fails each allocation and each thread creation in turn, and cancels at each poll. The linker wraps the calls. */
#include "harness.h"

#include <errno.h>
#include <sys/mman.h>

#include "algo/mass/union.h"
#include "algo/repair/repair.h"
#include "algo/sheet/below.h"
#include "algo/sheet/cut_fill.h"
#include "algo/sheet/extrude.h"
#include "algo/sheet/merge.h"
#include "algo/sheet/tin.h"
#include "algo/sheet/walls.h"
#include "exec/region_set.h"

#define BOXES (12 * XP_PAGE_BOXES)

static atomic_long allocations_left, threads_left; /* the call that takes one to 0 fails */

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */
void *__real_malloc(size_t size);
void *__real_mmap(void *at, size_t size, int protection, int flags, int file, off_t offset);
int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument);

void *__wrap_malloc(size_t size)
{
    return --allocations_left == 0 ? NULL : __real_malloc(size);
}

void *__wrap_mmap(void *at, size_t size, int protection, int flags, int file, off_t offset)
{
    return --allocations_left == 0 ? MAP_FAILED : __real_mmap(at, size, protection, flags, file, offset);
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument)
{
    return --threads_left == 0 ? EAGAIN : __real_pthread_create(thread, attributes, run, argument);
}
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */

typedef void Runner(Trial *trial);

static bool ends_well(const Trial *trial, const Trial *reference, XpStatus allowed)
{
    return !trial->leaked && (trial->status == XP_OK ? trial->digest == reference->digest : trial->status == allowed);
}

static Trial reference_for(Runner *run, Trial trial)
{
    allocations_left = threads_left = -1;
    trial.threads = 1;
    run(&trial);
    return trial;
}

/* Fails allocations `stride` apart, until one run gets through without reaching the one that is to fail. */
static void fail_allocations(Runner *run, Trial trial, long stride, const char *name)
{
#ifdef __SANITIZE_THREAD__
    if (trial.threads == 1) /* which cannot race, and is left to the address sanitizer */
        return;
#endif
    Trial reference = reference_for(run, trial);
    bool well = reference.status == XP_OK && reference.results > 0;
    long nth = 1, errors = 0;

    do {
        allocations_left = nth;
        nth += stride;
        run(&trial);
        well &= ends_well(&trial, &reference, XP_OUT_OF_MEMORY);
        errors += trial.status != XP_OK;
    } while (allocations_left <= 0);
    check(well && errors > 2, "%s, %d threads: %ld failed allocations each give an error, and leak nothing", name,
          trial.threads, errors);
}

static void refuse_threads_and_cancel(Runner *run, Trial trial, const char *name)
{
    Trial reference = reference_for(run, trial);
    bool well = true;
    int refused = 0, cancelled = 0;

    for (long nth = 1; nth <= trial.threads; nth++) {
        threads_left = nth;
        run(&trial);
        well &= trial.status == XP_OK && ends_well(&trial, &reference, XP_OK);
        refused += threads_left <= 0;
    }
    check(well && refused > 0, "%s: the same results when any of %d threads is refused, or none", name, refused);
    for (trial.polls_until_cancel = 1; trial.polls_until_cancel == 1 || trial.status == XP_CANCELLED;
         trial.polls_until_cancel *= 2) {
        run(&trial);
        well &= ends_well(&trial, &reference, XP_CANCELLED);
        cancelled += trial.status == XP_CANCELLED;
    }
    check(well && cancelled > 0, "%s: %d cancels leak nothing", name, cancelled);
}

/* A trial of something other than a job. */
typedef struct Run {
    Trial *trial;
    World world;
    long polls;
    void (*body)(void *run);
} Run;

static void poll_run(XpEnv *env)
{
    Run *run = env->host;

    if (++run->polls == run->trial->polls_until_cancel)
        xp_fail(env, XP_CANCELLED);
}

static void measure_union(void *argument)
{
    Run *run = argument;
    XpBox page[XP_PAGE_BOXES];
    XpPageFile file = {0};
    XpBoxList list = {0};
    double result[3], done = 0;

    for (int i = 0; i < BOXES * 3; i++) {
        XpBox *box = &page[i / 3 % XP_PAGE_BOXES];

        box->lo[i % 3] = (double)(xp_hash(0, i) % 1000);
        box->hi[i % 3] = box->lo[i % 3] + 9;
        if ((i + 1) % (3 * XP_PAGE_BOXES) == 0)
            xp_list_add(&run->world.env, &list, &file, page, XP_PAGE_BOXES);
    }
    xp_union_measure(&run->world.env,
                     &(XpUnion){&list, NULL, 0, {{0}, {1009, 1009, 1009}}, 3, run->trial->threads, true, &file, &done},
                     result);
    run->trial->results = result[0] > 0;
    run->trial->digest = xp_hash_bytes(0, result, sizeof result);
}

static void run_in_arena(void *argument)
{
    Run *run = argument;

    xp_run_in_arena(&run->world.env, run->body, run);
}

static void run_alone(Trial *trial, void (*body)(void *run))
{
    Run run = {.trial = trial, .body = body};

    world_open(&run.world, (size_t)256 << 20);
    run.world.env.poll = poll_run;
    run.world.env.host = &run;
    trial->status = xp_try(&run.world.env, run_in_arena, &run);
    trial->leaked = !world_close(&run.world);
}

static void union_run(Trial *trial)
{
    run_alone(trial, measure_union);
}

/* A tetrahedron on a lattice that is turned, so that faces all but coincide and rounding has to be mended. */
static void tetrahedron(const Trial *trial, int id, double *points)
{
    static const int faces[] = {0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3};
    uint64_t span = (uint64_t)cbrt(trial->rows) * (trial->rows > 99 ? 6 : 1);

    for (size_t i = 0; i < XP_LENGTH(faces); i++) {
        double p[3];

        for (int k = 0; k < 3; k++)
            p[k] = (double)(xp_hash(xp_hash(id, 0), k) % span) + 3 * (faces[i] == k);
        points[3 * i] = 0.8 * p[0] - 0.6 * p[1];
        points[3 * i + 1] = 0.6 * p[0] + 0.8 * p[1];
        points[3 * i + 2] = p[2] + 0.1 * p[0];
    }
}

static void take_soup(Trial *trial, XpShapes soup)
{
    trial->results = soup.primitives.count;
    trial->digest = xp_hash_bytes(trial->digest, soup.coords.at, soup.coords.count * sizeof(double));
}

/* One tetrahedron has a gap. */
static void repair_shells(void *argument)
{
    Run *run = argument;
    XpEnv *env = &run->world.env;
    XpShapes soup = xp_soup_begin(env, 0);
    double points[36] = {0};

    for (int id = 0; id < run->trial->rows; id++) {
        tetrahedron(run->trial, id, points);
        for (size_t face = id == 0; face < 4; face++)
            xp_soup_add_signed(env, &soup, points + 9 * face, 1);
    }
    xp_soup_end(&soup);

    XpTeam *team = xp_team_create(env, (XpTeamSpec){run->trial->threads, xp_simd_best()}, SIZE_MAX);

    run->trial->digest = 0;
    take_soup(run->trial, xp_repair(team, &soup, soup.objects.at, 1e-3, &(XpDamage){0}));
    xp_team_end(team);
}

static void repair_run(Trial *trial)
{
    run_alone(trial, repair_shells);
}

static void unite_solids(void *argument)
{
    Run *run = argument;
    XpEnv *env = &run->world.env;
    XpSetMember *members = XP_NEW(env, XpSetMember, run->trial->rows);
    double points[36], result[3], done = 0;
    XpRegionSet set = {{.dims = 3, .dims_given = true},
                       {run->trial->threads, xp_simd_best()},
                       members,
                       run->trial->rows,
                       .done = &done};
    XpOutputGeometry geometry = {XP_STORED_TIN, 12, .points = points};
    size_t size = xp_geometry_size(&geometry, &set.space);

    for (int id = 0; id < run->trial->rows; id++) {
        char *bytes = xp_arena_alloc(env, env->arena, size);

        tetrahedron(run->trial, id, points);
        xp_geometry_write(&geometry, &set.space, bytes);
        members[id] = (XpSetMember){.stored = {bytes, size, 0, NULL}};
    }
    xp_region_set_measure(env, &set, result);
    run->trial->digest = xp_hash_bytes(0, result, sizeof result);
    take_soup(run->trial, xp_region_set_unite(env, &set));
}

static void solids_run(Trial *trial)
{
    run_alone(trial, unite_solids);
}

/* Of scattered points, and two breaklines that cross. */
static const XpSheet *survey(XpEnv *env, int count, uint64_t seed)
{
    XpShapes strings = {.dims = 3};

    for (uint32_t i = 0; i < (uint32_t)count; i++) {
        for (uint64_t k = 0; k < 3; k++)
            *XP_PUSH(env, strings.coords) = (double)(xp_hash(seed, 3 * i + k) % 9999) / (k == XP_Z ? 1e4 : 1e3);
        *XP_PUSH(env, strings.primitives) = (XpPrimitive){.vertex = i, .corners = 1 + (i < 5)};
    }

    XpShapes tin = xp_tin(env, &strings, (XpTinSpec){INFINITY, 1}, &(XpTinFault){0});

    return xp_sheet_of(env, xp_mesh_copy(env, env->arena, &tin));
}

static void work_on_sheets(void *argument)
{
    Run *run = argument;
    XpEnv *env = &run->world.env;
    XpTeam *team = xp_team_create(env, (XpTeamSpec){run->trial->threads, xp_simd_best()}, SIZE_MAX);
    const XpSheet *sheets[] = {survey(env, run->trial->rows, 1 << 20), survey(env, run->trial->rows, 2 << 20)};
    XpCutFill measured = xp_cut_fill(team, sheets[0], sheets[1], NULL);
    XpSolid ground = xp_solid_of_soup(team->leader, xp_extrude(team, sheets[0], -9));

    run->trial->digest = xp_hash_bytes(0, &measured.cut, sizeof measured.cut);
    take_soup(run->trial, xp_merge_sheets(team, sheets, XP_KEEP_B));
    take_soup(run->trial, xp_solid_beside_sheet(team, ground, sheets[1], true, XP_OUTSIDE_ERROR, &(XpPlanarArea){0}));
    xp_team_end(team);
}

static void sheets_run(Trial *trial)
{
    run_alone(trial, work_on_sheets);
}

int main(void)
{
    for (const XpOp *const *op = all_ops; *op; op++)
        for (int dims = 2 + (*op)->is_only_3d; dims <= 3; dims++) {
            fail_allocations(trial_run, (Trial){.op = *op, .dims = dims, .rows = 12, .threads = 1}, 1, (*op)->name);
            refuse_threads_and_cancel(
                trial_run, (Trial){.op = *op, .dims = dims, .rows = dims == 2 ? 1500 : 450, .threads = 4}, (*op)->name);
        }
    fail_allocations(trial_run, (Trial){.op = &xp_pairs_op, .dims = 3, .rows = 450, .threads = 4}, 5, "pairs");
    fail_allocations(union_run, (Trial){.threads = 2}, 1, "union");
    refuse_threads_and_cancel(union_run, (Trial){.threads = 3}, "union");
    fail_allocations(repair_run, (Trial){.rows = 12, .threads = 1}, 1, "repair");
    refuse_threads_and_cancel(repair_run, (Trial){.rows = 200, .threads = 3}, "repair");
    fail_allocations(solids_run, (Trial){.rows = 12, .threads = 1}, 1, "union of solids");
    refuse_threads_and_cancel(solids_run, (Trial){.rows = 600, .threads = 2}, "union of solids");
    fail_allocations(sheets_run, (Trial){.rows = 9, .threads = 1}, 3, "sheets");
    refuse_threads_and_cancel(sheets_run, (Trial){.rows = 200, .threads = 3}, "sheets");
    return finish();
}
