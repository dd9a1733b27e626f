/* Any bytes, as a stored geometry and as a compressed one: the reader must refuse them, or give sound shapes. */
#include <stdlib.h>

#include "io/pglz.h"
#include "harness.h"
#include "algo/solid/close.h"

#define EXPANDED 2000

static void expand(XpEnv *env, const uint8_t *data, size_t size)
{
    char *packed = memcpy(XP_NEW_ZERO(env, char, size + XP_PGLZ_SLACK), data, size);

    xp_pglz_expand(env, packed, size, XP_NEW(env, char, EXPANDED + XP_PGLZ_SLACK), EXPANDED);
}

static void read_as(XpEnv *env, const char *bytes, size_t size, XpSpace space)
{
    XpShapes shapes = {.dims = space.dims};

    xp_object_begin(env, &shapes);
    if (xp_read_row(env, &shapes, &(XpFace){0}, NULL, &space,
                    (XpRole){.types = XP_ANY_TYPE, .measures = true, .solid = true}, bytes, size, NULL,
                    &(XpHeader){0}) &&
        shapes.primitives.count)
        abort();

    XpBox extent = xp_read_extent(env, bytes, size);

    for (size_t i = 0; i < shapes.coords.count; i += space.dims)
        if (!xp_box_holds(&extent, shapes.coords.at + i, space.dims))
            abort();
    xp_object_end(&shapes, true);
    if (space.dims == 3 && shapes.objects.at->is_region)
        xp_solid_close(env, &shapes, XP_MAX_CAP_SHARE);
    for (uint32_t primitive = 0; primitive < shapes.primitives.count; primitive++) {
        XpBox box = xp_primitive_box(&shapes, primitive);

        if (!isfinite(box.lo[0]) || !isfinite(box.hi[1]) ||
            primitive - xp_primitive_chain(&shapes, primitive)->first_primitive >=
                xp_primitive_chain(&shapes, primitive)->primitive_count)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    XpHeader header;
    World world;

    world_open(&world, SIZE_MAX);
    expand(&world.env, data, size);
    xp_read_header((const char *)data, size, &header);
    for (int dims = 2; dims <= 3; dims++)
        read_as(&world.env, (const char *)data, size, (XpSpace){dims, true, .srid = header.srid});
    world_close(&world);
    return 0;
}
