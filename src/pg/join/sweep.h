/*
 * An external plane sweep, for a join that is many times too large for memory.
 *
 * The rows of each side are distributed into strips of a temporary file, by where their objects begin along one axis.
 * Each pass takes the next build rows in that order, and so covers a narrow range. It is probed only by objects that
 * reach into that range. Those that end before the strip where the next pass begins are dropped. In a self-join, the
 * rows not yet taken are the probe side.
 *
 * A row is any bytes. It comes back aligned for any type, and stays in place until the next is asked for.
 */
#ifndef XP_PG_JOIN_SWEEP_H
#define XP_PG_JOIN_SWEEP_H

#include "pg/compat.h"

#include "lib/stringinfo.h"

#include "geom/box.h"

typedef struct XpSweep XpSweep;

typedef enum XpSweepSide { XP_BUILD, XP_PROBE } XpSweepSide;

/* Is it worth reading the extent of every row, on one thread? `passes_left` is a guess. */
bool xp_sweep_pays(int passes_done, double passes_left, int threads);

XpSweep *xp_sweep_create(MemoryContext memory, int dims, bool self);
void xp_sweep_end(XpSweep *sweep);

/* All rows are added before the first pass. With `continues`, the row is of the same object as the one before. */
void xp_sweep_add(XpSweep *sweep, XpSweepSide side, const StringInfoData *row, const XpBox *extent, bool continues);

/* A pass takes build rows, up to the end of some object. It may put the last one back. Then it is probed. */
void xp_sweep_begin_pass(XpSweep *sweep);
void xp_sweep_put_back(XpSweep *sweep);
void xp_sweep_begin_probing(XpSweep *sweep);

/* The next build row, or once probing has begun the next probe row; NULL if there is none. */
char *xp_sweep_next(XpSweep *sweep, bool *continues);

#endif
