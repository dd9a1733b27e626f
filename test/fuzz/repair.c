/* Any triangles and tetrahedra on a small lattice, which may be turned: what repair makes of them must be sound. */
#include <stdlib.h>

#include "harness.h"

#include "algo/solid/check.h"
#include "algo/solid/gaps.h"
#include "algo/repair/repair.h"

#define MAX_BYTES 64

typedef struct Input {
    World world;
    const uint8_t *data;
    size_t size;
} Input;

/* The low six bits of a byte are a point. The style's lowest bit turns it, and its next moves it to UTM. */
static void point_of(uint8_t byte, uint8_t style, double *point)
{
    double x = byte & 3, y = byte >> 2 & 3, z = byte >> 4 & 3;
    double c = style & 1 ? 0.8 : 1, s = style & 1 ? 0.6 : 0;

    point[0] = c * x - s * y + (style & 2 ? 500000 : 0);
    point[1] = c * (s * x + c * y) - s * z + (style & 2 ? 7000000 : 0);
    point[2] = s * (s * x + c * y) + c * z;
}

static void refuse(void *self, const XpDefect *defect)
{
    (void)self;
    if (defect->type != XP_NONMANIFOLD_EDGE)
        abort();
}

static void repair(void *self)
{
    Input *in = self;
    XpEnv *env = &in->world.env;
    XpShapes soup = xp_soup_begin(env, 0);

    /* Four bytes are a tetrahedron. The top bit of each leaves out a face. */
    for (const uint8_t *at = in->data + 1; at + 4 <= in->data + in->size; at += 4) {
        double corners[4][3];

        for (int i = 0; i < 4; i++)
            point_of(at[i], in->data[0], corners[i]);
        for (int i = 0; i < 4; i++)
            if (at[i] < 128)
                xp_soup_add(env, &soup, corners[i], corners[(i + 1) % 4], corners[(i + 2) % 4]);
    }
    if (!xp_soup_end(&soup))
        return;

    XpTeam *team = xp_team_create(env, (XpTeamSpec){1, xp_simd_best()}, 0);
    XpShapes solid = xp_repair(team, &soup, soup.objects.at, in->data[0] & 4 ? 1.1 : 0, &(XpDamage){0});

    if (solid.primitives.count) {
        XpMesh mesh = xp_mesh_of(env, &solid, solid.objects.at);

        if (xp_open_edges(env, &mesh, false).count)
            abort();
        xp_check(team->leader->search, xp_arena_create(env), &solid, solid.objects.at, refuse, NULL);
    }
    xp_team_end(team);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    Input input = {.data = data, .size = XP_MIN(size, MAX_BYTES)};

    world_open(&input.world, (size_t)256 << 20);
    xp_run_in_arena(&input.world.env, repair, &input);
    if (!world_close(&input.world))
        abort();
    return 0;
}
