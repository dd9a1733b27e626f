/* Stands for another extension's planner hook, which offers a function's rows in any order, for nothing. */
#include "postgres.h"

#include "fmgr.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void); /* NOLINT(bugprone-reserved-identifier): PostgreSQL's name for it */

static void add_sorted_path(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (entry->rtekind != RTE_FUNCTION || !root->query_pathkeys)
        return;

    Path *scan = create_functionscan_path(root, rel, root->query_pathkeys, NULL);
    Path *path = &create_material_path(rel, scan)->path;

    path->startup_cost = scan->startup_cost;
    path->total_cost = scan->total_cost;
    rel->pathlist = lappend(rel->pathlist, path);
}

void _PG_init(void)
{
    set_rel_pathlist_hook = add_sorted_path;
}
