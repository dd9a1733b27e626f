/* The grid and the filter against brute force, at every vector width that this processor has. */
#include "harness.h"

#include "geom/vertices.h"

#include <stdlib.h>

#include "engine/selftest.h"

#define PRIMITIVES 1500
#define CHAIN 30

static uint8_t times[PRIMITIVES][PRIMITIVES];

static void test_hard_cases(XpSimd simd, XpHardness hardness)
{
    static const int cells[] = {0, 1, 3, 17};
    bool right = true;

    for (size_t i = 0; i < 2 * XP_LENGTH(cells); i++) {
        World world;

        world_open(&world, SIZE_MAX);
        right &= xp_selftest_join(&world.env, (XpTestedEngine){simd, NULL, cells[i / 2]}, hardness, 2 + (int)(i % 2),
                                  random_below(UINT32_MAX));
        world_close(&world);
    }
    check(right, "%s: %s", xp_simd_name(simd), xp_hardness_name(hardness));
}

/* Strips that wander on lattices of very different pitch: crowds within crowds, with a few long jumps and strays. */
static XpShapes uneven_shapes(XpEnv *env, int dims, int corners)
{
    XpShapes shapes = {.dims = dims};

    xp_object_begin(env, &shapes);
    for (uint32_t chain = 0; chain < PRIMITIVES / CHAIN; chain++) {
        double pitch = ldexp(1, -5 * (int)random_below(3)), path[CHAIN + 2][3];
        uint32_t vertex = shapes.coords.count / dims;

        for (int i = 0; i < 3 * (CHAIN + 2); i++) {
            double step = pitch * ((double)random_below(5) - 2) * (random_below(40) ? 1 : 30);

            path[i / 3][i % 3] = i >= 3  ? path[i / 3 - 1][i % 3] + step
                                 : chain ? 7e6 + pitch * (double)random_below(40)
                                         : 0;
        }
        xp_chain_begin(env, &shapes, corners == 3 ? XP_FACES : XP_LINE, 0)->primitive_count = corners == 3 ? 0 : CHAIN;
        for (uint32_t i = 0; i < CHAIN && corners == 3; i++)
            xp_triangle_add(env, &shapes, (const double *[]){path[i], path[i + 1], path[i + 2]},
                            (XpPrimitive){.boundary_edges = XP_ALL_EDGES});
        for (uint32_t i = 0; i <= CHAIN && corners == 2; i++) {
            memcpy(XP_EXTEND(env, shapes.coords, (size_t)dims), path[i], dims * sizeof(double));
            if (i < CHAIN)
                *XP_PUSH(env, shapes.primitives) = (XpPrimitive){.vertex = vertex + i, .chain = chain, .corners = 2};
        }
    }
    xp_object_end(&shapes, false);
    return shapes;
}

/* Long primitives on a lattice that run side by side or fan out, a few of them askew. Many touch. */
static XpShapes bundled_shapes(XpEnv *env, int dims, int corners, bool fan, double pitch)
{
    XpShapes shapes = {.dims = dims};

    xp_object_begin(env, &shapes);
    for (uint32_t i = 0; i < PRIMITIVES; i++) {
        double across = (double)random_below(PRIMITIVES), start = fan ? across / 64 : across;
        double skew = random_below(50) ? 0 : (double)random_below(9), up = (double)random_below(2);
        double at[3][3] = {{start, 0, up}, {across + skew + 9e3, 9e3, up + 4e3}, {across + 9e3, 1e3, up + 8e3}};

        xp_chain_begin(env, &shapes, corners == 3 ? XP_FACES : XP_LINE, 0)->primitive_count = 1;
        *XP_PUSH(env, shapes.primitives) = (XpPrimitive){i * corners, i, i + 1, corners, XP_ALL_EDGES, false};
        for (int k = 0; k < corners * dims; k++)
            *XP_PUSH(env, shapes.coords) = (at[k / dims][k % dims] + 7e6) * pitch;
    }
    xp_object_end(&shapes, false);
    return shapes;
}

static double random_fraction(void)
{
    return (double)random_below(1 << 30) / (1 << 29) - 1;
}

/* Straight lines or flat strips, aslant, so that their oriented bounds have no slack but that for roundings. */
static XpShapes slanted_shapes(XpEnv *env, int corners, double pitch)
{
    XpShapes shapes = uneven_shapes(env, 3, corners);
    size_t per_chain = shapes.coords.count / (PRIMITIVES / CHAIN);

    for (double *chain = shapes.coords.at; chain < shapes.coords.at + shapes.coords.count; chain += per_chain)
        for (size_t k = 0; k < 3; k++) {
            double start = 7e6 + 3e3 * random_fraction(), along = random_fraction(), across = random_fraction();

            for (size_t i = 0; i < per_chain / 3; i++) {
                size_t step = corners == 3 ? i / 3 + i % 3 : i;

                chain[3 * i + k] = pitch * (start + along * (double)step + across * (corners == 3 && step % 2));
            }
        }
    return shapes;
}

