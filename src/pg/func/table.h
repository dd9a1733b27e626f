/* The table functions, and the scan that can stream their rows. */
#ifndef XP_PG_FUNC_TABLE_H
#define XP_PG_FUNC_TABLE_H

#include "pg/compat.h"

#include "exec/op.h"

/* The operation of a table function, by its address; NULL for any other function. */
const XpOp *xp_table_function_op(PGFunction function);

void xp_function_scan_install(void);

#endif
