/* A convex polygon in mapped coordinates, to be clipped to slabs. */
#ifndef XP_GEOM_CLIP_H
#define XP_GEOM_CLIP_H

#include <stdbool.h>
#include <string.h>

/* Mapped coordinates beyond this are too coarse to be worth clipping. */
#define XP_MAX_REACH 0x1p32

typedef struct XpPolygon {
    double at[32][3]; /* six clips of a triangle, each adding at most half as many corners again */
    int count;
} XpPolygon;

/* Keeps what has side * (x - at) >= 0. */
static inline void xp_polygon_clip(XpPolygon *kept, const XpPolygon *polygon, int axis, double at, double side)
{
    kept->count = 0;
    for (int i = 0; i < polygon->count; i++) {
        const double *p = polygon->at[i], *q = polygon->at[i + 1 < polygon->count ? i + 1 : 0];
        bool p_kept = side * (p[axis] - at) >= 0, q_kept = side * (q[axis] - at) >= 0;

        if (p_kept)
            memcpy(kept->at[kept->count++], p, sizeof kept->at[0]);
        if (p_kept != q_kept) {
            double t = (at - p[axis]) / (q[axis] - p[axis]), *cut = kept->at[kept->count++];

            for (int k = 0; k < 3; k++)
                cut[k] = p[k] + t * (q[k] - p[k]);
        }
    }
}

#endif
