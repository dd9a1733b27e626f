/* Fetches ahead for xp_region_locate. Nothing here can affect a result. */
#include "solid/raster.h"
#include "solid/region.h"

#define LINE 64
#define MAX_RUNS (4 * XP_SOUNDINGS)

#define EACH_SOUNDING(s) for (XpSounding *s = soundings; s < soundings + count; s++)

XP_INLINE void fetch(const void *start, size_t bytes)
{
    for (size_t offset = 0; offset < bytes; offset += LINE)
        __builtin_prefetch((const char *)start + offset);
    __builtin_prefetch((const char *)start + bytes - 1);
}

/* Returns how many are left that need a ray, and have columns for it. */
XP_INLINE size_t fetch_rasters(XpSounding *soundings, size_t count, int dims)
{
    size_t left = 0;
    bool inside;

    EACH_SOUNDING (s)
        if (s->region->memo[XP_MEMO_RASTER])
            fetch(((const XpRaster *)s->region->memo[XP_MEMO_RASTER])->frame.origin, LINE);
    EACH_SOUNDING (s)
        if (s->region->memo[XP_MEMO_RASTER])
            __builtin_prefetch(xp_raster_row(s->region->memo[XP_MEMO_RASTER], s->point, dims));
    EACH_SOUNDING (s) {
        const XpRaster *raster = s->region->memo[XP_MEMO_RASTER];

        soundings[left] = *s;
        left += s->region->memo[XP_MEMO_COLUMNS] && !(raster && xp_raster_tells(raster, s->point, dims, &inside));
    }
    return left;
}

static void fetch_cells(XpSounding *soundings, size_t count, int dims)
{
    size_t cells[XP_SOUNDINGS];

    /* A grid, its top node and that node's starts are carved in turn, and so mostly lie together. */
    EACH_SOUNDING (s)
        fetch(s->region->memo[XP_MEMO_COLUMNS], sizeof(XpGrid) + sizeof(XpNode));
    EACH_SOUNDING (s) {
        const XpNode *node = ((const XpGrid *)s->region->memo[XP_MEMO_COLUMNS])->root;

        cells[s - soundings] = node ? xp_frame_locate(&node->frame, s->point, dims - 1) : 0;
        if (node)
            __builtin_prefetch(&node->starts[cells[s - soundings]]);
    }
    EACH_SOUNDING (s) {
        const XpNode *node = ((const XpGrid *)s->region->memo[XP_MEMO_COLUMNS])->root;
        XpCell cell = node ? xp_node_cell(node, cells[s - soundings], dims) : (XpCell){0};

        if (cell.count && cell.count <= XP_CROWD)
            fetch(cell.bounds, cell.count * (2 * dims + 1) * sizeof(float));
    }
}

static void fetch_runs(XpLocator *l, XpSounding *soundings, size_t count, int dims)
{
    const XpItem *runs[MAX_RUNS];
    size_t run_count = 0;

    EACH_SOUNDING (s) {
        const XpGrid *columns = s->region->memo[XP_MEMO_COLUMNS];

        xp_grid_stab(l->env, columns, s->point, &l->found);
        for (size_t i = 0; i < l->found.items.count && run_count < MAX_RUNS; i++)
            fetch(runs[run_count++] = &columns->items[l->found.items.at[i]], sizeof(XpItem));
    }
    for (size_t i = 0; i < run_count; i++)
        __builtin_prefetch(runs[i]->shapes->parts.at + runs[i]->first);
    for (size_t i = 0; i < run_count; i++) {
        fetch(xp_part_points(runs[i]->shapes, runs[i]->first),
              (dims == 2 ? 2 * runs[i]->count + 2 : 9 * runs[i]->count) * sizeof(double));
        fetch(runs[i]->shapes->parts.at + runs[i]->first, runs[i]->count * sizeof(XpPart));
        __builtin_prefetch(xp_part_chain(runs[i]->shapes, runs[i]->first));
    }
}

void xp_region_prefetch(XpLocator *locator, XpSounding *soundings, size_t count)
{
    EACH_SOUNDING (s)
        fetch(s->region, sizeof *s->region);

    int dims = count ? soundings->region->shapes->dims : 0;

    count = dims == 2 ? fetch_rasters(soundings, count, 2) : fetch_rasters(soundings, count, 3);
    fetch_cells(soundings, count, dims);
    fetch_runs(locator, soundings, count, dims);
}
