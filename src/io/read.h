/* From PostGIS's bytes to shapes. The bytes start after the varlena header, and need no alignment. */
#ifndef XP_IO_READ_H
#define XP_IO_READ_H

#include "io/pglz.h"
#include "geom/face.h"
#include "geom/vertices.h"

#define XP_MAX_NESTING 200
#define XP_LEAST_MESH_BYTES 8192 /* of a row whose faces are welded, and get a tree: some 80 triangles */

/* Input errors: what can be wrong with a row, or with the object that it belongs to. */
typedef enum XpErrorKind {
    XP_NO_ERROR,
    XP_CORRUPT,
    XP_CURVE,
    XP_GEODETIC,
    XP_NOT_FINITE,
    XP_TOO_DEEP,
    XP_WRONG_TYPE,
    XP_HOLE_OUTSIDE,
    XP_HOLE_OFF_PLANE,
    XP_NULL_KEY,
    XP_OPEN_SOLID,
    XP_SHEET,      /* not even repair finds a solid in it */
    XP_REFUSED,    /* by the operation, in words of its own */
    XP_OTHER_SRID, /* these three are never skipped */
    XP_LACKS_Z,
    XP_HAS_Z,
    XP_CAPPED_SOLID, /* from here on they are only warnings */
    XP_BEYOND_MODEL,
    XP_NO_SUCH_HOLE, /* it has samples, but no path */
    XP_ENCLOSES_NOTHING,
    XP_NO_FACES,
    XP_ERROR_KINDS,
} XpErrorKind;

static inline bool xp_is_warning(XpErrorKind error)
{
    return error >= XP_CAPPED_SOLID;
}

/* What all the input of a call must have in common. */
typedef struct XpSpace {
    int dims;
    bool dims_given; /* so that 2 may drop a Z */
    int32_t srid;
    bool mixes_units; /* it is 3D, and X and Y are not in the unit of Z: see pg/srid.h */
} XpSpace;

/* What a call makes of one side of its input. The reader heeds the first five, and exec/decoder.h the rest. */
typedef struct XpRole {
    uint8_t types;      /* the XpChainTypes that have a meaning */
    uint16_t barred;    /* a bit for each XpStoredType that is refused all the same */
    bool measures;      /* lines get their measures */
    bool stored_m;      /* if there is an M, each vertex of a point or a line has it as its measure, whatever it is */
    bool outlines;      /* the rings of a polygon or a face are lines, which share one ordinal */
    bool solid;         /* in 3D, faces enclose a volume */
    bool if_closed;     /* but only if they have no large gap, and else are a surface */
    bool if_flagged;    /* or only if PostGIS has flagged them as a solid */
    bool keeps_faces;   /* they are reported by number, so not even a damaged solid loses them */
    bool interior_only; /* only the interior counts, and not the parts that bound it */
    bool boundary_only; /* depths are measured, so no face or edge may be left that has the region on both sides */
} XpRole;

typedef struct XpHeader {
    int32_t srid;
    bool has_z, has_m, is_empty, is_flagged;
    uint16_t stored_types; /* a bit for each in it, but those of 3D triangles; known only once the row is read */
    uint8_t type;          /* the XpStoredType of the whole */
} XpHeader;

XpErrorKind xp_read_header(const char *bytes, size_t size, XpHeader *header);

/*
 * A box that holds all that xp_read_row would add, with z = 0 if there is none. PostGIS's own box will not do, since it
 * leaves out a hole that strays outside its shell.
 */
XpBox xp_read_extent(XpEnv *env, const char *bytes, size_t size);

static inline XpErrorKind xp_space_check(const XpSpace *space, const XpHeader *header)
{
    if (header->srid != space->srid)
        return XP_OTHER_SRID;
    if (space->dims == 3 && !header->has_z)
        return XP_LACKS_Z;
    return space->dims == 2 && header->has_z && !space->dims_given ? XP_HAS_Z : XP_NO_ERROR;
}

/*
 * Adds a row to the last object, or adds nothing and says why. `face` is scratch, to be kept between calls. With a
 * welder, the row is all that the shapes will hold, and is welded if it is a mesh. A TIN can be read as it is
 * expanded: `bytes` are then the first window of `rest`, which is otherwise NULL.
 */
XpErrorKind xp_read_row(XpEnv *env, XpShapes *shapes, XpFace *face, XpWelder *welder, const XpSpace *space, XpRole role,
                        const char *bytes, size_t size, XpPglz *rest, XpHeader *header);

#endif
