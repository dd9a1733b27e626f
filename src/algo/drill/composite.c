#include "algo/drill/composite.h"

#include "algo/drill/depth.h"

size_t xp_samples_sort(XpEnv *env, XpSample *samples, size_t count)
{
    xp_sort(env, samples, count, sizeof *samples, xp_double_order);
    for (size_t i = 1; i < count; i++) {
        if (xp_is_one_depth(samples[i].from, samples[i - 1].to) && samples[i - 1].to < samples[i].to)
            samples[i].from = samples[i - 1].to;
        if (samples[i].from < samples[i - 1].to)
            return i;
    }
    return 0;
}

double xp_composite_steps(double from, double to, double step)
{
    return to > from ? fmax(ceil((to - from - fmin(xp_depth_dust(from, to), step / 4)) / step), 1) : 0;
}

size_t xp_samples_find(const XpSample *samples, size_t count, double depth)
{
    size_t first = 0;

    while (first < count) {
        size_t middle = (first + count) / 2;

        if (samples[middle].to < depth)
            first = middle + 1;
        else
            count = middle;
    }
    return first;
}

double xp_snap_depth(const XpSample *samples, size_t count, size_t next, double depth, double dust)
{
    for (const XpSample *s = samples + next; s < samples + count && s->from <= depth + dust; s++) {
        if (fabs(s->from - depth) <= dust)
            return s->from;
        if (fabs(s->to - depth) <= dust)
            return s->to;
    }
    return depth;
}

double xp_composite_step_end(const XpSample *samples, size_t count, size_t next, double from, double step, int n)
{
    double end = from + n * step;

    return xp_snap_depth(samples, count, next, end, fmin(xp_depth_dust(from, end), step / 4));
}

XpComposite xp_composite(const XpSample *samples, size_t count, size_t *next, double from, double to)
{
    long double sampled = 0, metal = 0;

    while (*next < count && samples[*next].to <= from)
        ++*next;
    for (const XpSample *s = samples + *next; s < samples + count && s->from < to; s++) {
        double top = XP_MAX(s->from, from), bottom = XP_MIN(s->to, to);
        bool only_touches =
            (s->from < from) != (s->to > to) && xp_is_one_depth(top, bottom) && !xp_is_one_depth(from, to);

        if (!isnan(s->grade) && !only_touches) {
            sampled += (long double)bottom - top;
            metal += ((long double)bottom - top) * s->grade;
        }
    }
    return (XpComposite){from, to, (double)sampled, sampled > 0 ? (double)(metal / sampled) : NAN};
}
