#include "algo/arrangement/cuts.h"

#include "exact/contact.h"

#define OWN_EDGES(features) ((features)&7U)
#define THEIR_EDGES(features) ((unsigned)(features) >> 3)

void xp_subdivision_reset(XpSubdivision *s, const double *triangle)
{
    s->triangle = triangle;
    s->is_begun = false;
    s->cuts.count = 0;
}

static void begin(XpSubdivision *s)
{
    if (!s->is_begun)
        xp_cdt_begin(&s->cdt, s->triangle);
    s->is_begun = true;
}

static XpSimplex simplex_of(const double *p)
{
    return (XpSimplex){{p, p + 3, p + 6}, 3, 3, XP_ALL_EDGES};
}

/* A side of a contact whose ends both lie on these features: along an edge of either triangle, or else through both. */
static void add_segment(XpSubdivision *s, uint32_t from, uint32_t to, const double *other, unsigned features, XpCut cut)
{
    XpCdtSegment segment = {from, to, .plane = other};

    if (features) {
        const double *owner = THEIR_EDGES(features) ? other : s->triangle;
        size_t edge = __builtin_ctz(THEIR_EDGES(features) ? THEIR_EDGES(features) : features);

        segment = (XpCdtSegment){from, to, .through = {owner + 3 * edge, owner + 3 * ((edge + 1) % 3)}};
    }
    xp_cdt_add_segment(&s->cdt, segment);
    *XP_PUSH(s->cdt.env, s->cuts) = cut;
}

/* A winding number rises by 1 from the front of a face to its back. Any corner that is off that face's plane tells. */
static int8_t step_across(XpSubdivision *s, const uint32_t *ends, XpCutter cutter)
{
    const double *other = cutter.points;

    for (uint32_t corner = 0; corner < 3 && cutter.has_signs; corner++) {
        int behind = xp_orient3d(other, other + 3, other + 6, s->triangle + (size_t)3 * corner);

        if (behind)
            return (int8_t)(-behind * xp_cdt_turn(&s->cdt, ends[0], ends[1], corner));
    }
    return 1;
}

/* If the contact is along the other's edge, that triangle stands on one side alone, or lies flat beside this one. */
static void add_line_contact(XpSubdivision *s, XpCutter cutter, const uint32_t *ends, unsigned features)
{
    const double *t = s->triangle;
    bool reaches[2] = {true, true};

    if (THEIR_EDGES(features)) {
        size_t apex = (__builtin_ctz(THEIR_EDGES(features)) + 2) % 3;
        int behind = xp_orient3d(t, t + 3, t + 6, cutter.points + 3 * apex);

        reaches[XP_FRONT] = behind < 0;
        reaches[XP_BACK] = behind > 0;
    }

    int step = reaches[XP_FRONT] || reaches[XP_BACK] ? step_across(s, ends, cutter) : 0;

    add_segment(s, ends[0], ends[1], cutter.points, features,
                (XpCut){cutter.solid, {(int8_t)(reaches[XP_FRONT] * step), (int8_t)(reaches[XP_BACK] * step)}, 0});
}

/* No winding number changes at the edge of a face that lies in the plane. That is left to the faces that leave it. */
static void add_flat_contact(XpSubdivision *s, XpCutter cutter, const XpContact *contact, const uint32_t *points)
{
    int order[XP_CONTACT_CORNERS];

    xp_contact_order(contact, order);

    int turn = cutter.is_earlier ? xp_cdt_turn(&s->cdt, points[order[0]], points[order[1]], points[order[2]]) : 0;

    for (int i = 0; i < contact->count; i++) {
        int from = order[i], to = order[(i + 1) % contact->count];

        XP_ASSERT(contact->features[from] & contact->features[to]);
        add_segment(s, points[from], points[to], cutter.points, contact->features[from] & contact->features[to],
                    (XpCut){cutter.solid, {0, 0}, (int8_t)-turn});
    }
}

void xp_subdivision_cut(XpSubdivision *s, XpCutter cutter)
{
    uint32_t points[XP_CONTACT_CORNERS];
    XpContact contact;

    xp_tick(s->cdt.env, 4);
    if (!xp_contact_find(simplex_of(s->triangle), simplex_of(cutter.points), cutter.cross, &contact))
        return;
    begin(s);
    for (int i = 0; i < contact.count; i++)
        points[i] = xp_cdt_add_point(&s->cdt, &contact.corners[i], OWN_EDGES(contact.features[i]));
    if (contact.count == 2)
        add_line_contact(s, cutter, points, contact.features[0] & contact.features[1]);
    else if (contact.count > 2)
        add_flat_contact(s, cutter, &contact, points);
}

bool xp_subdivision_cut_by_wall(XpSubdivision *s, XpCutter cutter)
{
    const double *p = cutter.points;
    XpContact contacts[2];
    uint32_t ends[2];
    int far[2];

    xp_tick(s->cdt.env, 8);
    if (!xp_point_equal(p, p + 9, 3) || !xp_point_equal(p + 6, p + 12, 3))
        return false;
    for (size_t i = 0; i < 2; i++) {
        unsigned diagonal = i ? 1 : 4;

        if (!xp_contact_find(simplex_of(s->triangle), simplex_of(p + 9 * i), false, &contacts[i]) ||
            contacts[i].count != 2)
            return false;
        far[i] = THEIR_EDGES(contacts[i].features[0]) == diagonal;
        if (THEIR_EDGES(contacts[i].features[!far[i]]) != diagonal ||
            THEIR_EDGES(contacts[i].features[far[i]]) & diagonal)
            return false;
    }
    begin(s);
    for (int i = 0; i < 2; i++)
        ends[i] = xp_cdt_add_point(&s->cdt, &contacts[i].corners[far[i]], OWN_EDGES(contacts[i].features[far[i]]));
    add_line_contact(s, cutter, ends, OWN_EDGES(contacts[0].features[far[0]] & contacts[1].features[far[1]]));
    return true;
}

void xp_subdivision_build(XpSubdivision *s)
{
    begin(s);
    xp_cdt_build(&s->cdt);
}

void xp_subdivision_release(XpSubdivision *s)
{
    xp_cdt_release(&s->cdt);
    XP_RELEASE(s->cuts);
}
