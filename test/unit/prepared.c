/* Prepared geometry gives the right answers from a read-only copy at another address, once the original is gone. */
#include "harness.h"

#include <sys/mman.h>

#include "algo/mass/area.h"
#include "algo/solid/orient.h"
#include "index/ray_index.h"

#define BLOCK_SIZE ((size_t)32 << 20)
#define CORNERS 3000
#define QUERIES 4000

typedef enum Outline { DISC, STAR, CROWD } Outline;

/* All that is built for one region. */
typedef struct Built {
    const XpFrozenShapes *shapes;
    const XpGrid *grid;
    const XpRaster *raster;
    const XpRayIndex *ray_index;
    const XpOrientation *orientation;
    const struct XpBoundary *boundary;
} Built;

/* A star's long, close edges call for an OBB tree, as a fan's do, and a crowd of corners for a refined grid. */
static void corner_of(Outline outline, int i, double *point)
{
    double turn = outline == CROWD && i > 8 ? 0.9 + 1e-6 * i / CORNERS : outline == CROWD ? 0.1 * i : 1.0 * i / CORNERS;
    double radius = outline == STAR && i % 2 ? 0.01 : 1;

    point[0] = radius * cos(2 * M_PI * turn);
    point[1] = radius * sin(2 * M_PI * turn) + 0.0;
    point[2] = 0;
}

/* The polygon, or in 3D the double cone over it. */
static XpShapes region_of(XpEnv *env, Outline outline, int dims)
{
    XpShapes shapes = {.dims = dims};

    xp_object_begin(env, &shapes)->polygon_count = dims == 2;
    xp_chain_begin(env, &shapes, dims == 2 ? XP_RING : XP_FACES, 0)->primitive_count = dims == 2 ? CORNERS : 0;
    for (int i = 0; i < CORNERS; i++) {
        double p[3], q[3];

        corner_of(outline, i, p);
        corner_of(outline, (i + 1) % CORNERS, q);
        for (int z = -1; z <= 1 && dims == 3; z += 2)
            xp_triangle_add(env, &shapes, (const double *[]){p, q, (double[]){0, 0, z}}, (XpPrimitive){.number = 1});
        if (dims == 3)
            continue;
        if (i == 0)
            memcpy(XP_EXTEND(env, shapes.coords, 2), p, 2 * sizeof *p);
        memcpy(XP_EXTEND(env, shapes.coords, 2), q, 2 * sizeof *q);
        *XP_PUSH(env, shapes.primitives) = (XpPrimitive){.vertex = i, .number = i + 1, .corners = 2};
    }
    xp_object_end(&shapes, true);
    return shapes;
}

static XpAreaScratch area_scratch(XpLocator *locator, XpSearch *search, XpArena *arena)
{
    xp_arena_init(arena, locator->env->arena->budget);
    *search = (XpSearch){.env = locator->env, .simd = xp_simd_best()};
    return (XpAreaScratch){.classifier.locator = locator, .search = search, .arena = arena};
}

static Built build(XpEnv *env, XpArena *arena, const XpShapes *source)
{
    const XpFrozenShapes *frozen = xp_shapes_freeze(env, arena, source);
    const XpShapes shapes = xp_shapes_view(frozen), *chunks = &shapes;
    XpPrepared region = {.shapes = &shapes, .object = shapes.objects.at, .arena = arena};
    XpLocator locator = {.env = env};
    XpPrimitiveRefs refs = {0};
    XpSearch search;
    XpArena scratch;
    XpAreaScratch area = area_scratch(&locator, &search, &scratch);

    for (uint32_t i = 0; i < shapes.primitives.count; i++)
        xp_refs_add_runs(env, &refs, &shapes, i, i + 1);

    XpRefSet set = {&chunks, xp_arena_copy(env, arena, refs.at, refs.count * sizeof *refs.at), refs.count, NULL};
    XpGridParams params = {.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = 4.0 * (double)refs.count};

    XpArranger *own = XP_NEW(env, XpArranger, 1);

    xp_arranger_init(own, &search);
    xp_region_rasterize(&locator, &region);
    if (shapes.dims == 2)
        xp_area_of(&area, &region);
    else
        xp_orientation_of(own, &region);
    return (Built){frozen,
                   xp_grid_build(env, arena, set, shapes.dims, params),
                   region.raster,
                   xp_ray_index_of(env, &region),
                   region.orientation,
                   region.boundary};
}

