/* What a value function keeps from call to call, and how it turns its arguments into shapes. */
#ifndef XP_SITE_H
#define XP_SITE_H

#include "pg/cache.h"

typedef struct XpSite {
    XpCall *call;
    XpQuery query;
    XpTask task;
    XpCache cache;
    XpShapes scratch[2];
    XpHeap memos;  /* of the scratch shapes */
    XpIndex small; /* of a value that is not cached */
    XpOutput output;
    XpSink *sink;
    void *sink_self;
    bool constant[2];
    bool busy; /* still set at the next call if an error left things half done */
    bool space_settled, warned;
} XpSite;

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
XpSite *xp_site_enter(FunctionCallInfo fcinfo, XpOperation operation, int dims, unsigned solids);

static inline void xp_site_leave(XpSite *site)
{
    site->busy = false;
}

/* Decodes the first two arguments. Returns false if either is empty. */
bool xp_site_read_pair(XpSite *site, FunctionCallInfo fcinfo, XpOperand *operands);

/* Decodes one more argument, past the cache, as an object that is yet to be ended. Returns NULL if it is empty. */
XpShapes *xp_site_read_one(XpSite *site, Datum geometry, XpSide side, const char *name);

/* Ends it, with the usual warning or error for a solid's gaps. */
void xp_site_end_object(XpSite *site, XpSide side, const char *name);

/* Runs the site's operation on the pair. */
void xp_site_join(XpSite *site, XpOperand *operands, XpSink *sink, void *self);

#endif
