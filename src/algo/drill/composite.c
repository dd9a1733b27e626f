#include "algo/drill/composite.h"

#include <math.h>

size_t xp_samples_sort(XpEnv *env, XpSample *samples, size_t count)
{
    xp_sort(env, samples, count, sizeof *samples, xp_double_order);
    for (size_t i = 1; i < count; i++)
        if (samples[i].from < samples[i - 1].to)
            return i;
    return 0;
}

/* The decimals that were meant, and the sum from + n step, are each rounded by under 2^-53 of the greatest depth. */
static double dust_of(double from, double to)
{
    return (fabs(from) + fabs(to)) * 0x1p-51;
}

double xp_composite_steps(double from, double to, double step)
{
    return to > from ? fmax(ceil((to - from - dust_of(from, to)) / step), 1) : 0;
}

double xp_composite_step_end(const XpSample *samples, size_t count, size_t next, double from, double step, int n)
{
    double end = from + n * step, dust = fmin(dust_of(from, end), step / 4);

    for (const XpSample *s = samples + next; s < samples + count && s->from <= end + dust; s++) {
        if (fabs(s->from - end) <= dust)
            return s->from;
        if (fabs(s->to - end) <= dust)
            return s->to;
    }
    return end;
}

XpComposite xp_composite(const XpSample *samples, size_t count, size_t *next, double from, double to)
{
    long double sampled = 0, metal = 0;

    while (*next < count && samples[*next].to <= from)
        ++*next;
    for (const XpSample *s = samples + *next; s < samples + count && s->from < to; s++) {
        long double length = (long double)XP_MIN(s->to, to) - XP_MAX(s->from, from);

        sampled += isnan(s->grade) ? 0 : length;
        metal += isnan(s->grade) ? 0 : length * s->grade;
    }
    return (XpComposite){from, to, (double)sampled, sampled > 0 ? (double)(metal / sampled) : NAN};
}
