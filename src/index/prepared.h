/*
 * Prepared geometry: a region, and the structures that speed up questions about it.
 *
 * Each is built on first use, by whichever thread needs it, and is then published here. Once published it never
 * changes, and it holds offsets, not pointers. So the shapes and all that is built on them can be shared, read-only,
 * and only this handle belongs to one process.
 */
#ifndef XP_INDEX_PREPARED_H
#define XP_INDEX_PREPARED_H

#include "base/shared_cache.h"
#include "geom/shapes.h"

typedef struct XpPrepared {
    const XpShapes *shapes;
    const XpObject *object;
    XpArena *arena;         /* for what is built; it lasts as long as the shapes */
    const XpSharedKey *key; /* if the shared cache may keep that for other queries; or NULL */

    /* Each is NULL until it is published. */
    const struct XpRaster *_Atomic raster;           /* index/raster.h */
    const struct XpRayIndex *_Atomic ray_index;      /* index/ray_index.h */
    const struct XpOrientation *_Atomic orientation; /* of a solid: algo/solid/orient.h */
    const struct XpSurface *_Atomic surface;         /* of a solid: algo/arrangement/surface.h */
    const struct XpBoundary *_Atomic boundary;       /* of polygons: algo/mass/area.c */

    _Atomic uint32_t rays; /* about how many have been cast, to judge when a raster pays */
} XpPrepared;

/* Fills a slot, unless another thread was first. Gives what the slot then holds. */
#define XP_PUBLISH(slot, built)                                                                                        \
    ({                                                                                                                 \
        __typeof__(*(slot)) *first_ = NULL, *own_ = (built);                                                           \
        atomic_compare_exchange_strong(&(slot), &first_, own_) ? own_ : first_;                                        \
    })

#endif
