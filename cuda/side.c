#include "side.h"

#include <stdio.h>

#define PRIMITIVES_PER_COPY (1U << 15)
#define PRIMITIVES_PER_LAUNCH (1U << 18)

static void require(XpStream *stream, bool holds, const char *what)
{
    if (holds)
        return;
    snprintf(stream->reason, sizeof stream->reason, "there are too many %s for the GPU's 32-bit indices", what);
    xp_fail(stream->env, XP_DEVICE_FAILED);
}

void xp_side_begin(XpStream *stream, XpSideBuffers *side, size_t primitives, size_t vertices, int dims)
{
    /* Where a copy ends within a line, the vertex there is sent twice. */
    vertices += primitives / PRIMITIVES_PER_COPY;
    require(stream, vertices < 1U << XP_CORNERS_SHIFT, "vertices");
    xp_stream_reserve(stream, &side->coords, vertices * dims * sizeof(double));
    xp_stream_reserve(stream, &side->primitives, primitives * sizeof(uint32_t));
    side->primitive_count = side->vertex_count = 0;
    side->dims = dims;
}

static void copy(XpStream *stream, XpSideBuffers *side, const XpShapes *shapes, uint32_t first, uint32_t end)
{
    size_t vertices = xp_vertex_span(shapes, first, end), vertex_size = side->dims * sizeof(double);
    char *coords = xp_stream_stage(stream, vertices * vertex_size + (end - first) * sizeof(uint32_t));
    uint32_t *primitives = (uint32_t *)(coords + vertices * vertex_size);
    const XpPrimitive *from = shapes->primitives.at + first;

    XP_ASSERT((side->vertex_count + vertices) * vertex_size <= side->coords.size);
    memcpy(coords, xp_primitive_points(shapes, first), vertices * vertex_size);
    xp_stream_upload(stream, side->coords.at + side->vertex_count * vertex_size, coords, vertices * vertex_size);
    for (uint32_t i = 0; i < end - first; i++)
        primitives[i] = (from[i].vertex - from->vertex + side->vertex_count) | (uint32_t)from[i].corners
                                                                                   << XP_CORNERS_SHIFT;
    xp_stream_upload(stream, side->primitives.at + side->primitive_count * sizeof *primitives, primitives,
                     (end - first) * sizeof *primitives);
    side->vertex_count += vertices;
    side->primitive_count += end - first;
    xp_stream_wait(stream);
}

void xp_side_append(XpStream *stream, XpSideBuffers *side, const XpShapes *shapes, uint32_t first, uint32_t end)
{
    for (; first < end; first += XP_MIN(end - first, PRIMITIVES_PER_COPY)) {
        xp_poll(stream->env);
        copy(stream, side, shapes, first, first + XP_MIN(end - first, PRIMITIVES_PER_COPY));
    }
}

static void rasterize(XpStream *stream, const XpSideBuffers *side, const XpGridLayout *layout, double radius,
                      void *kernel)
{
    XpGridArguments grid = {.side = xp_side_pointers(side), .radius = radius, .dims = side->dims};

    for (int k = 0; k < 3; k++) {
        grid.origin[k] = layout->origin[k];
        grid.scale[k] = layout->scale[k];
        grid.mapped_radius[k] = radius * layout->scale[k];
        grid.lo[k] = layout->bounds.lo[k];
        grid.hi[k] = layout->bounds.hi[k];
        grid.cells[k] = layout->cells[k];
    }
    for (; grid.end_primitive < side->primitive_count; grid.first_primitive = grid.end_primitive) {
        grid.end_primitive = XP_MIN(grid.first_primitive + PRIMITIVES_PER_LAUNCH, side->primitive_count);
        if (grid.first_primitive)
            xp_stream_wait(stream);
        xp_stream_launch(stream, kernel, grid.end_primitive - grid.first_primitive, &grid);
    }
}

void xp_side_build_grid(XpStream *stream, XpSideBuffers *side, const XpGridLayout *layout, double radius)
{
    size_t starts = xp_layout_cell_count(layout) + 1;

    require(stream, starts < INT32_MAX, "cells");
    xp_stream_zero(stream, xp_stream_reserve(stream, &side->starts, starts * sizeof(XpCount)),
                   starts * sizeof(XpCount));
    rasterize(stream, side, layout, radius, xp_cuda.grid_count);
    side->entry_count = xp_stream_scan(stream, side->starts.at, starts);
    require(stream, side->entry_count < INT32_MAX, "grid entries");
    xp_stream_reserve(stream, &side->entries, side->entry_count * sizeof(XpGpuEntry));
    rasterize(stream, side, layout, radius, xp_cuda.grid_fill);
    xp_stream_wait(stream);
}

void xp_side_free(XpSideBuffers *side)
{
    xp_buffer_free(&side->coords);
    xp_buffer_free(&side->primitives);
    xp_buffer_free(&side->starts);
    xp_buffer_free(&side->entries);
}
