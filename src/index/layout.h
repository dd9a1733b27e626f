/*
 * A grid's layout: the map from space to cells.
 *
 * Why a grid cannot lose a pair to rounding: a coordinate is turned into a cell, or into a float, only by subtracting a
 * constant, multiplying by a positive one, and rounding, and each of those is monotone. If two boxes share a point,
 * that point's cell therefore lies in the cell ranges of both, and its floats in the float ranges of both, however poor
 * the precision. The outer cells reach to infinity. Rasterization (index/cell_range.c) has its own bound.
 */
#ifndef XP_INDEX_LAYOUT_H
#define XP_INDEX_LAYOUT_H

#include "index/primitive_ref.h"

#define XP_NO_AXIS (-1)

/* Mapped coordinates beyond this are too coarse to be worth clipping. */
#define XP_MAX_REACH 0x1p32

typedef struct XpGridLayout {
    XpBox bounds; /* nothing outside it matters */
    double origin[3], scale[3];
    int cells[3];
} XpGridLayout;

typedef struct XpGridParams {
    int flat_axis;      /* is not to be divided, or XP_NO_AXIS */
    int cells_per_axis; /* or 0 to pick by the data */
    double load;        /* entries in a cell that are few enough */
    double max_entries;
    double probes, room;  /* where primitives are long, so many probes may earn more entries, up to the room */
    bool has_like_probes; /* they are as long as the references */
} XpGridParams;

/* In cells from the origin. It may be infinite, but is never NaN. */
static inline double xp_layout_map(const XpGridLayout *layout, int axis, double x)
{
    return (x - layout->origin[axis]) * layout->scale[axis];
}

static inline int xp_layout_cell(const XpGridLayout *layout, int axis, double mapped)
{
    double last = layout->cells[axis] - 1;

    XP_ASSERT(!isnan(mapped));
    return (int)XP_CLAMP(mapped, 0.0, last);
}

static inline size_t xp_layout_index(const XpGridLayout *layout, int x, int y, int z)
{
    return ((size_t)z * layout->cells[1] + y) * layout->cells[0] + x;
}

/* The cell of a point, by its first `dims` coordinates. */
static inline size_t xp_layout_locate(const XpGridLayout *layout, const double *point, int dims)
{
    int at[3] = {0, 0, 0};

    for (int k = 0; k < dims; k++)
        at[k] = xp_layout_cell(layout, k, xp_layout_map(layout, k, point[k]));
    return xp_layout_index(layout, at[0], at[1], at[2]);
}

static inline size_t xp_layout_cell_count(const XpGridLayout *layout)
{
    return xp_layout_index(layout, 0, 0, layout->cells[2]);
}

/* Divides a box evenly. */
XpGridLayout xp_layout_over(const XpBox *box, int x_cells, int y_cells, int z_cells);

/* Chooses the cells for some references, from a sample of them. */
XpGridLayout xp_layout_fit(XpEnv *env, const XpRefSet *set, const XpBox *bounds, XpGridParams params);

/* The share of the divided space that a box takes up. */
double xp_layout_share(const XpGridLayout *layout, const XpBox *box, int flat_axis);

/* A box that holds every point of the bounds that falls in the cell. */
XpBox xp_layout_cell_box(const XpGridLayout *layout, size_t cell);

#endif
