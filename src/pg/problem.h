/* Bad input, in words. */
#ifndef XP_PROBLEM_H
#define XP_PROBLEM_H

#include "pg/call.h"

#include "lib/stringinfo.h"

typedef struct XpFault {
    XpProblem problem;
    const char *where; /* "the row of a with key ...", "argument b" */
    int32 srid;
    const double *edge; /* of an open solid */
    double cap_share;
    bool skippable; /* the caller has on_error */
} XpFault;

_Noreturn void xp_fault_raise(const XpFault *fault, const XpQuery *query, XpSide side);

/* What a table function has skipped and capped so far. */
typedef struct XpComplaints {
    bool skip;
    int64 skipped, capped;
    StringInfoData skipped_names, capped_names;
} XpComplaints;

void xp_complaints_init(XpComplaints *complaints, bool skip);

/* Raises an error for the row, or notes it. */
void xp_complaints_add(XpComplaints *complaints, XpFault fault, const XpQuery *query, XpSide side);
void xp_complaints_add_result(XpComplaints *complaints, const XpResult *result, const XpQuery *query);
void xp_complaints_warn_skipped(const XpComplaints *complaints);

/* Warns unless *warned, which it sets. */
void xp_warn_capped(bool *warned, int64 count, const char *names);

#endif
