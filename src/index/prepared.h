/*
 * Prepared geometry: a region or a mesh, and the structures that speed up questions about it.
 *
 * Each is built on first use, by whichever thread needs it, and is then published here. Once published it never
 * changes, and it holds offsets, not pointers. So the shapes and all that is built on them can be shared, read-only,
 * and only this handle belongs to one process.
 */
#ifndef XP_INDEX_PREPARED_H
#define XP_INDEX_PREPARED_H

#include "base/pool.h"
#include "base/shared_cache.h"
#include "index/primitive_ref.h"

typedef struct XpPrepared {
    const XpShapes *shapes;
    const XpObject *object;
    XpArena *arena;              /* for what is built; it lasts as long as the shapes */
    const XpSharedKey *key;      /* if the shared cache may keep that for other queries; or NULL */
    const XpPrimitiveRefs *runs; /* of all its primitives, if they are at hand; or NULL */
    bool is_as_stored;           /* its primitives are those of its row, whatever its role */

    /* Each is NULL until it is published. */
    const struct XpRaster *_Atomic raster;           /* index/raster.h */
    const struct XpRayIndex *_Atomic ray_index;      /* index/ray_index.h */
    const struct XpOrientation *_Atomic orientation; /* of a solid: algo/solid/orient.h */
    const struct XpMeshTree *_Atomic tree;           /* of a mesh: index/mesh_tree.h */
    const XpShapes *_Atomic soup;                    /* of a solid: its shapes unwelded, as arrangements take them */
    const struct XpSurface *_Atomic surface;         /* of a solid: algo/arrangement/surface.h */
    const struct XpPlanRaster *_Atomic plan_raster;  /* of a mesh: index/plan_raster.h */
    const struct XpSheet *_Atomic sheet;             /* of a mesh: algo/sheet/sheet.h */
    const struct XpBoundary *_Atomic boundary;       /* of polygons: algo/mass/area.c */

    XpOnce has_tree;
    _Atomic uint32_t rays, tree_rays; /* about how many have been cast, to judge when a raster or a ray index pays */
    _Atomic uint32_t plan_points;     /* the same for a plan raster */
} XpPrepared;

/* The argument of what builds one of those once. */
typedef struct XpPreparing {
    XpEnv *env;
    XpPrepared *prepared;
} XpPreparing;

/* A tree depends on the triangles alone, so all the roles that leave those as they are share one. */
static inline XpSharedKey xp_prepared_key(const XpPrepared *p, uint32_t kind)
{
    XpSharedKey key = *p->key;

    key.kind = kind == XP_TREE_ENTRY && p->is_as_stored ? kind : key.kind | kind;
    return key;
}

/* What an earlier query has built, or NULL; and the way to leave it for later ones. */
static inline const void *xp_prepared_find(const XpPrepared *p, uint32_t kind)
{
    return p->key ? xp_shared_find((XpSharedKey[]){xp_prepared_key(p, kind)}) : NULL;
}

static inline void xp_prepared_keep(const XpEnv *env, const XpPrepared *p, uint32_t kind, const void *built,
                                    size_t size)
{
    if (p->key)
        xp_shared_put(env, (XpSharedKey[]){xp_prepared_key(p, kind)}, &(struct iovec){(void *)built, size}, 1, false);
}

/* Fills a slot, unless another thread was first. Gives what the slot then holds. */
#define XP_PUBLISH(slot, built)                                                                                        \
    ({                                                                                                                 \
        __typeof__(*(slot)) *first_ = NULL, *own_ = (built);                                                           \
        atomic_compare_exchange_strong(&(slot), &first_, own_) ? own_ : first_;                                        \
    })

#endif
