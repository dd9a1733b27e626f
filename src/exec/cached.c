#include "exec/cached.h"

/* Its coordinates, measures, runs, chains and primitives follow, which keeps each aligned. */
typedef struct Arrays {
    int dims;
    XpShapesMark counts;
    size_t run_count;
    XpObject object;
} Arrays;

struct XpCachedRow {
    XpHeader header;
    unsigned types; /* of its chains */
    Arrays arrays;
};

typedef struct CachedObject {
    XpBox extent;
    XpInputError warning;
    Arrays arrays; /* with no primitives if they are the row's */
} CachedObject;

static XpSharedKey row_key(XpSharedKey key, int dims, bool has_measures)
{
    key.aspect = XP_ROW_ASPECT | dims << 1 | has_measures;
    return key;
}

static XpSharedKey object_key(XpSharedKey key, int dims, XpRole role)
{
    unsigned ending =
        dims == 2    ? role.interior_only | role.boundary_only << 1
        : role.solid ? 1 | role.if_closed << 1 | role.keeps_faces << 2 | role.if_flagged << 3 | role.boundary_only << 4
                     : 0;

    key.aspect = XP_OBJECT_ASPECT | ending << 3 | dims << 1 | role.measures;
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

#define TAKE(vector, length) ((vector).at = at, (vector).count = (length), at = (vector).at + (length))
#define PIECE(vector)                                                                                                  \
    {                                                                                                                  \
        (vector).at, (vector).count * sizeof *(vector).at                                                              \
    }

static XpShapes view_of(const Arrays *arrays, const XpObject *object, XpPrimitiveRefs *runs)
{
    XpShapes shapes = {.dims = arrays->dims, .objects = {(XpObject *)object, 1, 0}};
    void *at = (void *)(arrays + 1);

    TAKE(shapes.coords, arrays->counts.coords);
    TAKE(shapes.measures, arrays->counts.measures);
    TAKE(*runs, arrays->run_count);
    TAKE(shapes.chains, arrays->counts.chains);
    shapes.primitives.at = at;
    shapes.primitives.count = arrays->counts.primitives;
    return shapes;
}

/* `head` ends with `arrays`. The runs are left in the decoder. */
static void put_shapes(XpDecoder *d, XpSharedKey key, struct iovec head, Arrays *arrays, const XpShapes *shapes)
{
    d->runs.count = 0;
    xp_refs_add_runs(d->env, &d->runs, shapes, 0, shapes->primitives.count);
    *arrays = (Arrays){shapes->dims, xp_shapes_mark(shapes), d->runs.count, *shapes->objects.at};

    struct iovec pieces[] = {head,           PIECE(shapes->coords), PIECE(shapes->measures),
                             PIECE(d->runs), PIECE(shapes->chains), PIECE(shapes->primitives)};

    xp_shared_put(d->env, &key, pieces, XP_LENGTH(pieces), key.aspect & XP_ROW_ASPECT);
}

void xp_cached_append(XpEnv *env, const XpCachedRow *row, XpShapes *shapes)
{
    XpShapes view = view_of(&row->arrays, &row->arrays.object, &(XpPrimitiveRefs){0});

    xp_shapes_append(env, shapes, &view);
}

void xp_cached_put_row(XpDecoder *d, XpSharedKey key, const XpShapes *shapes, const XpHeader *header)
{
    XpCachedRow row = {.header = *header};

    XP_ASSERT(shapes->objects.count == 1);
    XP_EACH (chain, shapes->chains)
        row.types |= chain->type;
    if (shapes->primitives.count && !shapes->objects.at->is_box)
        put_shapes(d, row_key(key, shapes->dims, shapes->measures.count), (struct iovec){&row, sizeof row}, &row.arrays,
                   shapes);
}

static bool view_object(XpChunk *chunk, XpSharedKey key, const XpCachedRow *row, XpInputError *warning)
{
    const CachedObject *object = row ? xp_shared_find(&key) : NULL;
    XpPrimitiveRefs runs = {0};

    if (!object)
        return false;

    const Arrays *arrays = object->arrays.counts.primitives ? &object->arrays : &row->arrays;

    xp_chunk_view(chunk, view_of(arrays, &object->arrays.object, &runs));
    chunk->sole = (XpSoleObject){key, runs, object->extent};
    *warning = object->warning;
    return true;
}

static void put_object(XpDecoder *d, XpChunk *chunk, XpSharedKey key, bool has_changed, XpInputError warning)
{
    const XpShapes *shapes = &chunk->shapes;
    CachedObject object = {XP_EMPTY_BOX, warning, {.object = *shapes->objects.at}};
    struct iovec head = {&object, sizeof object};

    if (has_changed || !d->runs.count)
        object.extent = xp_object_extent(shapes, shapes->objects.at);
    else
        XP_EACH (run, d->runs)
            xp_box_include(&object.extent, &run->box);

    if (has_changed)
        put_shapes(d, key, head, &object.arrays, shapes);
    else
        xp_shared_put(d->env, &key, &head, 1, false);
    chunk->sole = (XpSoleObject){key, d->runs, object.extent};
    d->runs = chunk->runs;
    chunk->runs = chunk->sole.runs;
}

bool xp_decode_named(XpDecoder *d, XpChunk *chunk, const XpSpace *space, XpRole role, XpStoredGeometry stored,
                     bool to_keep, XpInputError *error)
{
    XpSharedKey key = object_key(stored.named->key, space->dims, role);
    XpShapes *shapes = &chunk->shapes;

    *error = (XpInputError){0};
    if (view_object(chunk, key, stored.named->row, error))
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
