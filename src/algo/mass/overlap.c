/*
 * Whether the interiors of two solids overlap, exactly.
 *
 * If they do, take an extreme corner of what they share. Either two faces cross there, or it is a vertex of one solid,
 * and some perturbed point just off one of its triangles, at that corner, is inside both: a witness. Such a triangle
 * either touches the other solid, or belongs to a patch that lies wholly inside it. So it is enough to look for
 * crossings, and to try the corners of triangles that touch and of one triangle from each patch.
 *
 * That holds for simple solids. Where faces cross or cancel, the arrangement of the two decides.
 */
#include "algo/mass/volume.h"

#include "index/ray_index.h"

#define FEW_TRIANGLES 64

typedef struct Solid {
    XpPrepared *prepared;
    const XpOrientation *orientation; /* NULL for a box */
    uint64_t tag;                     /* tells its primitives from the other's */
} Solid;

static XpTriangleOrientation orientation_of(const Solid *solid, uint32_t primitive)
{
    uint32_t index = primitive - solid->prepared->object->first_primitive;

    return solid->orientation ? solid->orientation->triangles[index] : (XpTriangleOrientation){1, 1, index == 0};
}

/* Is a point just off the triangle inside both solids? There are twelve: two sides of two ways from each corner. */
static bool has_witness(XpVolumeScratch *scratch, const Solid *solid, uint32_t primitive, const Solid *other, int ways)
{
    XpSimplex s = xp_primitive_simplex(solid->prepared->shapes, primitive);

    if (ways > 1 && (*xp_map_at(scratch->locator->env, &scratch->tried, solid->tag | primitive))++)
        return false;
    for (int i = 0; i < 2 * ways; i++) {
        int corner = i / 4, turn = 1 + i / 2 % 2;
        XpPerturbedPoint perturbed = {
            {s.v[corner], s.v[(corner + turn) % 3], s.v[(corner + 2 * turn) % 3]}, 3, i % 2 ? 1 : -1};

        if (xp_region_encloses(scratch->locator, other->prepared, perturbed) &&
            xp_region_encloses(scratch->locator, solid->prepared, perturbed))
            return true;
    }
    return false;
}

static bool is_clean_crossing(const XpContact *contact)
{
    return contact->kind == XP_CROSS && contact->count == 2 && !(contact->features[0] & contact->features[1]);
}

/* Does a triangle of a show an overlap, by crossing b or by a witness where the two touch? */
static bool try_triangle(XpVolumeScratch *scratch, const Solid *a, uint32_t primitive, const Solid *b)
{
    const XpShapes *theirs = b->prepared->shapes;
    const XpIndices *candidates = scratch->near.count <= FEW_TRIANGLES ? &scratch->near : &scratch->candidates;
    XpBox box = xp_primitive_box(a->prepared->shapes, primitive);
    XpSimplex s = xp_primitive_simplex(a->prepared->shapes, primitive);

    if (candidates == &scratch->candidates)
        xp_ray_index_gather(scratch->locator->env, b->prepared, &box, &scratch->runs, &scratch->candidates);
    XP_EACH (other, *candidates) {
        XpBox their_box = xp_primitive_box(theirs, *other);
        XpContact contact;

        xp_tick(scratch->locator->env, 1);
        if (!xp_box_meets(&box, &their_box) ||
            !xp_contact_find(s, xp_primitive_simplex(theirs, *other), false, &contact))
            continue;
        if (is_clean_crossing(&contact) || has_witness(scratch, a, primitive, b, 6) ||
            has_witness(scratch, b, *other, a, 6))
            return true;
    }
    return false;
}

bool xp_interiors_overlap(XpVolumeScratch *scratch, XpPrepared *first, XpPrepared *second)
{
    Solid a = {first, first->object->is_box ? NULL : xp_orientation_of(scratch->arranger, first), 0};
    Solid b = {second, xp_orientation_of(scratch->arranger, second), (uint64_t)1 << 32};

    if (!b.orientation->is_simple || (a.orientation && !a.orientation->is_simple)) {
        XpSolid solids[] = {xp_solid_of(scratch->arranger, first, 1), xp_solid_of(scratch->arranger, second, 1)};

        return xp_boolean_has_volume(scratch->arranger, (XpBoolean){solids, 2, 1, .rule = XP_ENCLOSED});
    }
    xp_map_clear(&scratch->tried);

    xp_ray_index_gather(scratch->locator->env, second, &first->object->box, &scratch->runs, &scratch->near);
    XP_EACH (primitive, scratch->near) {
        xp_tick(scratch->locator->env, 1);
        if (orientation_of(&b, *primitive).is_sample && has_witness(scratch, &b, *primitive, &a, 1))
            return true;
    }
    for (uint32_t primitive = first->object->first_primitive; primitive < xp_object_end_primitive(first->object);
         primitive++)
        if ((orientation_of(&a, primitive).is_sample && has_witness(scratch, &a, primitive, &b, 1)) ||
            try_triangle(scratch, &a, primitive, &b))
            return true;

    return false;
}

/* Seen along an axis, in which the triangle turns that way, is all of the box outside one of its edges? */
static bool edge_keeps_out(const double *const *triangle, const XpBox *box, int axis, int turn)
{
    int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);

    for (size_t i = 0; i < 3 && turn; i++) {
        const double *p = triangle[i], *q = triangle[(i + 1) % 3];
        double innermost[3];

        innermost[u] = (q[v] < p[v]) == (turn > 0) ? box->hi[u] : box->lo[u];
        innermost[v] = (q[u] > p[u]) == (turn > 0) ? box->hi[v] : box->lo[v];
        if (xp_orient2d(p, q, innermost, axis) * turn <= 0)
            return true;
    }
    return false;
}

/* The separating-axis test: the box's sides, the triangle's plane, and those through its edges along each axis. */
bool xp_triangle_enters_box(const double *const *t, const XpBox *box)
{
    XpBox own = xp_box_around(t, 3);
    double front[3], back[3];
    int turns[3];

    for (int k = 0; k < 3; k++)
        if (own.lo[k] >= box->hi[k] || own.hi[k] <= box->lo[k])
            return false;
    for (int k = 0; k < 3; k++) {
        turns[k] = xp_orient2d(t[0], t[1], t[2], k);
        front[k] = turns[k] > 0 ? box->hi[k] : box->lo[k];
        back[k] = turns[k] > 0 ? box->lo[k] : box->hi[k];
    }
    if (!turns[0] && !turns[1] && !turns[2])
        return true;
    if (xp_orient3d(t[0], t[1], t[2], front) >= 0 || xp_orient3d(t[0], t[1], t[2], back) <= 0)
        return false;
    return !edge_keeps_out(t, box, XP_Z, turns[XP_Z]) && !edge_keeps_out(t, box, XP_X, turns[XP_X]) &&
           !edge_keeps_out(t, box, XP_Y, turns[XP_Y]);
}
