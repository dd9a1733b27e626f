/* The half-edge mesh and the closure proof against a count of all pairs, and that assertions are on. */
#include "harness.h"

#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "algo/solid/closure.h"
#include "geom/mesh.h"

#define TRIANGLES 200

/* Triangles on so many lattice points, the first of which is an apex of half. With `twice`, every edge is even. */
static XpShapes soup(XpEnv *env, uint64_t points, bool twice)
{
    XpShapes shapes = {.dims = 3};

    xp_object_begin(env, &shapes);
    xp_chain_begin(env, &shapes, XP_FACES, 0);
    while (shapes.primitives.count < TRIANGLES) {
        double v[3][3];

        for (int i = 0; i < 3; i++) {
            uint64_t n = i == 0 && random_below(2) ? points : random_below(points), layer = n / 16;

            memcpy(v[i], (double[]){(double)(n & 3), (double)(n >> 2 & 3), (double)layer}, sizeof v[i]);
        }
        xp_triangle_add(env, &shapes, (const double *[]){v[1], v[2], v[0]}, (XpPrimitive){0});
        if (twice)
            xp_triangle_add(env, &shapes, (const double *[]){v[0], v[2], v[1]}, (XpPrimitive){0});
    }
    xp_object_end(&shapes, true);
    return shapes;
}

static const double *end_of(const XpShapes *shapes, uint32_t half_edge, int end)
{
    return xp_primitive_points(shapes, half_edge / 3) + (size_t)3 * ((half_edge + end) % 3);
}

static bool on_same_edge(const XpShapes *s, uint32_t g, uint32_t h)
{
    return (xp_point_equal(end_of(s, g, 0), end_of(s, h, 0), 3) &&
            xp_point_equal(end_of(s, g, 1), end_of(s, h, 1), 3)) ||
           (xp_point_equal(end_of(s, g, 0), end_of(s, h, 1), 3) && xp_point_equal(end_of(s, g, 1), end_of(s, h, 0), 3));
}

/* Does the half-edge's cycle visit just those on its edge, in the order that they were added? */
static bool has_right_cycle(const XpShapes *shapes, const XpMesh *mesh, uint32_t own, uint32_t *uses)
{
    uint32_t first = mesh->half_edges.at[own].edge, next = first;

    *uses = 0;
    for (uint32_t h = 0; h < 3 * TRIANGLES; h++) {
        if (!on_same_edge(shapes, own, h))
            continue;
        if (h != next)
            return false;
        next = mesh->half_edges.at[h].radial;
        ++*uses;
    }
    return next == first;
}

static void test_soup(uint64_t points, bool twice)
{
    World world;
    bool right = true, is_paired = true;

    world_open(&world, SIZE_MAX);

    XpShapes shapes = soup(&world.env, points, twice);
    XpMesh mesh = xp_mesh_of(&world.env, &shapes, shapes.objects.at);

    for (uint32_t h = 0, uses; h < 3 * TRIANGLES; h++) {
        right &= has_right_cycle(&shapes, &mesh, h, &uses) && xp_mesh_uses(&world.env, &mesh, h) == uses &&
                 xp_point_equal(xp_mesh_point(&mesh, mesh.half_edges.at[h].from), end_of(&shapes, h, 0), 3);
        is_paired &= uses == 2 || xp_point_equal(end_of(&shapes, h, 0), end_of(&shapes, h, 1), 3);
    }
    check(right && (xp_wind_shells(&world.env, &mesh, &shapes) != XP_UNPAIRED) == is_paired,
          "the edges of %s soup on %d points", is_paired ? "a paired" : "an unpaired", (int)points);
    world_close(&world);
}

/* Squaring doubles the limbs, which soon outgrow their array. */
static void test_assertion(void)
{
    pid_t child = fork();
    int status;

    if (child == 0) {
        XpBigFloat powers[2];

        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        close(STDERR_FILENO);
        xp_bigfloat_difference(&powers[0], 0x1p1000, 0x1p-1000);
        for (int i = 0; i < 5; i++)
            xp_bigfloat_multiply(&powers[!(i % 2)], &powers[i % 2], &powers[i % 2]);
        _exit(0);
    }
    waitpid(child, &status, 0);
    check(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT, "a product of degree 32 fails an assertion");
}

int main(void)
{
    for (uint64_t points = 3; points < 400; points *= 3) {
        test_soup(points, false);
        test_soup(points, true);
    }
    test_assertion();
    return finish();
}
