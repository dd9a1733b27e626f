/* One side of a join in device memory: its primitives, and their grid. */
#ifndef XP_SIDE_H
#define XP_SIDE_H

#include "stream.h"

typedef struct XpSideBuffers {
    XpBuffer coords, primitives, starts, entries;
    size_t primitive_count, vertex_count, entry_count;
    int dims;
} XpSideBuffers;

/* Empties the side, and makes room. */
void xp_side_begin(XpStream *stream, XpSideBuffers *side, size_t primitives, size_t vertices, int dims);
void xp_side_append(XpStream *stream, XpSideBuffers *side, const XpShapes *shapes, uint32_t first, uint32_t end);
void xp_side_build_grid(XpStream *stream, XpSideBuffers *side, const XpGridLayout *layout, double radius);
void xp_side_free(XpSideBuffers *side);

static inline XpGpuSide xp_side_pointers(const XpSideBuffers *side)
{
    return (XpGpuSide){side->coords.at, side->primitives.at, side->starts.at, side->entries.at};
}

#endif
