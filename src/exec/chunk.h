/* The objects of one batch of rows: their shapes, and what this query knows about each. */
#ifndef XP_EXEC_CHUNK_H
#define XP_EXEC_CHUNK_H

#include "index/prepared.h"
#include "index/primitive_ref.h"

typedef struct XpKey {
    int64_t id;       /* the key itself, if it is an integer */
    const char *text; /* or else this, which has no terminator */
    uint32_t length;
} XpKey;

#define XP_NO_ATTRIBUTE SIZE_MAX

/* The columns that were read with a row, as the operation listed them. NULL is NaN. */
typedef struct XpAttributes {
    size_t count;
    double at[];
} XpAttributes;

static inline size_t xp_attributes_size(size_t count)
{
    return count ? sizeof(XpAttributes) + count * sizeof(double) : 0;
}

/* An object with its key and attributes. It has only those, and its ordinal, until its chunk is linked. */
typedef struct XpFeature {
    XpKey key;
    uint64_t ordinal;               /* its position in the pass */
    const XpAttributes *attributes; /* of its first row; or NULL */
    const XpShapes *shapes;
    const XpObject *object;
    XpPrepared *region; /* NULL if it is none */
} XpFeature;

/* What is known of a chunk that is one value with a name in the shared cache. */
typedef struct XpSoleObject {
    XpSharedKey key;      /* its cache is NULL for any other chunk */
    XpPrimitiveRefs runs; /* the cache's or the chunk's; none if they have not been made */
    XpBox extent;
    bool is_as_stored; /* as in XpPrepared */
} XpSoleObject;

/* All zeroes is an empty chunk. */
typedef struct XpChunk {
    XpShapes shapes;
    XP_VECTOR(XpFeature) features; /* by object */
    XP_VECTOR(XpPrepared) regions; /* and the mesh */
    XpPrepared *mesh;              /* if it is one: its region, or the like for a surface */
    bool has_only_points;          /* like those, it is set when it is linked */
    XpSoleObject sole;
    XpPrimitiveRefs runs; /* for that */
    bool is_view;         /* its shapes are in the cache */
    XpShapes saved;       /* restored when the view is released */
} XpChunk;

int xp_key_compare(const XpKey *a, const XpKey *b);

/* Empties it, and keeps its memory. */
void xp_chunk_reset(XpChunk *chunk, int dims);
void xp_chunk_release(XpChunk *chunk);

/* Swaps its shapes for a view, until it is reset or its object is emptied. */
void xp_chunk_view(XpChunk *chunk, XpShapes view);

/* Leaves its last object with nothing that came after `start`, and ended. */
void xp_chunk_empty_last(XpChunk *chunk, XpShapesMark start);

/* Once all objects are ended: points each feature at its own. What is prepared for them later goes in `arena`. */
void xp_chunk_link(XpEnv *env, XpChunk *chunk, XpArena *arena);

/* Makes `copy` a linked chunk in `arena`, on frozen shapes or the same view. It needs no release. */
void xp_chunk_freeze(XpEnv *env, XpArena *arena, const XpChunk *chunk, XpChunk *copy);

/* A box that holds it, if one is at hand; else NULL. */
static inline const XpBox *xp_chunk_extent(const XpChunk *chunk)
{
    return chunk->sole.key.cache ? &chunk->sole.extent : chunk->mesh ? &chunk->mesh->object->box : NULL;
}

/* The feature that a primitive belongs to. */
static inline const XpFeature *xp_chunk_feature(const XpChunk *chunk, uint32_t primitive)
{
    return &chunk->features.at[xp_primitive_chain(&chunk->shapes, primitive)->object];
}

#endif
