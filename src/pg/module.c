/* Loading starts neither threads nor CUDA, so the library may be preloaded, and need not be. */
#include "pg/func/table.h"
#include "pg/cache_handle.h"
#include "pg/plan/planner.h"
#include "pg/settings.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void); /* NOLINT(bugprone-reserved-identifier): PostgreSQL's name for it */

void _PG_init(void)
{
    xp_settings_define();
    xp_cache_handle_install();
    xp_planner_install();
    xp_function_scan_install();
}