/* Of the polygon, by the shoelace formula; or of the double cone. */
static double size_of(Outline outline, int dims)
{
    double twice_area = 0, p[3], q[3];

    for (int i = 0; i < CORNERS; i++) {
        corner_of(outline, i, p);
        corner_of(outline, (i + 1) % CORNERS, q);
        twice_area += p[0] * q[1] - p[1] * q[0];
    }
    return dims == 2 ? twice_area / 2 : twice_area / 3;
}

/* Does the grid give the primitive, and nothing that is clear of its first corner? */
static bool finds(XpEnv *env, const XpGrid *grid, const XpShapes *shapes, uint32_t primitive, XpIndices *found)
{
    XpBox corner = xp_box_of(xp_primitive_points(shapes, primitive), 1, shapes->dims);
    int times = 0;

    xp_grid_query(env, grid, &corner, found);
    XP_EACH (index, *found) {
        if (!xp_box_meets(&xp_grid_refs(grid)[*index].box, &corner))
            return false;
        times += xp_grid_refs(grid)[*index].first == primitive;
    }
    return times == 1;
}

/*
 * Counts the wrong answers. Each outline is star-shaped about the origin, so a multiple of a corner is inside if that
 * is under 1. With no arena, nothing more can be built.
 */
static int wrong_answers(XpEnv *env, Built built, Outline outline)
{
    XpShapes shapes = xp_shapes_view(built.shapes);
    XpPrepared region = {.shapes = &shapes,
                         .object = shapes.objects.at,
                         .raster = built.raster,
                         .ray_index = built.ray_index,
                         .orientation = built.orientation,
                         .boundary = built.boundary};
    XpLocator locator = {.env = env};
    XpIndices found = {0};
    XpSearch search;
    XpArena scratch;
    XpAreaScratch area = area_scratch(&locator, &search, &scratch);
    double size = (double)(shapes.dims == 2 ? xp_area_of(&area, &region) : region.orientation->volume);
    int wrong = !(fabs(size / size_of(outline, shapes.dims) - 1) < 1e-9);

    for (int i = 0; i < QUERIES; i++) {
        uint32_t primitive = random_below(shapes.primitives.count);
        const double *corner = xp_primitive_points(&shapes, primitive);
        double scale = i % 2 ? 1 : (double)random_below(1200) / 1000;
        double point[3] = {corner[0] * scale + 0.0, corner[1] * scale + 0.0, 0};

        wrong += xp_region_locate(&locator, &region, point) != (scale < 1   ? XP_INTERIOR
                                                                : scale > 1 ? XP_OUTSIDE
                                                                            : XP_BOUNDARY);
        wrong += !finds(env, built.grid, &shapes, primitive, &found);
    }
    return wrong;
}

static char *map_block(void)
{
    return mmap(NULL, BLOCK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

#define MOVED(pointer) ((pointer) ? (const void *)(copy + ((const char *)(pointer)-block)) : NULL)

static void test_relocation(Outline outline, int dims)
{
    char *block = map_block(), *copy = map_block();
    World world;
    XpArena arena;

    world_open(&world, SIZE_MAX);
    xp_arena_init(&arena, &world.budget);
    arena.slabs[0] = (XpSlab){block, BLOCK_SIZE};

    XpShapes source = region_of(&world.env, outline, dims);
    Built built = build(&world.env, &arena, &source);
    Built moved = {MOVED(built.shapes),    MOVED(built.grid),        MOVED(built.raster),
                   MOVED(built.ray_index), MOVED(built.orientation), MOVED(built.boundary)};
    const XpGridNode *root = xp_grid_root(built.grid);
    bool wants_tree = outline == STAR || (outline == CROWD && dims == 3);
    bool as_meant = wants_tree ? XP_IS_SET(root->obb_tree) : outline == DISC || XP_IS_SET(root->children);

    memcpy(copy, block, BLOCK_SIZE);
    mprotect(block, BLOCK_SIZE, PROT_NONE);
    mprotect(copy, BLOCK_SIZE, PROT_READ);
    check(as_meant && !arena.allocations && moved.raster && wrong_answers(&world.env, moved, outline) == 0,
          "a %dD %s can be moved", dims, (const char *[]){"disc", "star", "crowd"}[outline]);
    munmap(block, BLOCK_SIZE);
    munmap(copy, BLOCK_SIZE);
    world_close(&world);
}

int main(void)
{
    for (int dims = 2; dims <= 3; dims++)
        for (Outline outline = DISC; outline <= CROWD; outline++)
            test_relocation(outline, dims);
    return finish();
}
