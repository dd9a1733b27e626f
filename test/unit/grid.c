/* The grid and the filter against brute force, at every vector width that this processor has. */
#include "harness.h"

#include <stdlib.h>

#include "engine/selftest.h"

#define PARTS 1500
#define CHAIN 30

static uint8_t times[PARTS][PARTS];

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
    for (uint32_t chain = 0; chain < PARTS / CHAIN; chain++) {
        double pitch = ldexp(1, -5 * (int)random_below(3)), path[CHAIN + 2][3];
        uint32_t vertex = shapes.coords.count / dims;

        for (int i = 0; i < 3 * (CHAIN + 2); i++) {
            double step = pitch * ((double)random_below(5) - 2) * (random_below(40) ? 1 : 30);

            path[i / 3][i % 3] = i >= 3  ? path[i / 3 - 1][i % 3] + step
                                 : chain ? 7e6 + pitch * (double)random_below(40)
                                         : 0;
        }
        xp_chain_begin(env, &shapes, corners == 3 ? XP_FACES : XP_LINE, 0)->part_count = corners == 3 ? 0 : CHAIN;
        for (uint32_t i = 0; i < CHAIN && corners == 3; i++)
            xp_triangle_add(env, &shapes, (const double *[]){path[i], path[i + 1], path[i + 2]},
                            (XpPart){.rim = XP_WHOLE_RIM});
        for (uint32_t i = 0; i <= CHAIN && corners == 2; i++) {
            memcpy(XP_EXTEND(env, shapes.coords, (size_t)dims), path[i], dims * sizeof(double));
            if (i < CHAIN)
                *XP_PUSH(env, shapes.parts) = (XpPart){.vertex = vertex + i, .chain = chain, .corners = 2};
        }
    }
    xp_object_end(&shapes, false);
    return shapes;
}

/* Long parts on a lattice that run side by side or fan out, a few of them askew. Many touch. */
static XpShapes bundled_shapes(XpEnv *env, int dims, int corners, bool fan, double pitch)
{
    XpShapes shapes = {.dims = dims};

    xp_object_begin(env, &shapes);
    for (uint32_t i = 0; i < PARTS; i++) {
        double across = (double)random_below(PARTS), start = fan ? across / 64 : across;
        double skew = random_below(50) ? 0 : (double)random_below(9), up = (double)random_below(2);
        double at[3][3] = {{start, 0, up}, {across + skew + 9e3, 9e3, up + 4e3}, {across + 9e3, 1e3, up + 8e3}};

        xp_chain_begin(env, &shapes, corners == 3 ? XP_FACES : XP_LINE, 0)->part_count = 1;
        *XP_PUSH(env, shapes.parts) = (XpPart){i * corners, i, i + 1, corners, XP_WHOLE_RIM, false};
        for (int k = 0; k < corners * dims; k++)
            *XP_PUSH(env, shapes.coords) = (at[k / dims][k % dims] + 7e6) * pitch;
    }
    xp_object_end(&shapes, false);
    return shapes;
}

static void note_hit(void *self, const XpHit *hit)
{
    times[hit->part][hit->other]++;
}

/* How many pairs meet, or -1 if one was lost or came twice. */
static int compare_with_brute_force(const XpShapes *probe, const XpShapes *indexed)
{
    int meeting = 0;

    for (uint32_t i = 0; i < PARTS * PARTS; i++) {
        XpBox a = xp_part_box(probe, i / PARTS), b = xp_part_box(indexed, i % PARTS);
        XpContact contact;
        bool meet = xp_box_meets(&a, &b) && xp_contact_find(xp_part_simplex(probe, i / PARTS),
                                                            xp_part_simplex(indexed, i % PARTS), false, &contact);

        if (times[i / PARTS][i % PARTS] > 1 || times[i / PARTS][i % PARTS] < meet)
            return -1;
        meeting += meet;
    }
    return meeting;
}

/* Joins them, with the indexed parts in runs of up to `step`. Returns what compare_with_brute_force does. */
static int join(XpEnv *env, XpSimd simd, const XpShapes *probe, const XpShapes *indexed, uint32_t step,
                XpFrameWish wish, const XpGrid **grid)
{
    XpItems runs = {0}, items = {0};

    xp_items_add_runs(env, &runs, probe, 0, PARTS);
    for (uint32_t first = 0; first < PARTS; first += step)
        xp_items_add_runs(env, &items, indexed, first, first + step);
    *grid = xp_grid_build(env, env->heap, items.at, items.count, indexed->dims, wish);
    memset(times, 0, sizeof times);
    xp_search(&(XpSearch){.env = env, .simd = simd}, *grid, runs.at, runs.count, 0, (XpVisitor){.visit = note_hit});
    return compare_with_brute_force(probe, indexed);
}

static void test_uneven(XpSimd simd, int dims, int probe_corners, int indexed_corners, bool single)
{
    World world;
    const XpGrid *grid;

    world_open(&world, SIZE_MAX);

    XpShapes probe = uneven_shapes(&world.env, dims, probe_corners);
    XpShapes indexed = uneven_shapes(&world.env, dims, indexed_corners);
    XpFrameWish wish = {.flat_axis = XP_NO_AXIS, .load = 1, .max_entries = 20 * PARTS};
    int meeting = join(&world.env, simd, &probe, &indexed, single ? 1 : 4, wish, &grid);

    check(meeting > 0 && grid->root->children, "%s: all %d contacts in a refined %dD grid of %s, corners %d and %d",
          xp_simd_name(simd), meeting, dims, single ? "traced parts" : "runs", probe_corners, indexed_corners);
    world_close(&world);
}

/* Is each item found at each of its own corners, by point and by box? */
static bool finds_corners(XpEnv *env, const XpGrid *grid)
{
    XpIndices found = {0};
    int hits = 0, wanted = 0;

    for (uint32_t i = 0; i < grid->item_count; i++) {
        XpSimplex s = xp_part_simplex(grid->items[i].shapes, grid->items[i].first);
        const double *corner = s.v[i % s.corners];
        XpBox box = xp_box_of(corner, 1, s.dims);

        xp_grid_query(env, grid, &box, &found);
        xp_grid_stab(env, grid, corner, &found);
        wanted += 2;
        XP_EACH (item, found)
            hits += *item == i;
    }
    return hits == wanted;
}

static void test_bundled(int dims, int probe_corners, int indexed_corners, bool fan, double pitch)
{
    World world;
    const XpGrid *grid;

    world_open(&world, SIZE_MAX);

    XpShapes probe = bundled_shapes(&world.env, dims, probe_corners, fan, pitch);
    XpShapes indexed = bundled_shapes(&world.env, dims, indexed_corners, fan, pitch);
    XpFrameWish wish = {.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = 3 * PARTS};
    int meeting = join(&world.env, xp_simd_best(), &probe, &indexed, 1, wish, &grid);

    check(meeting > 0 && grid->root->sheaf && finds_corners(&world.env, grid),
          "all %d contacts in a %dD sheaf%s, corners %d and %d, pitch %g", meeting, dims, fan ? " that fans out" : "",
          probe_corners, indexed_corners, pitch);
    world_close(&world);
}

int main(void)
{
    for (XpSimd simd = XP_SIMD_PORTABLE; simd <= xp_simd_best(); simd++) {
        for (XpHardness hardness = 0; hardness < XP_HARDNESSES; hardness++)
            test_hard_cases(simd, hardness);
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
