/* Bad input, in words. A hint advises only what the caller's own function takes. */
#ifndef XP_PG_ERRORS_H
#define XP_PG_ERRORS_H

#include "pg/context.h"

#include "lib/stringinfo.h"

typedef enum XpCaller {
    XP_PLAIN_FUNCTION, /* it takes geometry alone */
    XP_PREDICATE,
    XP_PAIR_FUNCTION,  /* it takes dims */
    XP_TABLE_FUNCTION, /* and keys, and on_error */
} XpCaller;

typedef struct XpFault {
    XpErrorKind error;
    const char *where; /* "the row of a with key ...", "argument b" */
    XpCaller caller;
    int32 srid;
    XpGaps gaps; /* of an open solid */
} XpFault;

_Noreturn void xp_fault_raise(const XpFault *fault, const XpQuery *query, XpSide side);

/* The warnings that a call site has given, as a bit for each XpErrorKind. It gives each once. */
typedef unsigned XpWarned;

/* Of solids that were capped, or nearly closed. */
void xp_warn_gaps(XpWarned *warned, XpErrorKind error, int64 count, const char *names);

/* If `solids` names a side that has no faces. `types` are those of each side's chains. */
void xp_warn_if_no_faces(XpWarned *warned, const XpQuery *query, const unsigned *types);

/* Some rows or objects, and the names of the first few. */
typedef struct XpNameList {
    int64 count;
    StringInfoData names;
} XpNameList;

/* What a table function has to say when it is done. */
typedef struct XpErrorLog {
    bool skip;
    XpNameList skipped, capped, nearly_closed;
} XpErrorLog;

void xp_error_log_init(XpErrorLog *log, bool skip);

/* Raises an error for the row, or notes it. */
void xp_error_log_add(XpErrorLog *log, XpFault fault, const XpQuery *query, XpSide side);
void xp_error_log_add_result(XpErrorLog *log, const XpResult *result, const XpQuery *query);
void xp_error_log_warn(const XpErrorLog *log, XpWarned *warned);

#endif
