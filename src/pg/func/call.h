/* A call site of a value function, and how it turns its arguments into shapes, in the backend's workspace. */
#ifndef XP_PG_FUNC_CALL_H
#define XP_PG_FUNC_CALL_H

#include "pg/errors.h"
#include "pg/cache/workspace.h"

typedef struct XpCall {
    XpWorkspace *work;
    XpQuery query;
    XpCaller caller;
    XpBookmark bookmarks[2];
    bool constant[2];
    bool space_settled;
    unsigned types[2]; /* of all the chains that each argument has had */
    XpWarned warned;
} XpCall;

/* A geometry argument. */
typedef struct XpOperand {
    XpSide side;
    const char *name;
    Datum datum;
    const struct varlena *expanded; /* or NULL if that has not been needed */
    XpHeader header;
    XpEntry *entry; /* or NULL if it is small */
    const XpShapes *shapes;
} XpOperand;

/* Starts a call. `dims` is 0 if the arguments decide. */
XpCall *xp_call_enter(FunctionCallInfo fcinfo, XpOperation operation, int dims, unsigned solids);

static inline void xp_call_leave(XpCall *call)
{
    call->work->busy = false;
}

/* Decodes the first two arguments. Returns false if either is empty. */
bool xp_call_read_pair(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operands);

/* Decodes one more argument, past the cache, as an object that is yet to be ended. Returns NULL if it is empty. */
XpShapes *xp_call_read_one(XpCall *call, Datum geometry, XpSide side, const char *name);

/* Ends it, with the usual warning or error for a solid's gaps. Returns the warning. */
XpErrorKind xp_call_end_object(XpCall *call, XpSide side, const char *name);

/* Runs the site's operation on the pair. */
void xp_call_join(XpCall *call, XpOperand *operands, XpSink *sink, void *self);

#endif