/* Triangles that each have one corner at a vertex of the others, and so only just meet them. */
static XpShapes grazing_shapes(XpEnv *env, const XpShapes *others, double pitch)
{
    XpShapes shapes = {.dims = 3};

    xp_object_begin(env, &shapes);
    xp_chain_begin(env, &shapes, XP_FACES, 0);
    for (uint32_t i = 0; i < PRIMITIVES; i++) {
        const double *vertex = xp_primitive_points(others, i);
        double far[2][3];

        for (int k = 0; k < 6; k++)
            far[k / 3][k % 3] = vertex[k % 3] + pitch * random_fraction();
        xp_triangle_add(env, &shapes, (const double *[]){vertex, far[0], far[1]},
                        (XpPrimitive){.boundary_edges = XP_ALL_EDGES});
    }
    xp_object_end(&shapes, false);
    return shapes;
}

static void note_candidate(void *self, const XpCandidate *candidate)
{
    times[candidate->primitive][candidate->other]++;
}

/* How many pairs meet, or -1 if one was lost or came twice. */
static int compare_with_brute_force(const XpShapes *probe, const XpShapes *build)
{
    int meeting = 0;

    for (uint32_t i = 0; i < PRIMITIVES * PRIMITIVES; i++) {
        XpBox a = xp_primitive_box(probe, i / PRIMITIVES), b = xp_primitive_box(build, i % PRIMITIVES);
        XpContact contact;
        bool meet =
            xp_box_meets(&a, &b) && xp_contact_find(xp_primitive_simplex(probe, i / PRIMITIVES),
                                                    xp_primitive_simplex(build, i % PRIMITIVES), false, &contact);

        if (times[i / PRIMITIVES][i % PRIMITIVES] > 1 || times[i / PRIMITIVES][i % PRIMITIVES] < meet)
            return -1;
        meeting += meet;
    }
    return meeting;
}

/* Joins them, with the build side's primitives in runs of up to `step`. Returns what compare_with_brute_force does. */
static int join(XpEnv *env, XpSimd simd, const XpShapes *probe, const XpShapes *build, uint32_t step,
                XpGridParams params, const XpGrid **grid)
{
    XpPrimitiveRefs runs = {0}, refs = {0};

    xp_refs_add_runs(env, &runs, probe, 0, PRIMITIVES);
    for (uint32_t first = 0; first < PRIMITIVES; first += step)
        xp_refs_add_runs(env, &refs, build, first, first + step);

    XpRefSet set = {&build, refs.at, refs.count, NULL};
    XpSearchSpec spec = {.chunks = &build, .probe = probe, .visitor = {.visit = note_candidate}};

    spec.grid = *grid = xp_grid_build(env, env->arena, set, build->dims, params);
    if (build->dims == 3 && step > 1)
        spec.oriented_bounds = xp_oriented_bounds_build(env, env->arena, &set, build->coords.at);
    memset(times, 0, sizeof times);
    xp_search(&(XpSearch){.env = env, .simd = simd}, spec, runs.at, runs.count);
    return compare_with_brute_force(probe, build);
}

/* The same by the tree of `mesh`, which is welded, and is the probe side or else the build side. */
static int join_by_tree(XpEnv *env, XpSimd simd, XpShapes *mesh, const XpShapes *others, bool is_probe)
{
    XpPrepared prepared = {mesh, mesh->objects.at, .arena = env->arena};
    const XpCluster *chosen[PRIMITIVES];
    XpCluster clusters[PRIMITIVES];
    XpPrimitiveRefs runs = {0};

    xp_weld_all(env, mesh);
    xp_object_end(mesh, false);
    xp_refs_add_runs(env, &runs, others, 0, PRIMITIVES);
    for (size_t i = 0; i < runs.count; i++) {
        clusters[i] = xp_run_cluster(others, &runs.at[i]);
        chosen[i] = &clusters[i];
    }
    memset(times, 0, sizeof times);
    xp_search_mesh(&(XpSearch){.env = env, .simd = simd},
                   &(XpMeshSpec){.mesh = mesh, .tree = xp_mesh_tree_of(env, &prepared), .is_probe = is_probe},
                   (XpVisitor){.visit = note_candidate}, chosen, runs.count);
    return is_probe ? compare_with_brute_force(mesh, others) : compare_with_brute_force(others, mesh);
}

static void test_tree(XpSimd simd, int corners, double pitch)
{
    World world;

    world_open(&world, SIZE_MAX);

    XpShapes others = slanted_shapes(&world.env, corners, pitch), mesh = grazing_shapes(&world.env, &others, pitch);
    int meeting = join_by_tree(&world.env, simd, &mesh, &others, corners == 2);

    check(meeting >= PRIMITIVES, "%s: all %d contacts that graze a tree, corners %d, pitch %g", xp_simd_name(simd),
          meeting, corners, pitch);
    others = uneven_shapes(&world.env, 3, corners);
    mesh = uneven_shapes(&world.env, 3, 3);
    meeting = join_by_tree(&world.env, simd, &mesh, &others, corners == 3);
    check(meeting > 0, "%s: all %d contacts with an uneven tree, corners %d", xp_simd_name(simd), meeting, corners);
    world_close(&world);
}

