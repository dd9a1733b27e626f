#include "algo/repair/sheets.h"

#include "algo/solid/bridges.h"
#include "algo/solid/gaps.h"
#include "algo/solid/patches.h"
#include "algo/solid/soup.h"
#include "geom/metric.h"

/*
 * What tells a sheet, such as topography or a fin, from a solid with a gap. Most of a sheet faces one way, its rim goes
 * round most of it, and it is no deeper than that rim is warped, but for rounding.
 */
#define SHEET_SHARE 0.6
#define SHEET_DEPTH 4
#define SHEET_ROUNDING 1e-9

/* The area of a patch, and that of its shadow in the direction where that is greatest. */
typedef struct PatchSize {
    double area, shadow;
} PatchSize;

static PatchSize measure_patch(XpEnv *env, const XpShapes *soup, const XpPatches *patches, size_t patch)
{
    double sum[3] = {0, 0, 0}, area = 0;

    XP_EACH_MEMBER (t, *patches, patch) {
        const double *p = xp_primitive_points(soup, *t);
        double normal[3];

        xp_tick(env, 1);
        for (int k = 0; k < 3; k++) {
            int u = XP_VIEW_U(k), v = XP_VIEW_V(k);

            normal[k] = ((p[3 + u] - p[u]) * (p[6 + v] - p[v]) - (p[3 + v] - p[v]) * (p[6 + u] - p[u])) / 2;
            sum[k] += patches->signs[*t] * normal[k];
        }
        area += hypot(hypot(normal[0], normal[1]), normal[2]);
    }
    return (PatchSize){area, hypot(hypot(sum[0], sum[1]), sum[2])};
}

static bool is_shallow(XpEnv *env, const XpShapes *soup, const XpPatches *patches, const XpLoops *loops,
                       const XpLoop *rim)
{
    double lowest = 0, highest = 0;

    XP_EACH_MEMBER (t, *patches, patches->of[rim->edge / 3])
        for (size_t i = 0; i < 3; i++) {
            double height = xp_loop_height(loops, rim, xp_primitive_points(soup, *t) + 3 * i);

            xp_tick(env, 1);
            lowest = XP_MIN(lowest, height);
            highest = XP_MAX(highest, height);
        }
    return highest - lowest <= SHEET_DEPTH * (rim->highest - rim->lowest) + SHEET_ROUNDING * rim->diagonal;
}

/* A patch's rims are traced by themselves, since others may touch them. */
static bool is_sheet(XpEnv *env, const XpShapes *soup, const XpPatches *patches, const XpOpenEdges *own,
                     XpDamage *damage)
{
    PatchSize size = measure_patch(env, soup, patches, patches->of[own->at->edge / 3]);

    if (size.shadow < SHEET_SHARE * size.area)
        return false;

    XpLoops rims = xp_loops_of(env, own);
    bool is_wide = false, is_thin = false;

    XP_EACH (rim, rims.list)
        if (rim->area >= SHEET_SHARE * size.area && !is_thin) {
            is_wide = true;
            is_thin = is_shallow(env, soup, patches, &rims, rim);
        }
    xp_loops_release(&rims);
    *(is_thin ? &damage->sheets : &damage->heaps) += is_wide ? size.area : 0;
    return is_thin;
}

static int key_order(const void *a, const void *b)
{
    return XP_COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* Keeps the rest in order. */
static void drop_rims_of_sheets(XpEnv *env, const XpShapes *soup, const XpMesh *mesh, XpOpenEdges *edges,
                                XpDamage *damage)
{
    XpPatches patches = xp_patches_of(env, mesh);
    bool *is_dropped = XP_NEW_ZERO(env, bool, patches.starts.count);
    uint64_t *keys = XP_NEW(env, uint64_t, edges->count); /* the patch, and then the edge */
    XpOpenEdges own = {0};
    size_t kept = 0;

    for (size_t i = 0; i < edges->count; i++)
        keys[i] = (uint64_t)patches.of[edges->at[i].edge / 3] << 32 | i;
    xp_sort(env, keys, edges->count, sizeof *keys, key_order);
    for (size_t i = 0; i < edges->count; own.count = 0) {
        uint64_t patch = keys[i] >> 32;

        for (; i < edges->count && keys[i] >> 32 == patch; i++)
            *XP_PUSH(env, own) = edges->at[(uint32_t)keys[i]];
        is_dropped[patch] = is_sheet(env, soup, &patches, &own, damage);
    }
    XP_EACH (edge, *edges)
        if (!is_dropped[patches.of[edge->edge / 3]])
            edges->at[kept++] = *edge;
    edges->count = kept;
    XP_RELEASE(own);
    xp_free(keys);
    xp_free(is_dropped);
    xp_patches_release(&patches);
}

/* Before sheets are looked for, since each wall of a vein is one. Then the mesh and its open edges are new. */
static void bridge_rims(XpEnv *env, XpShapes *soup, XpMesh *mesh, XpOpenEdges *open)
{
    XpLoops loops = xp_loops_of(env, open);

    if (xp_bridge_loops(env, &loops, soup)) {
        xp_soup_end(soup);
        xp_mesh_release(mesh);
        XP_RELEASE(*open);
        *mesh = xp_mesh_of(env, soup, soup->objects.at);
        *open = xp_open_edges(env, mesh, true);
    }
    xp_loops_release(&loops);
}

bool xp_cap_gaps(XpEnv *env, XpShapes *soup, XpDamage *damage)
{
    XpMesh mesh = xp_mesh_of(env, soup, soup->objects.at);
    XpOpenEdges odd = xp_open_edges(env, &mesh, false), open = xp_open_edges(env, &mesh, true);
    long double faces = xp_surface_area(env, soup, soup->objects.at);
    bool was_closed = odd.count == 0;

    damage->faces += faces;
    if (open.count) {
        memcpy(damage->edge, open.at->points, sizeof damage->edge);
        bridge_rims(env, soup, &mesh, &open);
        drop_rims_of_sheets(env, soup, &mesh, &open, damage);

        XpLoops loops = xp_loops_of(env, &open);

        xp_cap_loops(env, &loops, INFINITY, soup);
        xp_loops_release(&loops);
        xp_soup_end(soup);
        damage->caps += xp_surface_area(env, soup, soup->objects.at) - faces;
    }
    xp_mesh_release(&mesh);
    XP_RELEASE(odd);
    XP_RELEASE(open);
    return was_closed;
}
