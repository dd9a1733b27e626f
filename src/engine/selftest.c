#include "engine/selftest.h"

#define PRIMITIVES 60

typedef struct Reports {
    uint8_t times[PRIMITIVES][PRIMITIVES];
    bool cross[PRIMITIVES][PRIMITIVES];
} Reports;

const char *xp_hardness_name(XpHardness hardness)
{
    return (const char *[]){"random", "lattice", "one ulp off", "UTM", "tiny", "huge", "any scale"}[hardness];
}

static double hard_coordinate(XpHardness hardness, uint64_t bits)
{
    double lattice = (double)(bits % 5) - 2, unit = (double)(bits >> 11) * 0x1p-53;
    int variant = (int)(bits >> 8 & 3);

    switch (hardness) {
    case XP_RANDOM:
        return unit;
    case XP_LATTICE:
        return lattice;
    case XP_ONE_ULP_OFF:
        return variant < 2 ? lattice : nextafter(lattice, variant == 2 ? 9 : -9);
    case XP_UTM:
        return 7000000 + lattice / 10;
    case XP_TINY:
        return lattice * (variant ? 0x1p-1074 : 0x1p-358);
    case XP_HUGE:
        return lattice * (variant ? 0x1.fp1022 : 0x1p341);
    default:
        return ldexp(lattice * unit, (int)((bits >> 3) % 2098) - 1076);
    }
}

void xp_hard_coordinates(XpHardness hardness, uint64_t *seed, double *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = hard_coordinate(hardness, xp_hash(xp_hash(0, ++*seed), hardness)) + 0.0;
}

static XpShapes hard_shapes(XpEnv *env, XpHardness hardness, int dims, uint64_t *seed)
{
    XpShapes shapes = {.dims = dims};

    xp_object_begin(env, &shapes);
    for (uint32_t i = 0; i < PRIMITIVES; i++) {
        uint32_t corners = i % 6 == 0 ? 1 : i % 6 < 3 || dims == 2 ? 2 : 3, vertex = shapes.coords.count / dims;

        xp_chain_begin(env, &shapes, (XpChainType[]){XP_POINT, XP_LINE, XP_FACES}[corners - 1], 0)->primitive_count = 1;
        xp_hard_coordinates(hardness, seed, XP_EXTEND(env, shapes.coords, (size_t)corners * dims),
                            (size_t)corners * dims);
        *XP_PUSH(env, shapes.primitives) = (XpPrimitive){vertex, i, i + 1, corners, XP_ALL_EDGES, false};
    }
    xp_object_end(&shapes, false);
    return shapes;
}

static void note_candidate(void *self, const XpCandidate *candidate)
{
    Reports *reports = self;

    reports->times[candidate->primitive][candidate->other]++;
    reports->cross[candidate->primitive][candidate->other] = candidate->cross;
}

static void note_finding(void *self, const XpFinding *finding)
{
    note_candidate(
        self,
        &(XpCandidate){.primitive = finding->probe, .other = finding->primitive, .cross = finding->verdict == XP_SURE});
}

static bool run_engine(XpEnv *env, XpTestedEngine engine, const XpShapes *probe, const XpShapes *build,
                       Reports *reports)
{
    XpSearch *search = XP_NEW_ZERO(env, XpSearch, 1);
    XpVisitor visitor = {.visit = note_candidate, .self = reports};
    XpPrimitiveRefs refs = {0}, runs = {0};

    search->env = env;
    search->simd = engine.simd;
    xp_refs_add_runs(env, &refs, build, 0, PRIMITIVES);
    xp_refs_add_runs(env, &runs, probe, 0, PRIMITIVES);

    const XpGrid *grid = xp_grid_build(
        env, env->arena, (XpRefSet){&build, refs.at, refs.count, NULL}, build->dims,
        (XpGridParams){
            .flat_axis = XP_NO_AXIS, .cells_per_axis = engine.grid_cells, .load = 1, .max_entries = 40 * PRIMITIVES});

    if (!engine.device) {
        xp_search(search, (XpSearchSpec){grid, &build, probe, .visitor = visitor}, runs.at, runs.count);
        return true;
    }

    XpDevice *device = engine.device;
    XpDeviceRequest request = {XP_CANDIDATES, .visit = note_finding, .self = reports};
    XpDeviceChunk chunks[] = {{.shapes = build}, {.shapes = probe}};

    device->load(device, env, &(XpDeviceLoad){chunks, 1, XP_CANDIDATES, xp_grid_root(grid)->layout, .radius = NAN});
    device->begin(device, env, chunks + 1, 1);
    return device->search(device, search, &request, probe, 0, PRIMITIVES) == PRIMITIVES;
}

/* The filter is switched off only while nothing can fail, so that it is always switched back. */
static bool is_right(XpSimplex a, XpSimplex b, int times, bool cross)
{
    bool was_off = atomic_exchange(&xp_filter_off, true);
    XpContact contact;
    bool meet = xp_contact_find(a, b, false, &contact);

    xp_filter_off = was_off;
    return times <= 1 && times >= meet && (!cross || (meet && contact.kind == XP_CROSS));
}

bool xp_selftest_join(XpEnv *env, XpTestedEngine engine, XpHardness hardness, int dims, uint64_t seed)
{
    XpShapes probe = hard_shapes(env, hardness, dims, &seed), build = hard_shapes(env, hardness, dims, &seed);
    Reports *reports = XP_NEW_ZERO(env, Reports, 1);
    bool right = run_engine(env, engine, &probe, &build, reports);

    for (uint32_t i = 0; i < PRIMITIVES; i++) {
        xp_poll(env);
        for (uint32_t j = 0; j < PRIMITIVES; j++)
            right &= is_right(xp_primitive_simplex(&probe, i), xp_primitive_simplex(&build, j), reports->times[i][j],
                              reports->cross[i][j]);
    }
    return right;
}

/* An infinite bound must be on its own side. A NaN claims nothing, and comes only after an overflow. */
static bool is_beyond(double bound, const XpBigFloat *exact, int side)
{
    XpBigFloat difference;

    if (!isfinite(bound))
        return isnan(bound) || bound * side > 0;
    xp_bigfloat_set(&difference, bound);
    xp_bigfloat_subtract(&difference, &difference, exact);
    return difference.sign * side >= 0;
}

bool xp_selftest_bounds(const double *p, size_t count, const double *bounds)
{
    bool right = true;

    for (; count > 0; count--, p += 12, bounds += 4) {
        XpBigFloat area, volume;

        xp_cross_value(&area, p, p + 3, p, p + 6, XP_Z);
        xp_orient3d_value(&volume, p, p + 3, p + 6, p + 9);
        right &= is_beyond(bounds[0], &area, -1) && is_beyond(bounds[1], &area, 1) &&
                 is_beyond(bounds[2], &volume, -1) && is_beyond(bounds[3], &volume, 1);
    }
    return right;
}
