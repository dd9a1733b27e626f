/*
 * The exact mesh arrangement of any number of solids (Zhou, Grinspun, Zorin and Jacobson), a triangle at a time.
 *
 * The arrangement is never held whole. Each triangle is cut along its contacts with all the others (cuts.h). Each piece
 * then knows the winding number of every solid just in front of it and just behind, and so whether it bounds the
 * result. Those numbers come from one ray, and are carried from piece to piece, and on to neighbouring triangles
 * (labels.h).
 *
 * Invariant: the pieces conform. If a point of an edge that two triangles share is a vertex in one, some third triangle
 * meets that edge there, and so makes it a vertex in the other. So no vertex needs a name: its rounded coordinates are
 * the same wherever it is made, and tiles of triangles can be visited by any threads, in any order.
 */
#ifndef XP_ALGO_ARRANGEMENT_ARRANGEMENT_H
#define XP_ALGO_ARRANGEMENT_ARRANGEMENT_H

#include "algo/arrangement/surface.h"
#include "exact/indirect.h"

/* Which winding numbers are inside. */
typedef enum XpFillRule {
    XP_ENCLOSED, /* those that are not 0 in a solid that `is_wound`, and the odd ones in any other */
    XP_POSITIVE,
    XP_ALL_FACES,   /* no inside at all: every piece is given, and surfaces may be open */
    XP_SHEET_FACES, /* the same, where they are oriented. Faces that lie on one another are all given */
} XpFillRule;

static inline bool xp_has_inside(XpFillRule rule)
{
    return rule < XP_ALL_FACES;
}

/* Where pieces are wanted, by the solids that are columns. One that has a column on just one side never is. */
typedef enum XpMask { XP_ANYWHERE, XP_WITHIN_COLUMNS, XP_BEYOND_COLUMNS } XpMask;

/* A closed surface. */
typedef struct XpSolid {
    const XpShapes *shapes;
    const XpObject *object;
    const XpSurface *surface;
    int weight;
    bool is_passive; /* it cuts and hides the others, but its own pieces are not wanted */
    bool is_column; /* it is the prism over an area in plan. Triangles 2i and 2i + 1 of its walls are a quadrilateral */
} XpSolid;

/* The result is where the weights of the solids that hold a point add up to more than the threshold. */
typedef struct XpBoolean {
    const XpSolid *solids;
    uint32_t count;
    int threshold;
    XpFillRule rule;
    XpMask mask;
} XpBoolean;

/* Or else parity will do, which is quicker to carry. The winding numbers of a simple, wound solid are 0, 1 or -1. */
static inline bool xp_has_signs(const XpBoolean *boolean, uint32_t index)
{
    const XpSolid *solid = &boolean->solids[index];

    return boolean->rule == XP_POSITIVE || (solid->object->is_wound && !xp_surface_is_simple(solid->surface));
}

typedef struct XpSolidTile {
    uint32_t solid, index;
} XpSolidTile;

typedef struct XpArrangement {
    XpBoolean boolean;
    XpBox bounds;                 /* of the result, or more */
    const XpGrid *grid;           /* of the solids' boxes */
    XP_VECTOR(XpSolidTile) tiles; /* that may have pieces, in order */

    /*
     * The triangles of two flats in one plane can each overlap most of the other's. So along this axis, if one is set,
     * they give no pieces. What they would have given is the hole that the others leave in that plane.
     */
    int open_axis;
} XpArrangement;

/* A triangle of the result's boundary. Where faces lie on one another, it comes from the first. */
typedef struct XpPiece {
    const XpFinePoint *corners[3]; /* they turn as its primitive's do */
    uint32_t solid, primitive;
    uint32_t index; /* of that in its tile */
    int sign;       /* 1 if that is outward, and else -1 */
    unsigned
        creases; /* if they are asked for: bit i is set unless the boundary goes on flat past the edge from corner i */
    bool is_whole; /* it is all of its primitive */
    bool is_seed;  /* a ray was cast for its primitive, as for at least one of each patch */
} XpPiece;

typedef struct XpPieceSink {
    void (*take)(void *self, const XpPiece *piece);
    void *self;
    bool wants_creases;
} XpPieceSink;

/* One thread's state. */
typedef struct XpArranger {
    XpEnv *env;
    XpSearch *search;
    XpArena index_arena, surface_arena; /* for those that are not kept */
    struct XpTileScratch *scratch;
} XpArranger;

/* It must stay in place until the environment's arena is cleared. */
void xp_arranger_init(XpArranger *arranger, XpSearch *search);

/* Frees its scratch. It stays ready for use. */
void xp_arranger_release(XpArranger *arranger);

/* Its surface is built on first use. */
XpSolid xp_solid_of(XpArranger *arranger, XpPrepared *prepared, int weight);

/* Of their boxes. */
const XpGrid *xp_solids_grid(XpEnv *env, XpArena *arena, const XpSolid *solids, size_t count);

/* Its index is built in `arena`. The solids must outlast it. */
XpArrangement xp_arrangement_begin(XpEnv *env, XpArena *arena, XpBoolean boolean);
void xp_arrangement_end(XpArrangement *arrangement);

/*
 * Gives the pieces of a tile. They and their order depend only on the solids that meet it, and on the order of those.
 * Returns whether it has left some out, for the open axis.
 */
bool xp_arrangement_visit(XpArranger *arranger, const XpArrangement *arrangement, size_t tile, XpPieceSink sink);

/* Is anything left of the result? It visits tiles until it knows. */
bool xp_boolean_has_volume(XpArranger *arranger, XpBoolean boolean);

#endif
