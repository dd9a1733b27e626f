/*
 * A region's boundary, indexed for rays up the last axis: its runs, in a grid that is flat along that axis.
 *
 * A ray from below a ring crosses it evenly, and can leave it out. So in a region of many rings, each run is entered
 * with its box stretched down to its ring's, and only the runs whose boxes hold the ray's start are needed.
 */
#ifndef XP_INDEX_RAY_INDEX_H
#define XP_INDEX_RAY_INDEX_H

#include "index/grid.h"

typedef struct XpColumns {
    const XpGrid *grid;
    const struct XpColumnRun *runs;  /* by item */
    const struct XpSketch *sketches; /* by item; in 3D only */
    XpFrame sketch_frame;
} XpColumns;

/* Are its runs entered by ring? That pays if there are many, unless they are deeply nested. */
bool xp_columns_go_by_ring(XpEnv *env, const XpObject *region);

/* Built on first use. */
const XpColumns *xp_columns_of(XpEnv *env, const XpObject *region);

/* Sets `parts` to those of the boundary that may meet a box, in order. `runs` is scratch. */
void xp_columns_gather(XpEnv *env, const XpObject *region, const XpBox *box, XpIndices *runs, XpIndices *parts);

/* Sets `rings` to the chains that may meet a box in 2D, in order. The columns must go by ring. */
void xp_columns_gather_rings(XpEnv *env, const XpObject *region, const XpBox *box, XpIndices *rings);

/*
 * The steps from a point to the parts that may lie over it, for a caller with many points. Each asks for the memory of
 * the next, so it is best taken for all the points in turn. Only the two that add to a list are needed.
 */
void xp_columns_fetch_start(const XpColumns *columns, const double *point);
void xp_columns_fetch_cell(const XpColumns *columns, const double *point);
void xp_columns_add_runs(XpEnv *env, const XpColumns *columns, const double *point, XpIndices *runs);
void xp_columns_fetch_runs(const XpColumns *columns, const uint32_t *runs, size_t count);
void xp_columns_add_parts(XpEnv *env, const XpColumns *columns, const double *point, const uint32_t *runs, size_t count,
                          XpIndices *parts);

#endif
