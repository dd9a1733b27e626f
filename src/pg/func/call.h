/* What a value function keeps in fn_extra, and how it turns its arguments into objects, in the backend's workspace. */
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
    bool caches_late;  /* an argument is kept only once it has come twice */
    unsigned types[2]; /* of all the chains that each argument has had */
    XpWarned warned;
} XpCall;

/* A geometry argument. */
typedef struct XpOperand {
    XpSide side;
    XpRole role;
    const char *name;
    Datum datum;
    const struct varlena *expanded; /* or NULL if that has not been needed */
    XpStoredGeometry packed;        /* in its place, for a large TIN; else it has no bytes */
    XpNamedValue named;             /* its cache is NULL if it has no name, or that has not been needed */
    XpHeader header;
    XpEntry *entry;       /* or NULL if it is small */
    const XpChunk *chunk; /* of one object */
    unsigned types;       /* of its chains, if it was read beside others */
} XpOperand;

/* Starts a call of an operation. `dims` is 0 if the arguments decide. */
XpCall *xp_call_enter(FunctionCallInfo fcinfo, XpCaller caller, const XpOp *op, int dims, unsigned solids);

/* Starts a call that only decodes its arguments, with xp_call_read_one. */
static inline XpCall *xp_call_enter_plain(FunctionCallInfo fcinfo, int dims)
{
    return xp_call_enter(fcinfo, XP_PLAIN_FUNCTION, NULL, dims, 0);
}

static inline XpEnv *xp_call_env(const XpCall *call)
{
    return &call->work->exec->env;
}

static inline void xp_call_leave(XpCall *call)
{
    call->work->busy = false;
}

/* The steps of the next function: reads the headers of the first two arguments, and decodes one that is not empty. */
void xp_call_open_pair(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operands);
void xp_call_decode(XpCall *call, XpOperand *operand);

/* Reads the header of one of those alone. */
void xp_call_open(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operand, XpSide side);

/* A short way, for an argument that the last call had too: its entry, as that call left it. Otherwise NULL. */
XpEntry *xp_call_recall(XpCall *call, FunctionCallInfo fcinfo, XpSide side);

/* Decodes the first argument alone, as side a. Returns false if it is empty. */
bool xp_call_read_first(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operand);

/* Decodes the first two arguments. Returns false if either is empty. */
bool xp_call_read_pair(XpCall *call, FunctionCallInfo fcinfo, XpOperand *operands);

XpHeader xp_call_read_header(XpCall *call, Datum geometry, const char *name);

/*
 * Decodes an argument, past the cache, as an object of those types that is yet to be ended. It lasts until the next.
 * Returns NULL if it is empty.
 */
XpShapes *xp_call_read_one(XpCall *call, Datum geometry, unsigned types, const char *name);

/* The same in any role. */
XpShapes *xp_call_read_as(XpCall *call, Datum geometry, XpRole role, const char *name);

/*
 * The same in its own side's scratch, once the call's space is settled. It is read in so many dimensions, or with 0 in
 * those that it has. With no SRID it is taken to have the call's. Set the operand up to its `datum`.
 */
XpShapes *xp_call_read_beside(XpCall *call, XpOperand *operand, int dims);

/* The same for faces, which are welded if they are many. */
XpShapes *xp_call_read_mesh(XpCall *call, Datum geometry, const char *name);

/* The same for one point. Returns false if it is empty. */
bool xp_call_read_point(XpCall *call, Datum geometry, const char *name, double *point);

/* Ends it as a solid, with the usual warning or error for its gaps. */
void xp_call_end_solid(XpCall *call, const char *name);

/* Runs the operation on the pair. */
void xp_call_join(XpCall *call, const XpOperand *operands, void (*take_result)(void *self, const XpResult *result),
                  void *self);

#endif
