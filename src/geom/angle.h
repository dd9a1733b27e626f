/* Angles in degrees. */
#ifndef XP_GEOM_ANGLE_H
#define XP_GEOM_ANGLE_H

#include <math.h>

#define XP_DEGREE (M_PI / 180)

typedef struct XpTurn {
    double sin, cos;
} XpTurn;

/* It is reduced exactly, so a multiple of 90 gives just 0 and 1, and whole turns change nothing. */
static inline XpTurn xp_turn_of(double degrees)
{
    double rest = fabs(degrees) <= 720 ? degrees : fmod(degrees, 360), quarters = floor(rest / 90 + 0.5);
    double s = sin((rest - 90 * quarters) * XP_DEGREE), c = cos((rest - 90 * quarters) * XP_DEGREE);

    return (XpTurn[]){{s, c}, {c, -s}, {-s, -c}, {-c, s}}[(int)quarters & 3];
}

/* From axes whose Y has that azimuth, clockwise from north, to east and north; and back. */
static inline void xp_turn_to_world(XpTurn azimuth, double x, double y, double *to)
{
    to[0] = x * azimuth.cos + y * azimuth.sin;
    to[1] = y * azimuth.cos - x * azimuth.sin;
}

static inline void xp_turn_from_world(XpTurn azimuth, double east, double north, double *to)
{
    xp_turn_to_world((XpTurn){-azimuth.sin, azimuth.cos}, east, north, to);
}

#endif
