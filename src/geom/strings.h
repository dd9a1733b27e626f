/* Points and lines in the making. Each vertex has `size` coordinates, of which the last may be its M. */
#ifndef XP_GEOM_STRINGS_H
#define XP_GEOM_STRINGS_H

#include "base/vector.h"

typedef struct XpStrings {
    size_t size;
    XpDoubles points, lines;
    XpIndices line_ends; /* in vertices */
} XpStrings;

static inline void xp_strings_add_point(XpEnv *env, XpStrings *s, const double *point)
{
    memcpy(XP_EXTEND(env, s->points, s->size), point, s->size * sizeof *point);
}

/* Of the line that is not yet ended. */
static inline size_t xp_strings_vertices(const XpStrings *s)
{
    return s->lines.count / s->size - (s->line_ends.count ? XP_LAST(s->line_ends) : 0);
}

/* Adds a vertex to that line, unless it is the same as the last. */
static inline void xp_strings_extend(XpEnv *env, XpStrings *s, const double *vertex)
{
    size_t bytes = s->size * sizeof *vertex;

    if (!xp_strings_vertices(s) ||
        memcmp((const char *)vertex, (char *)(s->lines.at + s->lines.count) - bytes, bytes) != 0)
        memcpy(XP_EXTEND(env, s->lines, s->size), vertex, bytes);
}

/* Ends it, if it was begun. A lone vertex comes twice. */
static inline void xp_strings_end_line(XpEnv *env, XpStrings *s)
{
    size_t count = xp_strings_vertices(s);

    if (count == 1) {
        double *copy = XP_EXTEND(env, s->lines, s->size);

        memcpy(copy, copy - s->size, s->size * sizeof *copy);
    }
    if (count)
        *XP_PUSH(env, s->line_ends) = s->lines.count / s->size;
}

#endif
