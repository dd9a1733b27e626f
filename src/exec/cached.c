#include "exec/cached.h"

/* Frozen shapes follow this, and then their runs. A mesh has a tree instead, as an entry of its own. */
typedef struct Geometry {
    size_t runs_offset, run_count; /* the first is 0 if nothing follows */
} Geometry;

struct XpCachedRow {
    XpHeader header;
    unsigned types; /* of its chains */
    Geometry geometry;
};

typedef struct CachedObject {
    XpBox extent;
    XpInputError warning;
    XpObject object;
    Geometry geometry; /* unless it is the row's */
} CachedObject;

static XpSharedKey row_key(XpSharedKey key, int dims, bool has_measures)
{
    key.kind = XP_ROW_ENTRY | dims << 1 | has_measures;
    return key;
}

static XpSharedKey object_key(XpSharedKey key, int dims, XpRole role)
{
    unsigned ending =
        dims == 2    ? role.interior_only | role.boundary_only << 1
        : role.solid ? 1 | role.if_closed << 1 | role.keeps_faces << 2 | role.if_flagged << 3 | role.boundary_only << 4
                     : 0;

    key.kind = XP_OBJECT_ENTRY | ending << 3 | dims << 1 | role.measures;
    return key;
}

static const XpCachedRow *find_row(XpSharedKey key, int dims, bool has_measures)
{
    key = row_key(key, dims, has_measures);
    return xp_shared_find(&key);
}

bool xp_cached_find(XpNamedValue *value, const XpSpace *space, XpRole role)
{
    const XpCachedRow *row = find_row(value->key, space->dims, false);

    if (role.measures && (!row || row->types & XP_LINE))
        row = find_row(value->key, space->dims, true);
    if (row &&
        (xp_space_check(space, &row->header) || row->types & ~role.types || row->header.stored_types & role.barred))
        row = NULL;
    xp_shared_count(value->key.cache, row);
    value->row = row;
    return row;
}

bool xp_cached_header(XpSharedKey key, XpHeader *header)
{
    const XpCachedRow *row = NULL;

    for (int i = 0; i < 4 && !row; i++)

        row = find_row(key, 3 - i / 2, i % 2);
    if (row)
        *header = row->header;
    return row;
}

static XpShapes view_of(const Geometry *geometry)
{
    return xp_shapes_view((const XpFrozenShapes *)(geometry + 1));
}

/* `head` ends with `geometry`. The runs are left in the decoder. */
static void put_shapes(XpDecoder *d, XpSharedKey key, struct iovec head, Geometry *geometry, const XpShapes *shapes)
{
    struct iovec pieces[XP_FROZEN_PIECES + 3] = {head};
    XpFrozenShapes frozen;
    size_t size = sizeof *geometry;

    d->runs.count = 0;
    if (!xp_is_welded(shapes))
        xp_refs_add_runs(d->env, &d->runs, shapes, 0, shapes->primitives.count);
    xp_shapes_pieces(shapes, &frozen, pieces + 1);
    XP_EACH_OF (piece, pieces + 1, XP_FROZEN_PIECES)
        size += piece->iov_len;
    pieces[XP_FROZEN_PIECES + 1] = (struct iovec){&(uint64_t){0}, -size % 8};
    pieces[XP_FROZEN_PIECES + 2] = (struct iovec){d->runs.at, d->runs.count * sizeof *d->runs.at};
    *geometry = (Geometry){size + -size % 8, d->runs.count};
    xp_shared_put(d->env, &key, pieces, XP_LENGTH(pieces), key.kind & XP_ROW_ENTRY);
}

void xp_cached_append(XpEnv *env, const XpCachedRow *row, XpShapes *shapes, bool is_alone)
{
    XpShapes view = view_of(&row->geometry);

    xp_shapes_append(env, shapes, &view, is_alone);
}

void xp_cached_put_row(XpDecoder *d, XpSharedKey key, const XpShapes *shapes, const XpHeader *header)
{
    XpCachedRow row = {.header = *header};

    XP_ASSERT(shapes->objects.count == 1);
    XP_EACH (chain, shapes->chains)
        row.types |= chain->type;
    if (shapes->primitives.count && !shapes->objects.at->is_box)
        put_shapes(d, row_key(key, shapes->dims, shapes->measures.count), (struct iovec){&row, sizeof row},
                   &row.geometry, shapes);
}

static bool view_object(XpChunk *chunk, XpSharedKey key, const XpCachedRow *row, XpInputError *warning)
{
    const CachedObject *object = row ? xp_shared_find(&key) : NULL;

    if (!object)
        return false;

    const Geometry *geometry = object->geometry.runs_offset ? &object->geometry : &row->geometry;
    XpPrimitiveRefs runs = {(void *)((char *)geometry + geometry->runs_offset), geometry->run_count, 0};
    XpShapes view = view_of(geometry);

    view.objects.at = (XpObject *)&object->object;
    xp_chunk_view(chunk, view);
    chunk->sole = (XpSoleObject){key, runs, object->extent, geometry == &row->geometry};
    *warning = object->warning;
    return true;
}

static void put_object(XpDecoder *d, XpChunk *chunk, XpSharedKey key, bool has_changed, XpInputError warning)
{
    const XpShapes *shapes = &chunk->shapes;
    CachedObject object = {xp_object_extent(shapes, shapes->objects.at), warning, *shapes->objects.at, {0, 0}};
    struct iovec head = {&object, sizeof object};

    if (has_changed)
        put_shapes(d, key, head, &object.geometry, shapes);
    else
        xp_shared_put(d->env, &key, &head, 1, false);
    chunk->sole = (XpSoleObject){key, d->runs, object.extent, !has_changed};
    d->runs = chunk->runs;
    chunk->runs = chunk->sole.runs;
}

bool xp_decode_alone(XpDecoder *d, XpChunk *chunk, const XpSpace *space, XpRole role, XpStoredGeometry *stored,
                     bool to_keep, XpInputError *error)
{
    XpShapes *shapes = &chunk->shapes;

    error->kind = XP_NO_ERROR;
    stored->is_alone = true;
    if (!stored->named)
        return xp_decode_row(d, shapes, space, role, stored, error) && xp_decode_end(d, shapes, role, error);

    XpSharedKey key = object_key(stored->named->key, space->dims, role);

    if (view_object(chunk, key, stored->named->row, error))
        return !error->kind;
    d->runs.count = 0;
    if (!xp_decode_row(d, shapes, space, role, stored, error))
        return false;

    XpShapesMark row = xp_shapes_mark(shapes);
    bool is_sound = xp_decode_end(d, shapes, role, error);

    if (!row.primitives || (!is_sound && !xp_is_warning(error->kind)))
        return is_sound;
    if (is_sound)
        *error = (XpInputError){0};
    put_object(d, chunk, key,
               d->has_rebuilt || row.primitives != shapes->primitives.count || row.chains != shapes->chains.count,
               *error);
    if (to_keep)
        view_object(chunk, key, find_row(key, space->dims, row.measures), error);
    return is_sound;
}
