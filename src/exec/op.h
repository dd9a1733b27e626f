/*
 * An operation, as the rest of xpred sees it: what it makes of its input, what it needs indexed, how it is run, and the
 * columns of its rows. Each is one file in src/ops.
 */
#ifndef XP_EXEC_OP_H
#define XP_EXEC_OP_H

#include "exec/chunk.h"
#include "io/read.h"

struct XpArguments;
struct XpQuery;
struct XpSink;
struct XpWorker;

typedef enum XpSide { XP_A, XP_B } XpSide;

static inline XpSide xp_other_side(XpSide side)
{
    return side == XP_A ? XP_B : XP_A;
}

/* The first member of every operation's row type. If a row has a geometry, its points are the last. */
typedef struct XpResult {
    XpKey keys[2]; /* by side; their text lasts until the result has been delivered */
    uint32_t size; /* of the whole row, with its points */
    uint32_t point_count : 31;
    uint32_t has_m : 1; /* each point is followed by its M */
} XpResult;

/* The first member instead, if the operation ranks the objects of b for each of a. */
typedef struct XpRankedResult {
    XpResult head;
    uint64_t ordinal; /* of a's object */
    double score;     /* a row that ranks later has no less */
    uint32_t rank;
} XpRankedResult;

#define XP_NULL_INTEGER INT32_MIN

typedef enum XpColumnType {
    XP_NUMBER_COLUMN,  /* uint32_t, counted from 1; 0 is NULL */
    XP_INTEGER_COLUMN, /* int32_t; XP_NULL_INTEGER is NULL */
    XP_BIGINT_COLUMN,  /* int64_t */
    XP_FLOAT_COLUMN,   /* double; NaN is NULL */
    XP_BOOL_COLUMN,    /* bool */
    XP_WORD_COLUMN,    /* uint8_t, an index into `words` */
    XP_LINE_COLUMN,    /* double[], the vertices of a line */
    XP_CONVEX_COLUMN,  /* double[], the corners of a point, a segment or a convex polygon; none is NULL */
} XpColumnType;

typedef struct XpColumn {
    XpColumnType type;
    size_t offset; /* in the row type */
    const char *const *words;
} XpColumn;

/* A row begins with the keys of a and b as text, and then as integers. These are bits for those columns. */
#define XP_TEXT_OF(side) (1U << (side))
#define XP_ID_OF(side) (4U << (side))
#define XP_KEYS_OF(side) (XP_TEXT_OF(side) | XP_ID_OF(side))
#define XP_ALL_KEYS 15U

/* The arguments that give a side. */
typedef struct XpSideNames {
    const char *relation, *key;
    const char *query; /* or NULL */
} XpSideNames;

/* What an operation looks for on the build side, besides the boxes of regions, which are always indexed. */
typedef enum XpAccess {
    XP_BY_PRIMITIVES, /* those that meet the probe's, and anchors within its regions. An engine does the first. */
    XP_BY_RAYS,       /* the regions around points. So the build side is always b. */
    XP_BY_BOXES,      /* nothing else, and so there is no work for an engine */
    XP_ALONE,         /* there is no side a: the objects of b probe an empty build side */
    XP_BY_DISTANCE,   /* the primitives near the probe's, and anchors as for the first */
    XP_BY_SAMPLES,    /* the samples near a point. The build side is b, as a sample set; see exec/samples.h. */
} XpAccess;

/* When the rows of a side that share a key must be gathered into one object, which may take a sort. */
typedef enum XpGrouping {
    XP_ALWAYS_GROUP,
    XP_GROUP_FOR_REGIONS, /* only in a self-join, or if either side may have regions */
    XP_NEVER_GROUP,       /* each result comes from one row of it */
    XP_RANK_KEYS,         /* never. But a key that is text has its rank as its id, which takes a sort. */
} XpGrouping;

typedef struct XpOp {
    const char *name;

    /* Its own arguments, if any. `parse` checks them, and fills in the query's `parameters`, which start as zeroes. */
    size_t parameters_size;
    void (*parse)(struct XpArguments *arguments, struct XpQuery *query);

    /* Its input. */
    const XpSideNames *side_names; /* by side; or NULL for a, a_key, a_query and so on */
    XpRole roles[2];               /* by side. If it has a `solids` argument, that adds to them. */
    bool is_symmetric;             /* one input may be both sides */
    const char *order_hint;        /* if not, a sentence that tells the user which comes first */
    bool is_only_3d;               /* it has no `dims` argument */
    bool needs_one_unit;           /* in 3D its results combine horizontal and vertical lengths */
    XpGrouping grouping[2];        /* by side */
    XpAccess access_2d, access_3d;

    /* If its query has a `k`: orders two rows of one object, from different passes. See pg/join/ranking.h. */
    XpOrder *rank_order;

    /* Each worker has a state for it, which starts as zeroes, and lasts from one slice to the next. */
    size_t state_size;
    /* Joins the worker's slice. Returns how many records it had to keep, by which the next slice is sized. */
    size_t (*run)(struct XpWorker *worker);
    void (*release)(void *state); /* NULL if there is nothing to free */
    /* On the leader, when all has been run: gives the rows of an operation that sums. May be NULL. */
    void (*conclude)(const struct XpQuery *query, const struct XpSink *sink);

    /* Its output: the keys, and then its own columns. */
    unsigned omitted_keys;
    size_t row_size;
    const XpColumn *columns;
    size_t column_count;
    bool (*shows_contact)(const XpResult *row); /* does it prove that two primitives meet? May be NULL. */
} XpOp;

static inline XpSideNames xp_side_names(const XpOp *op, XpSide side)
{
    static const XpSideNames usual[] = {{"a", "a_key", "a_query"}, {"b", "b_key", "b_query"}};

    return (op->side_names ? op->side_names : usual)[side];
}

#endif
