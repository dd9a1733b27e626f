#include "algo/solid/orient.h"

#include "index/ray_index.h"
#include "geom/mesh.h"
#include "geom/metric.h"

#define NO_TWIN UINT32_MAX

typedef struct Patch {
    uint32_t first, end; /* in the list of members */
} Patch;

typedef struct Orienter {
    XpEnv *env;
    XpLocator *locator;
    XpPrepared *solid;
    XpMesh mesh;
    XpTriangleOrientation *triangles;
    bool *settled;     /* for each triangle */
    XpIndices members; /* of the patches, one after another */
    XpIndices runs, near;
} Orienter;

static bool has_three_vertices(const XpMesh *mesh, size_t triangle)
{
    const XpHalfEdge *h = mesh->half_edges.at + 3 * triangle;

    return h[0].from != h[0].to && h[1].from != h[1].to && h[2].from != h[2].to;
}

/* The only other half-edge on a manifold edge. Triangles with a repeated vertex do not count. */
static uint32_t twin_of(const XpMesh *mesh, uint32_t half_edge)
{
    uint32_t twin = NO_TWIN;

    XP_EACH_RADIAL (h, mesh, half_edge) {
        if (h == half_edge || !has_three_vertices(mesh, h / 3))
            continue;
        if (twin != NO_TWIN)
            return NO_TWIN;
        twin = h;
    }
    return twin;
}

/* Gathers a triangle's patch, breadth first, and orients it alike: neighbours run along their edge in opposite ways. */
static Patch grow_patch(Orienter *o, uint32_t seed)
{
    const XpHalfEdge *half_edges = o->mesh.half_edges.at;
    Patch patch = {.first = o->members.count};

    o->triangles[seed].sign = 1;
    *XP_PUSH(o->env, o->members) = seed;
    for (patch.end = patch.first; patch.end < o->members.count; patch.end++) {
        size_t triangle = o->members.at[patch.end];

        xp_tick(o->env, 1);
        for (uint32_t h = 3 * triangle; h < 3 * triangle + 3; h++) {
            uint32_t twin = twin_of(&o->mesh, h);

            if (twin == NO_TWIN || o->triangles[twin / 3].sign)
                continue;
            o->triangles[twin / 3].sign =
                (int8_t)(o->triangles[triangle].sign * (half_edges[twin].from == half_edges[h].from ? -1 : 1));
            *XP_PUSH(o->env, o->members) = twin / 3;
        }
    }
    return patch;
}

static const double *points_of(const Orienter *o, uint32_t triangle)
{
    return xp_primitive_points(o->solid->shapes, o->solid->object->first_primitive + triangle);
}

/* 1 if the triangle, as now oriented, faces towards (e, e^2, e^3); -1 if away; 0 if it has no area. */
static int perturbed_normal(const Orienter *o, uint32_t triangle)
{
    const double *v = points_of(o, triangle);

    return o->triangles[triangle].sign * xp_perturbation_sign(v, v + 3, v, v + 6);
}

static bool lies_under(const XpPerturbedPoint *perturbed, XpSimplex s)
{
    for (int i = 0; i < 3; i++)
        if (xp_orient3d(s.v[0], s.v[1], s.v[2], perturbed->p[i]))
            return false;

    int view = xp_simplex_reduce(&s), turn = s.corners == 3 ? xp_perturbed_turn(perturbed, s.v[0], s.v[1], view) : 0;

    return turn && xp_perturbed_turn(perturbed, s.v[1], s.v[2], view) == turn &&
           xp_perturbed_turn(perturbed, s.v[2], s.v[0], view) == turn;
}

/* How many triangles pass through a perturbed point, and the sum of perturbed_normal over those that are settled. */
static int count_layers(Orienter *o, const XpPerturbedPoint *perturbed, int *settled_sum)
{
    XpBox corner = xp_box_of(perturbed->p[0], 1, 3);
    int layers = 0;

    *settled_sum = 0;
    xp_ray_index_gather(o->env, o->solid, &corner, &o->runs, &o->near);
    XP_EACH (primitive, o->near) {
        uint32_t triangle = *primitive - o->solid->object->first_primitive;

        xp_tick(o->env, 1);
        if (lies_under(perturbed, xp_primitive_simplex(o->solid->shapes, *primitive))) {
            layers++;
            *settled_sum += o->settled[triangle] ? perturbed_normal(o, triangle) : 0;
        }
    }
    return layers;
}

/*
 * Orients a patch by one of its triangles, unless that has no area, or lies on another while `alone` is asked for.
 * Invariant: perturbed_normal, summed over all the layers at a point, is the step from inside to outside there.
 */
static bool settle_by(Orienter *o, Patch patch, uint32_t triangle, bool alone)
{
    const double *v = points_of(o, triangle);
    XpPerturbedPoint perturbed = {{v, v + 3, v + 6}, 3, 1};
    int now = perturbed_normal(o, triangle), others = 0, layers = now ? count_layers(o, &perturbed, &others) : 0;

    if (layers == 0 || (alone && layers > 1))
        return false;

    int step = layers % 2 == 0 ? 0 : xp_region_encloses(o->locator, o->solid, perturbed) ? -1 : 1;
    int flip = (others > step ? -1 : 1) * now;

    for (uint32_t i = patch.first; i < patch.end; i++) {
        XpTriangleOrientation *own = &o->triangles[o->members.at[i]];

        *own = (XpTriangleOrientation){(int8_t)(own->sign * flip), o->members.at[i] == triangle};
        o->settled[o->members.at[i]] = true;
    }
    return true;
}