static void test_uneven(XpSimd simd, int dims, int probe_corners, int build_corners, bool single)
{
    World world;
    const XpGrid *grid;

    world_open(&world, SIZE_MAX);

    XpShapes probe = uneven_shapes(&world.env, dims, probe_corners);
    XpShapes build = uneven_shapes(&world.env, dims, build_corners);
    XpGridParams params = {.flat_axis = XP_NO_AXIS, .load = 1, .max_entries = 20 * PRIMITIVES};
    int meeting = join(&world.env, simd, &probe, &build, single ? 1 : 4, params, &grid);

    check(meeting > 0 && XP_IS_SET(xp_grid_root(grid)->children),
          "%s: all %d contacts in a refined %dD grid of %s, corners %d and %d", xp_simd_name(simd), meeting, dims,
          single ? "single primitives" : "runs", probe_corners, build_corners);
    world_close(&world);
}

static void test_oriented_bounds(XpSimd simd, int build_corners, double pitch)
{
    World world;
    const XpGrid *grid;

    world_open(&world, SIZE_MAX);

    XpShapes build = slanted_shapes(&world.env, build_corners, pitch),
             probe = grazing_shapes(&world.env, &build, pitch);
    XpGridParams params = {.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = 20 * PRIMITIVES};
    int meeting = join(&world.env, simd, &probe, &build, 6, params, &grid);

    check(meeting >= PRIMITIVES, "%s: all %d contacts that graze %s, pitch %g", xp_simd_name(simd), meeting,
          build_corners == 3 ? "slabs" : "tubes", pitch);
    world_close(&world);
}

/* Is each reference found at each of its own corners, by point and by box? */
static bool finds_corners(XpEnv *env, const XpShapes *shapes, const XpGrid *grid)
{
    XpIndices found = {0};
    int candidates = 0, wanted = 0;

    for (uint32_t i = 0; i < grid->ref_count; i++) {
        XpSimplex s = xp_primitive_simplex(shapes, xp_grid_refs(grid)[i].first);
        const double *corner = s.v[i % s.corners];
        XpBox box = xp_box_of(corner, 1, s.dims);

        xp_grid_query(env, grid, &box, &found);
        xp_grid_stab(env, grid, corner, &found);
        wanted += 2;
        XP_EACH (ref, found)
            candidates += *ref == i;
    }
    return candidates == wanted;
}

static void test_bundled(int dims, int probe_corners, int build_corners, bool fan, double pitch)
{
    World world;
    const XpGrid *grid;

    world_open(&world, SIZE_MAX);

    XpShapes probe = bundled_shapes(&world.env, dims, probe_corners, fan, pitch);
    XpShapes build = bundled_shapes(&world.env, dims, build_corners, fan, pitch);
    XpGridParams params = {.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = 3 * PRIMITIVES};
    int meeting = join(&world.env, xp_simd_best(), &probe, &build, 1, params, &grid);

    check(meeting > 0 && XP_IS_SET(xp_grid_root(grid)->obb_tree) && finds_corners(&world.env, &build, grid),
          "all %d contacts in a %dD OBB tree%s, corners %d and %d, pitch %g", meeting, dims, fan ? " of a fan" : "",
          probe_corners, build_corners, pitch);
    world_close(&world);
}

int main(void)
{
    for (XpSimd simd = XP_SIMD_PORTABLE; simd <= xp_simd_best(); simd++) {
        for (XpHardness hardness = 0; hardness < XP_HARDNESSES; hardness++)
            test_hard_cases(simd, hardness);
        for (int i = 0; i < 10; i++)
            test_oriented_bounds(simd, 2 + i % 2, (double[]){1, 0x1p-70, 0x1p-140, 0x1p45, 0x1p200}[i / 2]);
        for (int i = 0; i < 6; i++)
            test_tree(simd, 2 + i % 2, (double[]){1, 0x1p-30, 0x1p20}[i / 2]);
        for (int single = 0; single < 2; single++) {
            test_uneven(simd, 2, 2, 2, single);
            for (int corners = 0; corners < 4; corners++)
                test_uneven(simd, 3, 2 + corners / 2, 2 + corners % 2, single);
        }
    }
    for (int i = 0; i < 10; i++)
        test_bundled(i < 2 ? 2 : 3, 2 + (i >= 6), 2 + (i / 2 == 2 || i / 2 == 4), i % 2,
                     (double[]){1, 0.1, 0x1p100}[i % 3]);
    return finish();
}
