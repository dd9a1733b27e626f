/* gpu_locate: the points of a that are in or on each region of b. */
#include "search/enclosure.h"
#include "ops/list.h"

typedef struct Row {
    XpResult head;
    uint32_t a_part;
    uint8_t location;
    bool owner;
} Row;

static const XpColumn columns[] = {
    {XP_NUMBER_COLUMN, offsetof(Row, a_part), NULL},
    {XP_WORD_COLUMN, offsetof(Row, location), xp_location_names},
    {XP_BOOL_COLUMN, offsetof(Row, owner), NULL},
};

static void emit(XpWorker *worker, const XpEnclosure *e)
{
    if (worker->query->only_interior && e->location != XP_INTERIOR)
        return;

    Row *row = xp_worker_emit(worker, e->pair.probe, e->pair.build, 0);

    row->a_part = worker->slice.chunk->shapes.primitives.at[e->anchor].number;
    row->location = e->location;
    row->owner = e->owned;
}

static size_t run(XpWorker *worker)
{
    XP_ASSERT(worker->query->build_side == XP_B);
    xp_find_enclosures(worker, emit);
    return 0;
}

const XpOp xp_locate_op = {
    .name = "locate",
    .roles = {{.types = XP_POINT}, {.types = XP_AREAS, .solid = true}},
    .order_hint = "The points come first, then the polygons or solids.",
    .grouping = {XP_NEVER_GROUP, XP_ALWAYS_GROUP},
    .access_2d = XP_BY_RAYS,
    .access_3d = XP_BY_RAYS,
    .run = run,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
