/* Signs and rounded points against GMP's rationals, which the product does not use. */
#include "harness.h"

#include "engine/search.h"
#include "engine/selftest.h"

#define ROUNDS 4000

/* det[a - d; b - d; c - d] */
static void rational_orient3d(mpq_t result, const double *a, const double *b, const double *c, const double *d)
{
    const double *rows[] = {a, b, c};
    mpq_t term, x, y;

    mpq_inits(term, x, y, NULL);
    mpq_set_ui(result, 0, 1);
    for (int permutation = 0; permutation < 6; permutation++) {
        mpq_set_si(term, permutation < 3 ? 1 : -1, 1);
        for (int row = 0; row < 3; row++) {
            int column = (permutation + (permutation < 3 ? row : 3 - row)) % 3;

            mpq_set_d(x, rows[row][column]);
            mpq_set_d(y, d[column]);
            mpq_sub(x, x, y);
            mpq_mul(term, term, x);
        }
        mpq_add(result, result, term);
    }
    mpq_clears(term, x, y, NULL);
}

/* Is no neighbour of x nearer to the value, nor as near while x is odd? */
static bool is_nearest(double x, const mpq_t value)
{
    bool nearest = isfinite(x) && !(x == 0 && signbit(x));
    uint64_t bits;
    mpq_t own, other;

    memcpy(&bits, &x, sizeof bits);
    mpq_inits(own, other, NULL);
    for (int way = -1; way <= 1 && nearest; way += 2) {
        mpq_set_d(own, x);
        mpq_set_d(other, nextafter(x, way * INFINITY));
        mpq_sub(own, own, value);
        mpq_sub(other, other, value);
        mpq_abs(own, own);
        mpq_abs(other, other);
        nearest = mpq_cmp(own, other) < (bits & 1 ? 0 : 1);
    }
    mpq_clears(own, other, NULL);
    return nearest;
}

static bool rounds_rightly(const double *p, const mpq_t from_height, const mpq_t to_height)
{
    XpImplicitPoint implicit = {p + 9, p + 12, {p, p + 3, p + 6}, XP_AT_PLANE, 0, 3};
    double point[3];
    bool right = true;
    mpq_t t, x, y;

    mpq_inits(t, x, y, NULL);
    mpq_sub(t, from_height, to_height);
    mpq_div(t, from_height, t);
    xp_implicit_round(&implicit, point);
    for (int k = 0; k < 3; k++) {
        mpq_set_d(x, implicit.from[k]);
        mpq_set_d(y, implicit.to[k]);
        mpq_sub(y, y, x);
        mpq_mul(y, y, t);
        mpq_add(x, x, y);
        right &= is_nearest(point[k], x);
    }
    mpq_clears(t, x, y, NULL);
    return right;
}

/* In any lane at each width, with its x as its measure: a point that is rounded is the one that is found alone. */
static bool pierces_rightly(const double *p, int sides, int lane, int *certain)
{
    static const double simple[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, -1, 1, 1, 2};
    double point[3] = {NAN, NAN, NAN}, measures[] = {p[9], p[12]};
    XpPiercings all = {.count = 0};
    bool is_right = true;

    for (int i = 0; i <= lane; i++) {
        const double *q = i == lane ? p : simple;

        xp_add_piercing(&all, q + 9, q + 12, measures, (XpCornerList){{q, q + 3, q + 6}});
    }
    if (sides < 0)
        xp_implicit_round(&(XpImplicitPoint){p + 9, p + 12, {p, p + 3, p + 6}, XP_AT_PLANE, 0, 3}, point);
    for (XpSimd simd = XP_SIMD_PORTABLE; simd <= xp_simd_best(); simd++) {
        XP_AT_WIDTH(simd, xp_pierce)(&all);
        is_right &= sides > 0 || !(all.missed >> lane & 1);
        for (int k = 0; k < 4 && all.rounded >> lane & 1; k++)
            is_right &= all.values[k][lane] == point[k % 3];
    }
    *certain += (int)(all.rounded >> lane & 1);
    return is_right;
}

/* Where the planes through p[0..8] and p[15..23] cut the segment between them, if the second does. */
static bool orders_rightly(const double *p, const mpq_t from_height, const mpq_t to_height, int *compared)
{
    XpImplicitPoint first = {p + 9, p + 12, {p, p + 3, p + 6}, XP_AT_PLANE, 0, 3};
    XpImplicitPoint second = {p + 9, p + 12, {p + 15, p + 18, p + 21}, XP_AT_PLANE, 0, 3};
    XpImplicitPoint first_again = {p + 9, p + 12, {p + 6, p + 3, p}, XP_AT_PLANE, 0, 3};
    bool right = xp_implicit_compare(&first, &first_again) == 0;
    mpq_t s, t, from, to;

    mpq_inits(s, t, from, to, NULL);
    rational_orient3d(from, p + 15, p + 18, p + 21, p + 9);
    rational_orient3d(to, p + 15, p + 18, p + 21, p + 12);
    if (mpq_sgn(from) * mpq_sgn(to) < 0) {
        mpq_sub(s, from_height, to_height);
        mpq_div(s, from_height, s);
        mpq_sub(t, from, to);
        mpq_div(t, from, t);
        right &= xp_implicit_compare(&first, &second) == XP_COMPARE(mpq_cmp(s, t), 0);
        ++*compared;
    }
    mpq_clears(s, t, from, to, NULL);
    return right;
}

static void test_hardness(XpHardness hardness, int *certain)
{
    uint64_t seed = random_below(UINT32_MAX);
    int wrong_signs = 0, wrong_points = 0, points = 0, wrong_orders = 0, orders = 0;
    mpq_t from, to, area;

    mpq_inits(from, to, area, NULL);
    for (int round = 0; round < ROUNDS; round++) {
        double p[24];

        xp_hard_coordinates(hardness, &seed, p, 24);
        rational_orient3d(from, p, p + 3, p + 6, p + 9);
        rational_orient3d(to, p, p + 3, p + 6, p + 12);
        rational_orient3d(area, (double[]){p[0], p[1], 0}, (double[]){p[3], p[4], 0}, (double[]){p[6], p[7], 1},
                          (double[]){p[6], p[7], 0});
        wrong_signs +=
            xp_orient3d(p, p + 3, p + 6, p + 9) != mpq_sgn(from) || xp_orient2d(p, p + 3, p + 6, XP_Z) != mpq_sgn(area);
        wrong_points += !pierces_rightly(p, mpq_sgn(from) * mpq_sgn(to), round % 9, certain);
        if (mpq_sgn(from) * mpq_sgn(to) < 0) {
            points++;
            wrong_points += !rounds_rightly(p, from, to);
            wrong_orders += !orders_rightly(p, from, to, &orders);
        }
    }
    mpq_clears(from, to, area, NULL);
    check(wrong_signs == 0, "signs: %s, filter %s", xp_hardness_name(hardness), xp_filter_off ? "off" : "on");
    check(wrong_points == 0 && points > ROUNDS / 10, "%d points are the nearest doubles", points);
    check(wrong_orders == 0 && orders > ROUNDS / 50, "%d pairs of points are in order", orders);
}

int main(void)
{
    int certain = 0;

    for (int i = 0; i < 2 * XP_HARDNESSES; i++) {
        xp_filter_off = i % 2;
        test_hardness(i / 2, &certain);
    }
    check(certain > ROUNDS / 10, "%d of the points were rounded by the kernel", certain);
    return finish();
}
