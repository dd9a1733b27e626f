#include "exec/decoder.h"

#include "algo/region/silhouette.h"
#include "exec/cached.h"
#include "io/peek.h"

#define LEAST_GAP_SHARE 1e-9     /* less is a T-junction, whose vertex rounding has moved off its edge */
#define KEPT_SCRATCH (16U << 20) /* bytes: more is freed at once, to leave room for settling the row */
#define WINDOW (64U << 10)
#define TETRAHEDRON 4 /* the fewest triangles that enclose anything */

/* A TIN is expanded a window at a time, as it is read; anything else at once. Returns false if it is corrupt. */
static bool expand(XpDecoder *d, const XpStoredGeometry *row, XpPglz *z)
{
    size_t room = XP_MIN(row->size, WINDOW);

    d->expanded.count = 0;
    *z = xp_pglz_begin(row->bytes, row->packed_size, row->size, XP_RESERVE(d->env, d->expanded, room + XP_PGLZ_SLACK),
                       room);
    if (!xp_pglz_fill(d->env, z))
        return false;
    if (!z->left || xp_is_tin(z->window, z->end - z->window))
        return true;
    d->expanded.count = z->end - z->window;
    z->end = XP_RESERVE(d->env, d->expanded, z->left + XP_PGLZ_SLACK);
    z->window = d->expanded.at;
    z->room = row->size;
    return xp_pglz_fill(d->env, z);
}

static bool read_row(XpDecoder *d, XpShapes *shapes, const XpSpace *space, XpRole role, const XpStoredGeometry *row,
                     XpInputError *error)
{
    XpWelder *welder = row->is_alone || row->named ? &d->welder : NULL;
    XpHeader header = {0};
    XpErrorKind kind = XP_CORRUPT;
    XpPglz z;

    if (!row->packed_size)
        kind = xp_read_row(d->env, shapes, &d->face, welder, space, role, row->bytes, row->size, NULL, &header);
    else if (expand(d, row, &z))
        kind = xp_read_row(d->env, shapes, &d->face, welder, space, role, z.window, z.end - z.window, &z, &header);
    if (row->size > KEPT_SCRATCH)
        XP_RELEASE(d->expanded);
    if (kind)
        *error = (XpInputError){.kind = kind, .srid = header.srid};
    else if (row->named)
        xp_cached_put_row(d, row->named->key, shapes, &header);
    return !kind;
}

/* A row goes to the cache from shapes that hold nothing else. */
bool xp_decode_row(XpDecoder *d, XpShapes *shapes, const XpSpace *space, XpRole role, const XpStoredGeometry *row,
                   XpInputError *error)
{
    if (row->named && row->named->row) {
        xp_cached_append(d->env, row->named->row, shapes, row->is_alone);
        return true;
    }
    if (!row->named || row->is_alone)
        return read_row(d, shapes, space, role, row, error);
    xp_shapes_undo(&d->row, (XpShapesMark){0});
    d->row.dims = shapes->dims;
    xp_object_begin(d->env, &d->row);
    if (!read_row(d, &d->row, space, role, row, error))
        return false;
    xp_shapes_append(d->env, shapes, &d->row, false);
    return true;
}

/* Settles what solid the last object is, or takes it for a surface after all. PostGIS's own are only capped. */
static bool settle_solid(XpDecoder *d, XpShapes *shapes, XpRole role, XpInputError *error)
{
    XpShapesMark stored = xp_shapes_mark(shapes);
    XpInnerFaces inner = role.keeps_faces ? XP_KEEP_INNER : role.boundary_only ? XP_DROP_INNER : XP_LEAVE_OVERLAPS;
    XpSettlement s = role.if_flagged ? (XpSettlement){.gaps = xp_solid_close(d->env, shapes, XP_MAX_CAP_SHARE)}
                                     : xp_solid_settle(d->env, shapes, inner);
    XpErrorKind kind = s.encloses_nothing                    ? XP_ENCLOSES_NOTHING
                       : !(s.gaps.share <= XP_MAX_CAP_SHARE) ? XP_OPEN_SOLID
                       : s.gaps.share > LEAST_GAP_SHARE      ? XP_CAPPED_SOLID
                                                             : XP_NO_ERROR;

    d->has_rebuilt = s.is_rebuilt || s.gaps.is_rewound;
    if (role.if_closed && (kind == XP_OPEN_SOLID || kind == XP_ENCLOSES_NOTHING)) {
        xp_shapes_undo(shapes, stored);
        xp_object_end(shapes, false);
        return true;
    }
    if (kind)
        *error = (XpInputError){.kind = kind, .gaps = s.gaps};
    return !kind;
}

bool xp_decode_end(XpDecoder *d, XpShapes *shapes, XpRole role, XpInputError *error)
{
    size_t primitives = shapes->primitives.count - XP_LAST(shapes->objects).first_primitive;
    bool solid = shapes->dims == 3 && role.solid && (!role.if_closed || primitives >= TETRAHEDRON) &&
                 (!role.if_flagged || XP_LAST(shapes->objects).is_flagged) &&
                 !(role.if_closed && xp_is_welded(shapes) && xp_is_wide_open(d->env, shapes, XP_MAX_CAP_SHARE));

    d->has_rebuilt = false;
    if (shapes->dims == 2 && role.interior_only)
        xp_reduce_to_silhouette(d->env, shapes);
    xp_object_end(shapes, solid);
    if (shapes->dims == 2 && role.boundary_only)
        d->has_rebuilt = xp_polygons_settle(d->env, shapes);
    return !solid || !XP_LAST(shapes->objects).is_region || XP_LAST(shapes->objects).is_box ||
           settle_solid(d, shapes, role, error);
}

void xp_decoder_release(XpDecoder *d)
{
    XP_RELEASE(d->face.points);
    XP_RELEASE(d->face.ring_ends);
    XP_RELEASE(d->welder.slots);
    XP_RELEASE(d->expanded);
    xp_shapes_release(&d->row);
    XP_RELEASE(d->runs);
}
