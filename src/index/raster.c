#include "index/raster.h"

#include "index/cell_range.h"

#define ROW_CELLS 64
#define SEGMENTS_PER_MARK 4
#define ROWS_PER_PART 64 /* if marks take more, as a fan's do, they would leave little unmarked */

static XpFrame frame_for(const XpObject *region)
{
    int dims = region->shapes->dims;
    double wanted = dims == 2 ? region->part_count / 16.0 : sqrt(region->part_count / 4.0);
    int rows = (int)XP_CLAMP(wanted, 4, 256);

    return xp_frame_over(&region->box, ROW_CELLS, rows, dims == 3 ? rows : 1);
}

static uint64_t bits_between(int first, int last)
{
    return ~(uint64_t)0 >> (63 - last) & ~(uint64_t)0 << first;
}

/* Returns how many rows it has marked. */
XP_INLINE size_t mark(XpEnv *env, XpRaster *raster, XpBox box)
{
    XpPiece piece = xp_cover_box(&raster->frame, &box);
    uint64_t bits = bits_between(piece.first[0], piece.last[0]);

    for (int z = piece.first[2]; z <= piece.last[2]; z++) {
        xp_tick(env, 1);
        for (int y = piece.first[1]; y <= piece.last[1]; y++)
            raster->rows[z * raster->frame.cells[1] + y].marked |= bits;
    }
    return (size_t)(piece.last[2] - piece.first[2] + 1) * (piece.last[1] - piece.first[1] + 1);
}

static void mark_boundary(XpEnv *env, XpRaster *raster, const XpObject *region)
{
    size_t rows = 0, most = ROWS_PER_PART * (size_t)region->part_count;

    XP_EACH_OF (chain, region->shapes->chains.at + region->first_chain, region->chain_count) {
        const double *points = xp_part_points(region->shapes, chain->first_part);

        for (size_t i = 0; chain->type == XP_FACES && i < chain->part_count && rows <= most; i++)
            rows += mark(env, raster, xp_box_of(points + 9 * i, 3, 3));
        for (size_t i = 0; chain->type == XP_RING && i < chain->part_count; i += SEGMENTS_PER_MARK)
            mark(env, raster, xp_box_of(points + 2 * i, XP_MIN(chain->part_count - i, SEGMENTS_PER_MARK) + 1, 2));
    }
    for (int i = 0; rows > most && i < raster->frame.cells[1] * raster->frame.cells[2]; i++)
        raster->rows[i].marked = ~(uint64_t)0;
}

/* Finds a point of the region's box in the cell. There may be none, if cells are finer than doubles. */
static bool point_in_cell(const XpFrame *frame, const int *cell, double *point)
{
    for (int k = 0; k < 3; k++) {
        point[k] = XP_MIN(frame->origin[k] + (cell[k] + 0.5) / frame->scale[k], frame->bounds.hi[k]);
        if (xp_frame_cell(frame, k, xp_frame_map(frame, k, point[k])) != cell[k])
            return false;
    }
    return true;
}

/* Settles each stretch of unmarked cells: by a neighbour that is settled, or else by a test. */
static void fill_row(XpRaster *raster, int y, int z, XpInsideTest *is_inside, void *self)
{
    const XpRasterRow unknown = {~(uint64_t)0, 0};
    XpRasterRow *row = &raster->rows[z * raster->frame.cells[1] + y];
    XpRasterRow south = y ? row[-1] : unknown, below = z ? row[-raster->frame.cells[1]] : unknown;

    for (uint64_t rest = ~row->marked, stretch; rest; rest &= ~stretch) {
        double point[3];

        stretch = rest & ~(rest + (rest & -rest));
        if (stretch & ~(south.marked & below.marked))
            row->inside |= stretch & (south.inside | below.inside) ? stretch : 0;
        else if (point_in_cell(&raster->frame, (int[]){__builtin_ctzll(stretch), y, z}, point))
            row->inside |= is_inside(self, point) ? stretch : 0;
        else
            row->marked |= stretch;
    }
}

XpRaster *xp_raster_build(XpEnv *env, const XpObject *region, XpInsideTest *is_inside, void *self)
{
    XpFrame frame = frame_for(region);
    size_t size = sizeof(XpRaster) + (size_t)frame.cells[1] * frame.cells[2] * sizeof(XpRasterRow);
    XpRaster *raster = memset(xp_carve(env, region->shapes->memos, size), 0, size);

    raster->frame = frame;
    mark_boundary(env, raster, region);
    for (int z = 0; z < frame.cells[2]; z++)
        for (int y = 0; y < frame.cells[1]; y++)
            fill_row(raster, y, z, is_inside, self);
    return raster;
}

bool xp_raster_tells_box(const XpRaster *raster, const XpBox *box, bool *inside)
{
    XpPiece piece = xp_cover_box(&raster->frame, box);
    uint64_t bits = bits_between(piece.first[0], piece.last[0]);

    for (int z = piece.first[2]; z <= piece.last[2]; z++)
        for (int y = piece.first[1]; y <= piece.last[1]; y++) {
            const XpRasterRow *row = &raster->rows[z * raster->frame.cells[1] + y];

            if (row->marked & bits)
                return false;
            *inside = row->inside & bits;
        }
    return true;
}
