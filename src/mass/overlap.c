/*
 * Whether the interiors of two solids overlap, exactly.
 *
 * If they do, take an extreme corner of what they share. Either two faces cross there, or it is a vertex of one
 * solid, and some place just off one of its triangles, at that corner, is inside both. Such a triangle either
 * touches the other solid, or belongs to a patch that lies wholly inside it. So it is enough to look for
 * crossings, and to try the corners of triangles that touch and of one triangle from each patch.
 */
#include "mass/volume.h"

#define FEW_TRIANGLES 64

typedef struct Solid {
    const XpObject *object;
    const XpBody *body; /* NULL for a box */
    uint64_t tag;       /* tells its parts from the other's */
} Solid;

static XpFacing facing_of(const Solid *solid, uint32_t part)
{
    uint32_t index = part - solid->object->first_part;

    return solid->body ? solid->body->facings[index] : (XpFacing){1, false, index == 0};
}

/* Is a place just off the triangle inside both solids? There are twelve: two sides of two ways from each
 * corner. */
static bool has_witness(XpGauge *g, const Solid *solid, uint32_t part, const Solid *other, int ways)
{
    XpSimplex s = xp_part_simplex(solid->object->shapes, part);

    if (ways > 1 && (*xp_map_at(g->locator->env, &g->tried, solid->tag | part))++)
        return false;
    for (int i = 0; i < 2 * ways; i++) {
        int corner = i / 4, turn = 1 + i / 2 % 2;
        XpPlace place = {
            {s.v[corner], s.v[(corner + turn) % 3], s.v[(corner + 2 * turn) % 3]}, 3, i % 2 ? 1 : -1};

        if (xp_region_encloses(g->locator, other->object, &place) &&
            xp_region_encloses(g->locator, solid->object, &place))
            return true;
    }
    return false;
}

static bool has_corner_within(const XpBox *box, const double *triangle)
{
    for (const double *p = triangle; p < triangle + 9; p += 3)
        if (box->lo[0] < p[0] && p[0] < box->hi[0] && box->lo[1] < p[1] && p[1] < box->hi[1] &&
            box->lo[2] < p[2] && p[2] < box->hi[2])
            return xp_nudge_sign(triangle, triangle + 3, triangle, triangle + 6) != 0;
    return false;
}

/* Does a triangle of a show an overlap, by crossing b or at a place where the two touch? */
static bool shows_overlap(XpGauge *g, const Solid *a, uint32_t part, const Solid *b)
{
    const XpShapes *theirs = b->object->shapes;
    const XpIndices *candidates = g->near.count <= FEW_TRIANGLES ? &g->near : &g->candidates;
    XpBox box = xp_part_box(a->object->shapes, part);
    XpSimplex s = xp_part_simplex(a->object->shapes, part);

    if (candidates == &g->candidates)
        xp_gauge_gather(g, b->object, &box, &g->candidates);
    XP_EACH (other, *candidates) {
        XpBox their_box = xp_part_box(theirs, *other);
        XpSimplex t = xp_part_simplex(theirs, *other);
        XpContact contact;

        xp_tick(g->locator->env, 1);
        if (!xp_box_meets(&box, &their_box) || !xp_contact_find(s, t, false, &contact))
            continue;
        if (contact.kind == XP_CROSS && contact.count == 2 && !(contact.features[0] & contact.features[1]) &&
            !facing_of(a, part).buried && !facing_of(b, *other).buried)
            return true;
        if (has_witness(g, a, part, b, 6) || has_witness(g, b, *other, a, 6))
            return true;
    }
    return false;
}

bool xp_interiors_overlap(XpGauge *g, const XpObject *first, const XpObject *second)
{
    Solid a = {first, first->is_box ? NULL : xp_body_of(g->locator, first), 0};
    Solid b = {second, xp_body_of(g->locator, second), (uint64_t)1 << 32};

    xp_map_clear(&g->tried);
    XP_EACH (part, g->near) {
        XpFacing facing = facing_of(&b, *part);

        xp_tick(g->locator->env, 1);
        if (first->is_box && !facing.buried &&
            has_corner_within(&first->box, xp_part_points(second->shapes, *part)))
            return true;
        if (facing.sample && has_witness(g, &b, *part, &a, 1))
            return true;
    }
    for (uint32_t part = first->first_part; part < xp_object_end_part(first); part++)
        if ((facing_of(&a, part).sample && has_witness(g, &a, part, &b, 1)) || shows_overlap(g, &a, part, &b))
            return true;
    return false;
}
