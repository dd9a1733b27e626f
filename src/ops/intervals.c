/* gpu_intervals: the longest intervals of each line of a that are in or on each region of b. */
#include "search/stretches.h"
#include "ops/list.h"

typedef struct Row {
    XpResult head;
    uint32_t a_line;
    bool starts_inside, ends_inside;
    double from_measure, to_measure, length;
    double points[];
} Row;

static const XpColumn columns[] = {
    {XP_NUMBER_COLUMN, offsetof(Row, a_line), NULL},      {XP_FLOAT_COLUMN, offsetof(Row, from_measure), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, to_measure), NULL},   {XP_FLOAT_COLUMN, offsetof(Row, length), NULL},
    {XP_BOOL_COLUMN, offsetof(Row, starts_inside), NULL}, {XP_BOOL_COLUMN, offsetof(Row, ends_inside), NULL},
    {XP_LINE_COLUMN, offsetof(Row, points), NULL},
};

static void emit(XpWorker *worker, const XpStretch *stretch)
{
    double length = xp_narrow(worker->env, stretch->length);
    Row *row = xp_stretch_emit(worker, stretch, stretch->line->has_m);

    row->a_line = stretch->line->ordinal;
    row->starts_inside = stretch->ends[0].is_line_end;
    row->ends_inside = stretch->ends[1].is_line_end;
    row->from_measure = stretch->ends[0].measure;
    row->to_measure = stretch->ends[1].measure;
    row->length = length;
}

static size_t run(XpWorker *worker)
{
    return xp_find_stretches(worker, emit);
}

static bool shows_contact(const XpResult *row)
{
    return !((const Row *)row)->starts_inside || !((const Row *)row)->ends_inside;
}

const XpOp xp_intervals_op = {
    .name = "intervals",
    .roles = {{.types = XP_LINE, .measures = true}, {.types = XP_AREAS, .solid = true}},
    .needs_one_unit = true,
    .order_hint = "The lines come first, then the polygons or solids.",
    .grouping = {XP_NEVER_GROUP, XP_ALWAYS_GROUP},
    .state_size = sizeof(XpStretches),
    .run = run,
    .release = xp_stretches_release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
    .shows_contact = shows_contact,
};
