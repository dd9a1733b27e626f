/*
 * A kernel, compiled for each vector width. It is pair arithmetic (Lange and Rump): double-double that is not
 * normalized after each step, and so takes half the operations, and waits on far fewer.
 *
 * With u = 2^-53, let a value's permanent be P, its low part at most kuP, and its error at most cu^2 P. A difference of
 * doubles has k = 1 and c = 0. A product has k = kx + ky + 1 and c = cx + cy + kx ky + ky + 1 + k. A sum adds 1 to the
 * greater k, and 2k + 1 to the greater c.
 *
 * The point is at the fraction t = N / D of the segment, for N = normal . (corner - from) and D = normal . (to - from).
 * Those have c = 53, and so err by under 2^-100 P. The quotient then errs by at most max(1, |t|) times the two errors
 * over |D|. A factor of 4 and the 2^-99 cover the division, and the bound's own rounding. A value from + t (to - from)
 * has c = 24 besides. Underflow and overflow are allowed for as in exact/error_bounds.h.
 */
#include "engine/search.h"
#include "index/lanes.h"

typedef XpDoubleLanes Real;

typedef struct Pair {
    Real hi, lo;
} Pair;

/* Knuth's TwoSum. */
XP_INLINE Pair exact_sum(Real x, Real y)
{
    Real sum = x + y, virtual_y = sum - x;

    return (Pair){sum, (x - (sum - virtual_y)) + (y - virtual_y)};
}

XP_INLINE Pair add(Pair x, Pair y)
{
    Pair sum = exact_sum(x.hi, y.hi);

    return (Pair){sum.hi, sum.lo + (x.lo + y.lo)};
}

XP_INLINE Pair multiply(Pair x, Pair y)
{
    Real hi = x.hi * y.hi;

    return (Pair){hi, xp_lanes_fma(x.lo, y.hi, xp_lanes_fma(x.hi, y.lo, xp_lanes_fma(x.hi, y.hi, -hi)))};
}

typedef struct Fraction {
    Pair numerator, denominator;
    Real permanent; /* of both */
    Real from[3];
    Pair span[3];
} Fraction;

XP_INLINE void set_fraction(Fraction *t, const XpPiercings *p, int first)
{
    Pair e[3], f[3], to_corner[3], n, d;
    Real permanent = {0};

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        Real corner = xp_lanes_gather(p->corners[0] + first, k);

        t->from[k] = xp_lanes_gather(p->from + first, k);
        t->span[k] = exact_sum(xp_lanes_gather(p->to + first, k), -t->from[k]);
        to_corner[k] = exact_sum(corner, -t->from[k]);
        e[k] = exact_sum(xp_lanes_gather(p->corners[1] + first, k), -corner);
        f[k] = exact_sum(xp_lanes_gather(p->corners[2] + first, k), -corner);
    }
    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        Pair left = multiply(e[(k + 1) % 3], f[(k + 2) % 3]), right = multiply(e[(k + 2) % 3], f[(k + 1) % 3]);
        Pair normal = add(left, (Pair){-right.hi, -right.lo});

        n = k ? add(n, multiply(normal, to_corner[k])) : multiply(normal, to_corner[k]);
        d = k ? add(d, multiply(normal, t->span[k])) : multiply(normal, t->span[k]);
        permanent += (xp_lanes_abs(left.hi) + xp_lanes_abs(right.hi) + 0x1p-500) *
                     (xp_lanes_abs(to_corner[k].hi) + xp_lanes_abs(t->span[k].hi));
    }
    t->numerator = exact_sum(n.hi, n.lo);
    t->denominator = exact_sum(d.hi, d.lo);
    t->permanent = permanent;
}

/* Rounding is monotone, so if both ends of a value's range round to one double, so does all between. A lane is -1 if
 * so.
 */
XP_INLINE XpLongLanes interpolate(Real from, Pair span, Pair t, Real t_error, double *values)
{
    Pair step = multiply(t, span), sum = exact_sum(from, step.hi), x = exact_sum(sum.hi, sum.lo + step.lo);
    Real error = 2 * (xp_lanes_abs(span.hi) * t_error + xp_lanes_abs(from) * 0x1p-100) + 0x1p-1000;

    xp_doubles_store(values, x.hi);
    return ((x.hi * 0 == 0) & (x.hi + (x.lo + error) == x.hi) & (x.hi + (x.lo - error) == x.hi)) | (span.hi == 0);
}

XP_INLINE void round_values(XpPiercings *p, int first, const Fraction *f)
{
    Pair n = f->numerator, d = f->denominator, t = {n.hi / d.hi, {0}};
    Real error = (f->permanent * 0x1p-98 + 0x1p-1000) / xp_lanes_abs(d.hi) + 0x1p-99;
    Real start = xp_lanes_gather(p->measures + first, 0), end = xp_lanes_gather(p->measures + first, 1);

    t.lo = xp_lanes_fma(-t.hi, d.lo, xp_lanes_fma(-t.hi, d.hi, n.hi) + n.lo) / d.hi;

    XpLongLanes is_right = interpolate(start, exact_sum(end, -start), t, error, &p->values[3][first]) |
                           ((start != start) & (end != end)); /* NOLINT(misc-redundant-expression) */

    XP_UNROLL
    for (int k = 0; k < 3; k++)
        is_right &= interpolate(f->from[k], f->span[k], t, error, &p->values[k][first]);

    /* The 2^-50 covers t's low part, and the roundings of these two tests. */
    Real off_middle = xp_lanes_abs(t.hi - 0.5), margin = 2 * error + 0x1p-50;
    unsigned is_bounded = xp_lanes_greater(XP_DOUBLES(0.25), error);

    p->rounded |= (uint64_t)(xp_lanes_greater(0.5 - margin, off_middle) & xp_long_bits(is_right)) << first;
    p->missed |= (uint64_t)(xp_lanes_greater(off_middle, 0.5 + margin) & is_bounded) << first;
}

/* In two loops, each short enough for the processor to overlap its turns. */
void XP_KERNEL(xp_pierce)(XpPiercings *p)
{
    Fraction fractions[XP_MOST_PIERCINGS / XP_DOUBLE_LANES];

    for (int i = p->count; i % XP_DOUBLE_LANES; i++)
        p->from[i] = p->to[i] = p->corners[0][i] = p->corners[1][i] = p->corners[2][i] = p->measures[i] = p->from[0];
    p->rounded = p->missed = 0;
    for (int first = 0; first < p->count; first += XP_DOUBLE_LANES)
        set_fraction(&fractions[first / XP_DOUBLE_LANES], p, first);
    for (int first = 0; first < p->count; first += XP_DOUBLE_LANES)
        round_values(p, first, &fractions[first / XP_DOUBLE_LANES]);
}
