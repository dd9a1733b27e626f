#include "exec/decoder.h"

#include "algo/region/silhouette.h"
#include "exec/cached.h"
#include "io/pglz.h"

#define TETRAHEDRON 4 /* the fewest triangles that enclose anything */

/* Returns NULL if the stream is corrupt. */
static const char *expand(XpDecoder *d, XpStoredGeometry row)
{
    char *expanded = XP_RESERVE(d->env, d->expanded, (size_t)row.size + XP_PGLZ_SLACK);

    return xp_pglz_expand(d->env, row.bytes, row.packed_size, expanded, row.size) ? expanded : NULL;
}

static bool read_row(XpDecoder *d, XpShapes *shapes, const XpSpace *space, XpRole role, XpStoredGeometry row,
                     XpInputError *error)
{
    const char *bytes = row.packed_size ? expand(d, row) : row.bytes;
    XpHeader header = {0};
    XpErrorKind kind =
        bytes ? xp_read_row(d->env, shapes, &d->face, space, role, bytes, row.size, &header) : XP_CORRUPT;

    if (kind)
        *error = (XpInputError){.kind = kind, .srid = header.srid};
    else if (row.named)
        xp_cached_put_row(d, row.named->key, shapes, &header);
    return !kind;
}

/* A row goes to the cache from shapes that hold nothing else. */
bool xp_decode_row(XpDecoder *d, XpShapes *shapes, const XpSpace *space, XpRole role, XpStoredGeometry row,
                   XpInputError *error)
{
    if (row.named && row.named->row) {
        xp_cached_append(d->env, row.named->row, shapes);
        return true;
    }
    if (!row.named || (shapes->objects.count == 1 && !shapes->chains.count && !shapes->objects.at->polygon_count))
        return read_row(d, shapes, space, role, row, error);
    xp_shapes_undo(&d->row, (XpShapesMark){0});
    d->row.dims = shapes->dims;
    xp_object_begin(d->env, &d->row);
    if (!read_row(d, &d->row, space, role, row, error))
        return false;
    xp_shapes_append(d->env, shapes, &d->row);
    return true;
}

/* Caps the gaps of the last object, or takes it for a surface after all. */
static bool close_solid(XpDecoder *d, XpShapes *shapes, XpRole role, XpInputError *error)
{
    XpShapesMark uncapped = xp_shapes_mark(shapes);
    XpGaps gaps = xp_solid_close(d->env, &d->parity, shapes);
    bool are_small = gaps.share <= XP_MAX_CAP_SHARE;

    if (gaps.count == 0) {
        if (gaps.is_doubled)
            *error = (XpInputError){.kind = XP_ENCLOSES_NOTHING};
        return !gaps.is_doubled;
    }
    if (!role.if_closed || (role.caps_gaps && are_small)) {
        *error = (XpInputError){.kind = are_small ? XP_CAPPED_SOLID : XP_OPEN_SOLID, .gaps = gaps};
        return false;
    }
    xp_shapes_undo(shapes, uncapped);
    xp_object_end(shapes, false);
    *error = (XpInputError){.kind = XP_NEARLY_CLOSED, .gaps = gaps};
    return !are_small;
}

bool xp_decode_end(XpDecoder *d, XpShapes *shapes, XpRole role, XpInputError *error)
{
    size_t primitives = shapes->primitives.count - XP_LAST(shapes->objects).first_primitive;
    bool solid = shapes->dims == 3 && role.solid && (!role.if_closed || primitives >= TETRAHEDRON) &&
                 (!role.if_flagged || XP_LAST(shapes->objects).is_flagged);

    if (shapes->dims == 2 && role.interior_only)
        xp_reduce_to_silhouette(d->env, shapes);
    xp_object_end(shapes, solid);
    return !solid || !XP_LAST(shapes->objects).is_region || close_solid(d, shapes, role, error);
}

void xp_decoder_release(XpDecoder *d)
{
    XP_RELEASE(d->face.points);
    XP_RELEASE(d->face.ring_ends);
    XP_RELEASE(d->parity.slots);
    XP_RELEASE(d->parity.retries);
    XP_RELEASE(d->expanded);
    xp_shapes_release(&d->row);
    XP_RELEASE(d->runs);
}
