/* What a look at the start of a stored geometry tells, with no shapes made. None of these allocates or fails. */
#ifndef XP_IO_PEEK_H
#define XP_IO_PEEK_H

#include "io/read.h"

/* Gives the SRID and box of a sound geometry that is one short sequence of vertices. Returns false for any other. */
#define XP_PEEK_VERTICES 24
bool xp_peek_box(const char *bytes, size_t size, int dims, int32_t *srid, XpBox *box);

/* The box that PostGIS has stored with it, in plan, which holds its curves too. Returns false if it has none. */
bool xp_read_stored_box(const char *bytes, size_t size, int32_t *srid, XpBox *box);

bool xp_is_tin(const char *bytes, size_t size);

/*
 * A simple row is one sound point, or in a role that needs only its interior, a box just as PostGIS casts it from a
 * box3d. The largest tables are of those. This sets the point's coordinates, or the box's least and greatest corners,
 * and returns how many those are; or 0 for any other row.
 */
#define XP_SIMPLE_BOX 6
size_t xp_read_simple(const XpSpace *space, XpRole role, const char *bytes, size_t size, double *coordinates);

#endif
