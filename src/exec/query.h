/* What a call asks for, and the rows that it gets. */
#ifndef XP_EXEC_QUERY_H
#define XP_EXEC_QUERY_H

#include "io/read.h"
#include "engine/device.h"

typedef enum XpOperation { XP_CONTACTS, XP_PAIRS, XP_LOCATE, XP_INTERVALS, XP_OVERLAY } XpOperation;
typedef enum XpSide { XP_A, XP_B } XpSide;

/* Beside a bit for each side: on both sides, closed faces enclose a volume and open ones do not. */
#define XP_SOLIDS_AUTO 4U

typedef struct XpQuery {
    XpOperation operation;
    XpSpace space;
    unsigned solids;   /* a bit for each side whose faces enclose a volume, if the operation leaves that open */
    XpSide build_side; /* the other side probes it */
    bool self;         /* one input is both sides */
    uint32_t quota;    /* of pairs: a probing object needs no more than so many; 0 for all */
    XpSimd simd;
    int grid_cells;
} XpQuery;

static inline XpRole xp_query_role(const XpQuery *query, XpSide side)
{
    XpOperation operation = query->operation;
    bool if_closed = query->solids == XP_SOLIDS_AUTO;
    bool named = query->self || if_closed ? query->solids : query->solids >> side & 1;

    if (operation == XP_CONTACTS || operation == XP_PAIRS)
        return (XpRole){.types = XP_ANY_TYPE,
                        .measures = operation == XP_CONTACTS && (side == XP_A || query->self),
                        .solid = query->space.dims == 3 && named,
                        .if_closed = if_closed};
    if (operation == XP_OVERLAY || side == XP_B)
        return (XpRole){.types = XP_AREAS,
                        .solid = query->space.dims == 3,
                        .interior_only = operation == XP_OVERLAY && query->space.dims == 2};
    return (XpRole){.types = operation == XP_LOCATE ? XP_POINT : XP_LINE, .measures = operation == XP_INTERVALS};
}

/* Can the side have polygons or solids? */
bool xp_query_has_regions(const XpQuery *query, XpSide side);

/* Is there work for an engine? Only the overlay of solids pairs its triangles by other means. */
static inline bool xp_query_searches(const XpQuery *query)
{
    return query->operation != XP_OVERLAY || query->space.dims == 2;
}

static inline XpSide xp_other_side(XpSide side)
{
    return side == XP_A ? XP_B : XP_A;
}

/*
 * A row of results, or a problem with the object whose key comes first. The meaning of the fields:
 *
 *   operation   parts            label        flags          values
 *   contacts    a_part, b_part   XpKind                      measure
 *   locate      a_part           XpLocation   owner
 *   intervals   a_line                        starts, ends   from, to, length
 *   overlay                                                  size, two fractions
 *   a problem   SRID, edge uses  XpSide                      share of caps; the points are an edge of a gap
 *
 * A value that is NaN, and a part that is 0, are NULL.
 */
typedef struct XpResult {
    XpKey keys[2]; /* by side; their text lasts until the result has been delivered */
    size_t size;   /* with the points */
    int32_t primitives[2];
    uint32_t point_count;
    uint8_t error, label;
    bool flags[2];
    double values[3];
    double points[];
} XpResult;

/* Results, one after another. */
typedef struct XpOutput {
    XpBytes bytes;
    void (*drain)(struct XpOutput *self, XpEnv *env); /* called when it is full, to empty it */
} XpOutput;

typedef void XpSink(void *self, const XpResult *result);

/* Adds a result with room for its points, and all else zero. It stays in place until the next is added. */
XpResult *xp_output_add(XpEnv *env, XpOutput *output, const XpObject *a, const XpObject *b, size_t point_count);

/* Passes each result on, and empties the output. */
void xp_output_deliver(XpEnv *env, XpOutput *output, XpSink *sink, void *self);

#endif
