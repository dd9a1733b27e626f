/* Makes objects of stored geometry: reads their rows, and settles those that are solids. */
#ifndef XP_EXEC_DECODER_H
#define XP_EXEC_DECODER_H

#include "algo/repair/settle.h"
#include "base/shared_cache.h"
#include "index/primitive_ref.h"
#include "io/read.h"

/* What is wrong with a row, or with the object that it belongs to. */
typedef struct XpInputError {
    XpErrorKind kind;
    int32_t srid;    /* of the row */
    XpGaps gaps;     /* of an object that is not closed */
    double left_out; /* of a solid, by a block model: the share of its volume */
} XpInputError;

/* One thread's scratch. Set `env`, and zero the rest. */
typedef struct XpDecoder {
    XpEnv *env;
    XpFace face;
    XpWelder welder;
    bool has_rebuilt; /* or turned over, the faces or rings of the last object that it ended */
    XpBytes expanded;
    XpShapes row;         /* one on its way to the shared cache */
    XpPrimitiveRefs runs; /* of the last that went there, unless it is a mesh */
} XpDecoder;

typedef struct XpCachedRow XpCachedRow;

/* A value that the shared cache may hold: see exec/cached.h. */
typedef struct XpNamedValue {
    XpSharedKey key;
    const XpCachedRow *row; /* if it does; and then its bytes are not needed */
} XpNamedValue;

/* A geometry as PostgreSQL stores it, from after its varlena header. */
typedef struct XpStoredGeometry {
    const char *bytes;
    uint32_t size;             /* once expanded */
    uint32_t packed_size;      /* 0 unless it is compressed; see io/pglz.h */
    const XpNamedValue *named; /* or NULL */
    bool is_alone;             /* the shapes will hold nothing else, so it may become a mesh */
} XpStoredGeometry;

/* Adds a row to the last object. If it is bad, adds nothing, sets the error, and returns false. */
bool xp_decode_row(XpDecoder *decoder, XpShapes *shapes, const XpSpace *space, XpRole role, const XpStoredGeometry *row,
                   XpInputError *error);

/* Ends the last object. If it is no sound solid, sets the error, which may be just a warning, and returns false. */
bool xp_decode_end(XpDecoder *decoder, XpShapes *shapes, XpRole role, XpInputError *error);

/* Frees the scratch, which can have grown with one large object. The decoder stays ready for use. */
void xp_decoder_release(XpDecoder *decoder);

#endif