/* The largest triangle is tried first: where a ring crosses itself, it is the least likely to be a stray. */
static bool settle(Orienter *o, Patch patch, bool alone)
{
    uint32_t largest = o->members.at[patch.first];
    long double most = 0;

    for (uint32_t i = patch.first; i < patch.end; i++) {
        long double area = xp_triangle_area(points_of(o, o->members.at[i]));

        xp_tick(o->env, 1);
        if (area > most) {
            most = area;
            largest = o->members.at[i];
        }
    }
    if (settle_by(o, patch, largest, alone))
        return true;
    for (uint32_t i = patch.first; i < patch.end; i++)
        if (settle_by(o, patch, o->members.at[i], alone))
            return true;
    return false;
}

static void orient_outward(Orienter *o)
{
    XP_VECTOR(Patch) buried = {0};

    for (uint32_t triangle = 0; triangle < o->solid->object->primitive_count; triangle++) {
        if (o->triangles[triangle].sign || !has_three_vertices(&o->mesh, triangle))
            continue;

        Patch patch = grow_patch(o, triangle);

        if (!settle(o, patch, true))
            *XP_PUSH(o->env, buried) = patch;
    }
    XP_EACH (patch, buried)
        settle(o, *patch, false);
    XP_RELEASE(buried);
}

static void add_moments(XpBigFloat *moments, const XpBigFloat *tetrahedron, const double *v, const double *origin)
{
    for (int k = 0; k < 3; k++) {
        XpBigFloat sum, term;

        xp_bigfloat_difference(&sum, origin[k], -v[k]);
        xp_bigfloat_difference(&term, v[3 + k], -v[6 + k]);
        xp_bigfloat_add(&sum, &sum, &term);
        xp_bigfloat_multiply(&term, tetrahedron, &sum);
        xp_bigfloat_add(&moments[k], &moments[k], &term);
    }
}

void xp_solid_integrate(XpEnv *env, XpPrepared *solid, const XpOrientation *orientation, XpBigFloat *volume,
                        XpBigFloat *moments)
{
    xp_bigfloat_set(volume, 0);
    for (int k = 0; moments && k < 3; k++)
        xp_bigfloat_set(&moments[k], 0);
    for (uint32_t i = 0; i < solid->object->primitive_count; i++) {
        const double *v = xp_primitive_points(solid->shapes, solid->object->first_primitive + i);
        XpBigFloat tetrahedron;

        xp_tick(env, 4);
        if (!orientation->triangles[i].sign)
            continue;
        xp_orient3d_value(&tetrahedron, v, v + 3, v + 6, solid->object->box.lo);
        tetrahedron.sign *= orientation->triangles[i].sign;
        xp_bigfloat_add(volume, volume, &tetrahedron);
        if (moments)
            add_moments(moments, &tetrahedron, v, solid->object->box.lo);
    }
}

/* A monomial meets 6 roundings of 2^-64, and the sum one for each term. If that bound is too wide, GMP does it. */
static long double volume_of(XpEnv *env, XpPrepared *solid, const XpOrientation *orientation)
{
    long double sum = 0, gross = 0;
    XpBigFloat exact;

    for (uint32_t i = 0; i < solid->object->primitive_count; i++) {
        const double *v = xp_primitive_points(solid->shapes, solid->object->first_primitive + i),
                     *o = solid->object->box.lo;

        xp_tick(env, 1);
        for (int k = 0; k < 3; k++) {
            int s = XP_VIEW_U(k), t = XP_VIEW_V(k);
            long double left = ((long double)v[3 + s] - v[s]) * ((long double)v[6 + t] - v[t]);
            long double right = ((long double)v[3 + t] - v[t]) * ((long double)v[6 + s] - v[s]);
            long double height = (long double)v[k] - o[k];

            sum += orientation->triangles[i].sign * (left - right) * height;
            gross += (fabsl(left) + fabsl(right)) * height;
        }
    }
    if (gross * (3.0L * solid->object->primitive_count + 8) * 0x1p-63L < fabsl(sum) * 0x1p-36L)
        return sum / 6;
    xp_solid_integrate(env, solid, orientation, &exact, NULL);
    return xp_bigfloat_long_value(&exact) / 6;
}

const XpOrientation *xp_orientation_of(XpLocator *locator, XpPrepared *solid)
{
    XpEnv *env = locator->env;
    size_t size = sizeof(XpOrientation) + solid->object->primitive_count * sizeof(XpTriangleOrientation);

    if (solid->orientation)
        return solid->orientation;

    XpOrientation *orientation = memset(xp_arena_alloc(env, solid->arena, size), 0, size);
    Orienter o = {.env = env, .locator = locator, .solid = solid, .triangles = orientation->triangles};

    o.mesh = xp_mesh_of(env, solid->shapes, solid->object);
    o.settled = XP_NEW_ZERO(env, bool, solid->object->primitive_count);
    orient_outward(&o);
    xp_mesh_release(&o.mesh);
    XP_RELEASE(o.runs);
    XP_RELEASE(o.near);
    xp_free(o.settled);
    XP_RELEASE(o.members);
    orientation->volume = volume_of(env, solid, orientation);
    return XP_PUBLISH(solid->orientation, orientation);
}
