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

/* Where an input error was met, and what that function takes there. */
typedef struct XpErrorSource {
    const char *name; /* "the row of a with key ...", "argument b" */
    XpCaller caller;
    const XpQuery *query;     /* a plain function's has no operation */
    unsigned types;           /* that have a meaning */
    const char *key_argument; /* of a table function */
} XpErrorSource;

static inline const char *xp_argument_name(XpSide side)
{
    return side == XP_A ? "the first argument" : "the second argument";
}

const char *xp_edge_text(const double *ends);
const char *xp_place_text(const double *point, int dims);

_Noreturn void xp_raise_input_error(const XpInputError *error, const XpErrorSource *source);

/* The warnings that a call site has given, as a bit for each XpErrorKind. It gives each once. */
typedef unsigned XpWarned;

/* Of solids that were capped, reach beyond a block model, enclose nothing or cross themselves. */
void xp_warn_of_input(XpWarned *warned, XpErrorKind kind, int64 count, const char *names);

/* Raises it, or if it is only a warning gives that. */
void xp_report_input_error(XpWarned *warned, const XpInputError *error, const XpErrorSource *source);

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
    XpNameList skipped, warnings[XP_NO_FACES - XP_CAPPED_SOLID];
} XpErrorLog;

void xp_error_log_init(XpErrorLog *log, bool skip);

/* Raises an error for the row, or notes it. Without a `name`, it is named by its key. */
void xp_error_log_add(XpErrorLog *log, const XpQuery *query, const XpBadRow *row, const char *name);
void xp_error_log_warn(const XpErrorLog *log, XpWarned *warned);

#endif
