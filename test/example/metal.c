/*
 * A whole operation in one file, to copy from: it has an argument of its own, and reads a column of each side.
 * Only the tests' build has it. test/sql/example.sql declares it in SQL.
 *
 * example_metal: for each sample of a that reaches a cut-off, and each body of b that holds it, grade times density.
 */
#include "exec/arguments.h"
#include "ops/list.h"
#include "search/enclosure.h"

typedef struct Parameters {
    double cutoff;
    size_t grade, density; /* among the attributes of a and of b */
} Parameters;

typedef struct Row {
    XpResult head;
    double metal;
} Row;

static const XpColumn columns[] = {{XP_FLOAT_COLUMN, offsetof(Row, metal), NULL}};

static void parse(XpArguments *arguments, XpQuery *query)
{
    Parameters *p = query->parameters;

    p->grade = xp_attribute_argument(arguments, "grade", XP_A);
    p->density = xp_attribute_argument(arguments, "density", XP_B);
    p->cutoff = xp_number_argument(arguments, "cutoff", 0);
    if (!(p->cutoff >= 0))
        xp_refuse(arguments, "Use 0 for all samples.", "cutoff must not be negative, and is %g", p->cutoff);
}

static void emit(XpWorker *worker, const XpEnclosure *e)
{
    const Parameters *p = worker->query->parameters;
    double grade = e->pair.probe->attributes->at[p->grade];

    if (grade >= p->cutoff) {
        Row *row = xp_worker_emit(worker, e->pair.probe, e->pair.build, 0);

        row->metal = grade * e->pair.build->attributes->at[p->density];
    }
}

static size_t run(XpWorker *worker)
{
    xp_find_enclosures(worker, emit);
    return 0;
}

const XpOp xp_example_op = {
    .name = "example",
    .parameters_size = sizeof(Parameters),
    .parse = parse,
    .roles = {{.types = XP_POINT}, {.types = XP_AREAS, .solid = true}},
    .grouping = {XP_NEVER_GROUP, XP_ALWAYS_GROUP},
    .access_2d = XP_BY_RAYS,
    .access_3d = XP_BY_RAYS,
    .run = run,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
