/*
 * A leg's x is level, so the profile does not roll. Where a line both turns and slopes, two such prisms meet their
 * mitre with a twist between them. A slight one is shared out along both legs. At any other, each prism ends in its own
 * cap. A shaft has no level direction of its own, and carries on that of the leg before it.
 */
#include "algo/wireframe/sweep.h"

#define STEEP 0.985L       /* the sine of a shaft's dip: 80 degrees */
#define SLIGHT 0.9962L     /* the cosine of the most twist that is shared: 5 degrees */
#define NO_TWIST 0x1p-50L  /* as a sine */
#define SHARPEST (-0.985L) /* the cosine of the sharpest bend: 170 degrees. Its mitre is 11 times the width */

typedef struct Leg {
    const double *from, *to;
    XpVector ahead, right, up;
} Leg;

typedef XP_VECTOR(Leg) Legs;

static bool goes_straight_on(const Leg *leg, const double *to)
{
    return !xp_orient2d(leg->from, leg->to, to, XP_X) && !xp_orient2d(leg->from, leg->to, to, XP_Y) &&
           !xp_orient2d(leg->from, leg->to, to, XP_Z) && xp_dot_sign(leg->from, leg->to, leg->to, to, 3) > 0;
}

static void list_legs(XpEnv *env, const XpShapes *lines, const XpChain *line, Legs *legs)
{
    legs->count = 0;
    for (uint32_t i = 0; i < line->primitive_count; i++, xp_tick(env, 1)) {
        const double *p = xp_primitive_points(lines, line->first_primitive + i);

        if (legs->count && goes_straight_on(&XP_LAST(*legs), p + 3))
            XP_LAST(*legs).to = p + 3;
        else if (!xp_point_equal(p, p + 3, 3))
            *XP_PUSH(env, *legs) = (Leg){p, p + 3, .ahead = {0}};
    }
    XP_EACH (leg, *legs) {
        xp_between(leg->ahead, leg->from, leg->to);
        xp_normalize(leg->ahead);
    }
}

/* The right of a vertical leg is east. */
static void set_level_frame(Leg *leg)
{
    XpVector right = {leg->ahead[XP_Y], -leg->ahead[XP_X], 0};
    long double rise = leg->ahead[XP_Z], run = xp_normalize(right);

    right[XP_X] += run == 0;
    memcpy(leg->right, right, sizeof right);
    memcpy(leg->up, (XpVector){rise * right[XP_Y], -rise * right[XP_X], rise == 0 ? 1 : run}, sizeof leg->up);
}

static void carry_frame(const Leg *from, Leg *to)
{
    memcpy(to->right, from->right, sizeof to->right);
    xp_transport(to->right, from->ahead, to->ahead);
    xp_cross(to->up, to->right, to->ahead);
}

static void set_frames(Legs *legs)
{
    Leg *first = legs->at;

    for (Leg *leg = &XP_LAST(*legs); leg >= legs->at; leg--)
        first = fabsl(leg->ahead[XP_Z]) < STEEP ? leg : first;
    for (Leg *leg = first; leg <= &XP_LAST(*legs); leg++)
        if (leg == first || fabsl(leg->ahead[XP_Z]) < STEEP)
            set_level_frame(leg);
        else
            carry_frame(leg - 1, leg);
    for (Leg *leg = first; leg > legs->at; leg--)
        carry_frame(leg, leg - 1);
}

/* Where two legs meet. At the end of a line they are one. */
typedef struct Joint {
    const double *at;
    const Leg *legs[2];
    bool is_shared, is_twisted;
} Joint;

static Joint joint_of(const double *at, const Leg *before, const Leg *after)
{
    Leg carried = *after;

    carry_frame(before, &carried);

    bool is_shared = before != after && xp_dot(carried.right, after->right) > SLIGHT;

    return (Joint){at, {before, after}, is_shared, is_shared && fabsl(xp_dot(carried.right, after->up)) > NO_TWIST};
}

/* Adds where a point of the profile meets the mitre, from the joint, as it runs along a leg. */
static void add_offset(XpVector sum, const Joint *joint, const Leg *leg, const double *point)
{
    XpVector mitre, offset;

    for (int k = 0; k < 3; k++) {
        mitre[k] = joint->legs[0]->ahead[k] + joint->legs[1]->ahead[k];
        offset[k] = point[0] * leg->right[k] + point[1] * leg->up[k];
    }

    long double back = joint->legs[0] == joint->legs[1] ? 0 : xp_dot(offset, mitre) / xp_dot(leg->ahead, mitre);

    for (int k = 0; k < 3; k++)
        sum[k] += offset[k] - back * leg->ahead[k];
}

static void place_profile(XpEnv *env, const Joint *joint, const Leg *leg, const XpFace *profile, XpFace *placed)
{
    for (size_t i = 0; i < xp_face_size(profile); i++, xp_tick(env, 1)) {
        XpVector sum = {0};

        for (int side = 0; side < 2; side++)
            add_offset(sum, joint, joint->is_shared ? joint->legs[side] : leg, xp_face_point(profile, i));
        for (int k = 0; k < 3; k++)
            placed->points.at[3 * i + k] = xp_narrow(env, joint->at[k] + sum[k] / 2) + 0.0;
    }
}

/* The one before or after a leg. A closed line goes round. */
static const Leg *neighbour(const Legs *legs, const Leg *leg, int way)
{
    const Leg *first = legs->at, *last = &XP_LAST(*legs);

    if (leg != (way < 0 ? first : last))
        return leg + way;
    return !xp_point_equal(first->from, last->to, 3) ? leg : way < 0 ? last : first;
}

static void add_prisms(XpEnv *env, XpShapes *soup, const Legs *legs, const XpFace *profile)
{
    XpFace faces[] = {xp_face_like(env, profile), xp_face_like(env, profile)};

    XP_EACH (leg, *legs) {
        Joint joints[] = {joint_of(leg->from, neighbour(legs, leg, -1), leg),
                          joint_of(leg->to, leg, neighbour(legs, leg, 1))};

        for (int end = 0; end < 2; end++) {
            place_profile(env, &joints[end], leg, profile, &faces[end]);
            if (!joints[end].is_shared)
                xp_add_cap(env, soup, &faces[end], end ? 1 : -1);
        }
        xp_add_band(env, soup, &faces[0], &faces[1], joints[0].is_twisted || joints[1].is_twisted);
    }
    XP_RELEASE(faces[0].points);
    XP_RELEASE(faces[1].points);
}

XpShapes xp_sweep(XpTeam *team, const XpShapes *lines, XpContours *profile, XpShapeFault *fault)
{
    XpEnv *env = team->env;
    XpShapes soup = xp_soup_begin(env, 0);
    Legs legs = {0};

    /* Right, up and ahead are left-handed. */
    XP_EACH (contour, *profile)
        xp_contour_point_along(contour, (XpVector){0, 0, -1});
    XP_EACH (line, lines->chains) {
        list_legs(env, lines, line, &legs);
        XP_EACH (leg, legs)
            if (xp_dot(leg->ahead, neighbour(&legs, leg, 1)->ahead) < SHARPEST) {
                *fault = (XpShapeFault){XP_TURNS_BACK, .place = {leg->to[0], leg->to[1], leg->to[2]}};
                return soup;
            }
        if (legs.count == 0)
            continue;
        set_frames(&legs);
        XP_EACH (contour, *profile)
            add_prisms(env, &soup, &legs, &contour->face);
    }
    return xp_resolve(team, &soup);
}
