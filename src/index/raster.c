#include "index/raster.h"

#include "index/cell_range.h"

#define ROW_CELLS 64
#define SEGMENTS_PER_MARK 2
#define ROWS_PER_PRIMITIVE 64 /* if marks take more, as a fan's do, they would leave little unmarked */

static XpGridLayout layout_for(XpPrepared *region)
{
    int dims = region->shapes->dims;
    double wanted = dims == 2 ? region->object->primitive_count / 8.0 : sqrt(region->object->primitive_count / 4.0);
    int rows = (int)XP_CLAMP(wanted, 4, 256);

    return xp_layout_over(&region->object->box, ROW_CELLS, rows, dims == 3 ? rows : 1);
}

static uint64_t bits_between(int first, int last)
{
    XP_ASSERT(0 <= first && first <= last && last < ROW_CELLS);
    return ~(uint64_t)0 >> (63 - last) & ~(uint64_t)0 << first;
}

/* Returns how many rows it has marked. */
XP_INLINE size_t mark(XpEnv *env, XpRaster *raster, XpBox box)
{
    XpCellRange range = xp_box_range(&raster->layout, &box);
    uint64_t bits = bits_between(range.first[0], range.last[0]);

    for (int z = range.first[2]; z <= range.last[2]; z++) {
        xp_tick(env, 1);
        for (int y = range.first[1]; y <= range.last[1]; y++)
            raster->rows[z * raster->layout.cells[1] + y].marked |= bits;
    }
    return (size_t)(range.last[2] - range.first[2] + 1) * (range.last[1] - range.first[1] + 1);
}

static void mark_boundary(XpEnv *env, XpRaster *raster, XpPrepared *region)
{
    size_t rows = 0, most = ROWS_PER_PRIMITIVE * (size_t)region->object->primitive_count;

    XP_EACH_OF (chain, region->shapes->chains.at + region->object->first_chain, region->object->chain_count) {
        const double *points = xp_primitive_corner(region->shapes, chain->first_primitive, 0);

        for (size_t i = 0; chain->type == XP_FACES && i < chain->primitive_count && rows <= most; i++)
            rows += mark(env, raster, xp_primitive_box(region->shapes, chain->first_primitive + i));
        for (size_t i = 0; chain->type == XP_RING && i < chain->primitive_count; i += SEGMENTS_PER_MARK)
            mark(env, raster, xp_box_of(points + 2 * i, XP_MIN(chain->primitive_count - i, SEGMENTS_PER_MARK) + 1, 2));
    }
    for (int i = 0; rows > most && i < raster->layout.cells[1] * raster->layout.cells[2]; i++)
        raster->rows[i].marked = ~(uint64_t)0;
}

/* Finds a point of the region's box in the cell. There may be none, if cells are finer than doubles. */
static bool point_in_cell(const XpGridLayout *layout, const int *cell, double *point)
{
    for (int k = 0; k < 3; k++) {
        point[k] = XP_MIN(layout->origin[k] + (cell[k] + 0.5) / layout->scale[k], layout->bounds.hi[k]);
        if (xp_layout_cell(layout, k, xp_layout_map(layout, k, point[k])) != cell[k])
            return false;
    }
    return true;
}

/* A scanline fill. Each span of unmarked cells takes its state from a neighbour, or else from one ray. */
static void fill_row(XpRaster *raster, int y, int z, XpInsideTest *is_inside, void *self)
{
    const XpRasterRow unknown = {~(uint64_t)0, 0};
    XpRasterRow *row = &raster->rows[z * raster->layout.cells[1] + y];
    XpRasterRow south = y ? row[-1] : unknown, below = z ? row[-raster->layout.cells[1]] : unknown;

    for (uint64_t rest = ~row->marked, span; rest; rest &= ~span) {
        double point[3];

        span = rest & ~(rest + (rest & -rest));
        if (span & ~(south.marked & below.marked))
            row->inside |= span & (south.inside | below.inside) ? span : 0;
        else if (point_in_cell(&raster->layout, (int[]){__builtin_ctzll(span), y, z}, point))
            row->inside |= is_inside(self, point) ? span : 0;
        else
            row->marked |= span;
    }
}

XpRaster *xp_raster_build(XpEnv *env, XpPrepared *region, XpInsideTest *is_inside, void *self)
{
    XpGridLayout layout = layout_for(region);
    size_t size = xp_raster_size(&layout);
    XpRaster *raster = memset(xp_arena_alloc(env, region->arena, size), 0, size);

    raster->layout = layout;
    mark_boundary(env, raster, region);
    for (int z = 0; z < layout.cells[2]; z++)
        for (int y = 0; y < layout.cells[1]; y++)
            fill_row(raster, y, z, is_inside, self);
    return raster;
}

bool xp_raster_tells_box(const XpRaster *raster, const XpBox *box, bool *inside)
{
    XpCellRange range = xp_box_range(&raster->layout, box);
    uint64_t bits = bits_between(range.first[0], range.last[0]);
    const XpRasterRow *rows = &raster->rows[range.first[2] * raster->layout.cells[1] + range.first[1]];
    uint64_t marked = 0;

    *inside = rows->inside & bits;
    for (int z = range.first[2]; z <= range.last[2] && !(marked & bits); z++, rows += raster->layout.cells[1])
        for (int y = 0; y <= range.last[1] - range.first[1]; y++)
            marked |= rows[y].marked;
    return !(marked & bits);
}
