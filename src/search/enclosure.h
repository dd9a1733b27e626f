/*
 * Finds what lies in a region of the other side without touching its boundary, by locating one vertex, the anchor, of
 * each connected component.
 */
#ifndef XP_EXEC_ENCLOSURE_H
#define XP_EXEC_ENCLOSURE_H

#include "exec/worker.h"

/* An anchor that lies in or on a region from the other side. */
typedef struct XpEnclosure {
    XpFeaturePair pair;
    bool probe_is_region; /* if not, it has the anchor */
    bool owned;           /* the anchor is inside once it is perturbed */
    uint32_t anchor;      /* the primitive whose first vertex it is */
    XpLocation location;
} XpEnclosure;

static inline const XpFeature *xp_enclosing(const XpEnclosure *e)
{
    return e->probe_is_region ? e->pair.probe : e->pair.build;
}

static inline const XpFeature *xp_enclosed(const XpEnclosure *e)
{
    return e->probe_is_region ? e->pair.build : e->pair.probe;
}

typedef void XpEnclosureVisitor(XpWorker *worker, const XpEnclosure *enclosure);

/* Visits the slice's enclosures, of pairs that are still open. */
void xp_find_enclosures(XpWorker *worker, XpEnclosureVisitor *visit);

#endif
