#include "io/read.h"

#include "geom/aligned.h"
#include "geom/metric.h"
#include "io/reader.h"

#define TRIANGLES_AT_ONCE 128
#define MOST_TRIANGLE_BYTES (8 + 4 * 4 * sizeof(double))

/* A line that has a length, and one M all along it. Files mark a missing M so: by 0, or by -999 or -1e308. */
static bool has_unset_m(const Reader *r, const char *stored, const double *points, uint32_t count)
{
    int dims = r->shapes->dims, m = 2 + r->header.has_z;
    bool has_length = false;

    for (size_t i = 1; i < count; i++) {
        if (load_double(stored + i * r->stride, m) != load_double(stored, m))
            return false;
        has_length |= !xp_point_equal(points, points + i * dims, dims);
    }
    return has_length;
}

/* A measure that means nothing is kept as NaN, so that an infinite one is always a length that overflowed. */
static void add_measures(Reader *r, const char *stored, const double *points, uint32_t stored_count, uint32_t count)
{
    double *measures = XP_EXTEND(r->env, r->shapes->measures, count);
    bool has_m = r->header.has_m && !has_unset_m(r, stored, points, stored_count);
    int dims = r->shapes->dims;
    long double length = 0;

    XP_LAST(r->shapes->chains).has_m = has_m;
    for (uint32_t i = 0; i < count; i++, points += dims) {
        if (has_m) {
            double m = load_double(stored + XP_MIN(i, stored_count - 1) * r->stride, 2 + r->header.has_z);

            measures[i] = isfinite(m) ? m + 0.0 : NAN;
        } else if (r->mixes_units) {
            measures[i] = NAN;
        } else {
            length += i ? xp_distance(points - dims, points, dims) : 0;
            measures[i] = (double)length;
        }
    }
}

/* Adds a point, a line or a 2D ring. A ring is closed if it is open, and a lone vertex makes a segment. */
static XpErrorKind add_chain(Reader *r, XpChainType type, uint32_t ordinal, const char *stored, uint32_t stored_count)
{
    XpShapes *s = r->shapes;
    size_t dims = s->dims, count = stored_count;
    double *points = XP_RESERVE(r->env, s->coords, (count + 1) * dims);

    if (!(dims == 2 ? copy_vertices(points, stored, count, r->stride, 2)
                    : copy_vertices(points, stored, count, r->stride, 3)))
        return XP_NOT_FINITE;
    if (type != XP_POINT && (count == 1 || (type == XP_RING && !xp_point_equal(points, points + 2 * count - 2, 2))))
        memcpy(points + dims * count++, points, dims * sizeof *points);

    uint32_t primitive_count = type == XP_POINT ? 1 : count - 1;
    XpPrimitive *primitives = XP_EXTEND(r->env, s->primitives, primitive_count);
    XpChain *chain = xp_chain_begin(r->env, s, type, ordinal);
    uint32_t vertex = dims == 2 ? s->coords.count / 2 : s->coords.count / 3, index = s->chains.count - 1;
    uint32_t number = r->part_number + 1, corners = type == XP_POINT ? 1 : 2;

    XP_ASSERT(r->part_number + primitive_count <= XP_MAX_PART_NUMBER);
    chain->first_primitive -= primitive_count;
    chain->primitive_count = primitive_count;
    for (uint32_t i = 0; i < primitive_count; i++)
        primitives[i] = (XpPrimitive){.vertex = vertex + i, .chain = index, .number = number + i, .corners = corners};
    r->part_number += primitive_count;
    s->coords.count += count * dims;
    if (type == XP_LINE && r->role.measures)
        add_measures(r, stored, points, stored_count, count);
    for (size_t i = 0; i < count && r->role.stored_m && r->header.has_m && type != XP_RING; i++)
        *XP_PUSH(r->env, s->measures) =
            load_double(stored + XP_MIN(i, stored_count - 1) * r->stride, 2 + r->header.has_z);
    return XP_NO_ERROR;
}

/* Sees that the last chain can take this surface's triangles. */
XP_INLINE void open_faces(Reader *r)
{
    if (r->shapes->chains.count == r->first_chain || XP_LAST(r->shapes->chains).type != XP_FACES)
        xp_chain_begin(r->env, r->shapes, XP_FACES, 0);
}

XP_INLINE bool is_closed_ring(const Reader *r, const char *stored, size_t corners)
{
    return memcmp(stored, stored + corners * r->stride, 3 * sizeof(double)) == 0;
}

/* The bytes before the vertices of the next body, if it is a triangle or a polygon of three corners; else 0. */
XP_INLINE size_t triangle_head(const Reader *r, const char *at)
{
    if ((size_t)(r->end - at) < 8 + 4 * r->stride)
        return 0;

    size_t head = load_word(at, 0) == XP_STORED_POLYGON && load_word(at, 1) == 1 ? 16 : 8;
    bool has_four =
        head == 16 ? load_word(at, 2) == 4 : load_word(at, 0) == XP_STORED_TRIANGLE && load_word(at, 1) == 4;

    return has_four && (size_t)(r->end - at) >= head + 4 * r->stride && is_closed_ring(r, at + head, 3) ? head : 0;
}

/*
 * The common face: three corners, and the first again. Takes as many of the next `most` bodies as are such, up to a
 * limit, and returns how many. One with an input error is left for read_body to report.
 */
static uint32_t add_triangles(Reader *r, uint32_t most)
{
    XpShapes *s = r->shapes;
    const char *triangles[XP_MOST_WELDED], *at = r->at;
    uint32_t found = 0, count = 0;

    if (!s || s->dims == 2 || !(r->role.types & XP_AREAS) || r->role.outlines)
        return 0;
    most = XP_MIN(XP_MIN(most, XP_MOST_WELDED), XP_MAX_PART_NUMBER - r->part_number);
    for (size_t head; found < most && (head = triangle_head(r, at)); at += head + 4 * r->stride)
        triangles[found++] = at + head;
    if (!found)
        return 0;
    open_faces(r);

    XpPrimitive *primitives = XP_RESERVE(r->env, s->primitives, found);
    XpPrimitive next = {s->coords.count / 3, s->chains.count - 1, r->part_number + 1, 3, XP_ALL_EDGES, false};

    if (r->welder) {
        xp_weld_rest(r->env, r->welder, s);
        count = xp_weld_triangles(r->env, r->welder, s, triangles, r->stride, found);
    } else {
        double *points = XP_RESERVE(r->env, s->coords, (size_t)9 * found);

        while (count < found && copy_vertices(points + (size_t)9 * count, triangles[count], 3, r->stride, 3))
            count++;
        s->coords.count += (size_t)9 * count;
    }
    for (uint32_t i = 0; i < count; i++)
        primitives[i] = (XpPrimitive){next.vertex + 3 * i, next.chain, next.number + i, 3, XP_ALL_EDGES, false};
    s->primitives.count += count;
    XP_LAST(s->chains).primitive_count += count;
    r->part_number += count;
    r->at = count ? triangles[count - 1] + 4 * r->stride : r->at;
    r->header.is_empty &= count == 0;
    xp_tick(r->env, count);
    return count;
}

/* The next most common: four corners, and the first again. Returns whether that is all that there was to it. */
static bool add_quadrilateral(Reader *r, const char *stored)
{
    double points[12];

    if (!is_closed_ring(r, stored, 4) || !copy_vertices(points, stored, 4, r->stride, 3))
        return false;
    open_faces(r);
    if (!xp_face_split_quadrilateral(r->env, points, r->shapes, r->part_number + 1))
        return false;
    r->part_number++;
    return true;
}

/* Adds a polygon, given the stored lengths of its rings and all their vertices. */
static XpErrorKind add_polygon(Reader *r, const char *lengths, uint32_t ring_count, const char *stored)
{
    bool flat = r->shapes->dims == 2;
    XpErrorKind error = XP_NO_ERROR;

    uint32_t polygon = flat ? XP_LAST(r->shapes->objects).polygon_count++ : 0;

    xp_face_reset(r->face);
    for (uint32_t i = 0; i < ring_count && !error; i++) {
        uint32_t count = load_word(lengths, i);

        xp_tick(r->env, 1 + count / 16);
        if (count && flat)
            error = add_chain(r, XP_RING, polygon, stored, count);
        else if (count && copy_vertices(xp_face_reserve(r->env, r->face, count), stored, count, r->stride, 3))
            xp_face_add_ring(r->env, r->face, count);
        else if (count)
            error = XP_NOT_FINITE;
        stored += count * r->stride;
    }
    if (flat || error)
        return error;
    open_faces(r);

    XpHoles holes = xp_face_triangulate(r->env, r->face, r->shapes, ++r->part_number);

    return holes == XP_HOLES_FIT ? XP_NO_ERROR : holes == XP_HOLES_OUTSIDE ? XP_HOLE_OUTSIDE : XP_HOLE_OFF_PLANE;
}

static XpErrorKind add_outlines(Reader *r, const char *lengths, uint32_t ring_count, const char *stored)
{
    XpErrorKind error = XP_NO_ERROR;

    r->lines++;
    for (uint32_t i = 0; i < ring_count && !error; stored += load_word(lengths, i++) * r->stride)
        error = load_word(lengths, i) ? add_chain(r, XP_LINE, r->lines, stored, load_word(lengths, i)) : XP_NO_ERROR;
    return error;
}

/* A NaN changes nothing. */
static void extend(const Reader *r, const char *stored, size_t count)
{
    for (; count > 0; count--, stored += r->stride) {
        xp_tick(r->env, 1);
        for (int k = 0; k < 3; k++) {
            double x = k < 2 || r->header.has_z ? load_double(stored, k) : 0;

            r->extent->lo[k] = XP_MIN(x, r->extent->lo[k]);
            r->extent->hi[k] = XP_MAX(x, r->extent->hi[k]);
        }
    }
}

/* Reads a body that has vertices of its own, in sequences whose lengths are stored at `lengths`. */
XP_INLINE XpErrorKind read_sequences(Reader *r, XpChainType type, const char *lengths, uint32_t ring_count)
{
    uint64_t total = 0;

    for (uint32_t i = 0; i < ring_count; i++)
        total += load_word(lengths, i);

    const char *stored = total <= UINT32_MAX ? take(r, total * r->stride) : NULL;

    if (!stored || (type == XP_POINT && total > 1))
        return XP_CORRUPT;
    r->lines += type == XP_LINE;
    r->header.is_empty &= total == 0;
    if (r->extent)
        extend(r, stored, total);
    if (total == 0 || !r->shapes)
        return XP_NO_ERROR;
    if (!(type & r->role.types))
        return XP_WRONG_TYPE;
    if (r->part_number + total + ring_count > XP_MAX_PART_NUMBER)
        xp_fail(r->env, XP_OVER_LIMIT);
    xp_tick(r->env, 1 + total / 16);
    if (type == XP_RING && r->role.outlines)
        return add_outlines(r, lengths, ring_count, stored);
    if (type == XP_RING && r->shapes->dims == 3 && ring_count == 1 && total == 5 && add_quadrilateral(r, stored))
        return XP_NO_ERROR;
    return type == XP_RING ? add_polygon(r, lengths, ring_count, stored) : add_chain(r, type, r->lines, stored, total);
}

static XpErrorKind read_body(Reader *r, int depth);

static bool slide_window(Reader *r)
{
    if (!r->source || !r->source->left || (size_t)(r->end - r->at) >= TRIANGLES_AT_ONCE * MOST_TRIANGLE_BYTES)
        return true;
    r->at = xp_pglz_slide(r->source, r->at);

    bool is_sound = xp_pglz_fill(r->env, r->source);

    r->end = r->source->end;
    return is_sound;
}

static size_t bytes_left(const Reader *r)
{
    return r->end - r->at + (r->source ? r->source->left : 0);
}

static XpErrorKind read_bodies(Reader *r, uint32_t count, int depth)
{
    XpErrorKind error = XP_NO_ERROR;

    while (count > 0 && !error && (r->shapes || r->extent || r->header.is_empty)) {
        if (!slide_window(r))
            return XP_CORRUPT;

        uint32_t triangles = r->header.has_z ? add_triangles(r, count) : 0;

        error = triangles ? XP_NO_ERROR : read_body(r, depth);
        count -= XP_MAX(triangles, 1);
        if (r->welder && !error && r->shapes->primitives.count >= r->shapes->corners.count + TRIANGLES_AT_ONCE)
            xp_weld_rest(r->env, r->welder, r->shapes);
    }
    return error;
}

/* The faces of each surface in a collection get a chain of their own. */
static XpErrorKind read_member(Reader *r, uint32_t count, int depth)
{
    r->first_chain = r->shapes ? r->shapes->chains.count : 0;

    XpErrorKind error = read_bodies(r, count, depth);

    r->first_chain = r->shapes ? r->shapes->chains.count : 0;
    return error;
}

/* So that a cloud of millions is not copied as it grows. */
static void reserve_points(const Reader *r, size_t count)
{
    count = XP_MIN(count, bytes_left(r) / r->stride);
    if (!r->shapes)
        return;
    (void)XP_RESERVE(r->env, r->shapes->coords, (count + 1) * r->shapes->dims);
    (void)XP_RESERVE(r->env, r->shapes->primitives, count);
    (void)XP_RESERVE(r->env, r->shapes->chains, count);
}

/* A curve is refused, unless it has no vertex at all. */
static XpErrorKind read_curves(Reader *r, uint32_t count, int depth)
{
    Reader inner = {.at = r->at, .end = r->end, .stride = r->stride, .header.is_empty = true};
    XpErrorKind error = depth < XP_MAX_NESTING ? read_bodies(&inner, count, depth + 1) : XP_TOO_DEEP;

    r->at = inner.at;
    return error || inner.header.is_empty ? error : XP_CURVE;
}

static XpErrorKind read_body(Reader *r, int depth)
{
    const char *head = take(r, 8), *lengths;

    if (!head)
        return XP_CORRUPT;

    uint32_t type = load_word(head, 0), count = load_word(head, 1);

    r->header.stored_types |= 1U << type % 16;
    switch (type) {
    case XP_STORED_POINT:
        return read_sequences(r, XP_POINT, head + 4, 1);
    case XP_STORED_LINE:
        return read_sequences(r, XP_LINE, head + 4, 1);
    case XP_STORED_TRIANGLE:
        return read_sequences(r, XP_RING, head + 4, 1);
    case XP_STORED_POLYGON:
        lengths = take(r, ((uint64_t)count + count % 2) * 4);
        return lengths ? read_sequences(r, XP_RING, lengths, count) : XP_CORRUPT;
    case XP_STORED_MULTIPOINT:
        reserve_points(r, count);
        __attribute__((fallthrough));
    case XP_STORED_MULTILINE:
    case XP_STORED_MULTIPOLYGON:
    case XP_STORED_COLLECTION:
    case XP_STORED_POLYHEDRAL_SURFACE:
    case XP_STORED_TIN:
        return depth < XP_MAX_NESTING ? read_member(r, count, depth + 1) : XP_TOO_DEEP;
    case XP_STORED_CIRCULAR_STRING:
        return count ? XP_CURVE : XP_NO_ERROR;
    case XP_STORED_COMPOUND_CURVE:
    case XP_STORED_CURVE_POLYGON:
    case XP_STORED_MULTICURVE:
    case XP_STORED_MULTISURFACE:
        return read_curves(r, count, depth);
    default:
        return XP_CORRUPT;
    }
}

XpErrorKind xp_read_header(const char *bytes, size_t size, XpHeader *header)
{
    Reader r = {0};
    XpErrorKind error = read_start(&r, bytes, size);
    Reader ahead = r;

    r.header.type = !error && r.end - r.at >= 4 ? load_word(r.at, 0) : 0;
    if (!error && take_plain_head(&ahead))
        r.header.is_empty = false;
    else if (!error)
        error = read_body(&r, 0);
    *header = r.header;
    return error;
}

XpBox xp_read_extent(XpEnv *env, const char *bytes, size_t size)
{
    XpBox extent = XP_EMPTY_BOX;
    Reader r = {.env = env, .extent = &extent};

    if (!read_start(&r, bytes, size))
        read_body(&r, 0);
    return extent;
}

/* Is the next body a surface, with nothing but faces? If so, makes room for them, if they are triangles. */
static bool begin_mesh(Reader *r, XpWelder *welder)
{
    uint32_t type = r->end - r->at >= XP_LEAST_MESH_BYTES ? load_word(r->at, 0) : 0;

    if (type != XP_STORED_TIN && type != XP_STORED_POLYHEDRAL_SURFACE && type != XP_STORED_MULTIPOLYGON)
        return false;

    size_t faces = XP_MIN(load_word(r->at, 1), bytes_left(r) / (4 * r->stride));

    (void)XP_RESERVE(r->env, r->shapes->primitives, faces);
    (void)XP_RESERVE(r->env, r->shapes->coords, 3 * (faces / 2) + (size_t)18 * TRIANGLES_AT_ONCE);
    xp_weld_begin(r->env, welder, r->shapes, faces);
    return true;
}

XpErrorKind xp_read_row(XpEnv *env, XpShapes *shapes, XpFace *face, XpWelder *welder, const XpSpace *space, XpRole role,
                        const char *bytes, size_t size, XpPglz *rest, XpHeader *header)
{
    XpShapesMark mark = xp_shapes_mark(shapes);
    Reader r = {.source = rest,
                .env = env,
                .face = face,
                .role = role,
                .mixes_units = space->mixes_units,
                .first_chain = mark.chains};
    XpErrorKind error = read_start(&r, bytes, size);

    header->srid = r.header.srid;
    if (error)
        return error;

    /* A row from another space is only looked at: if it is empty, it does no harm. */
    XpErrorKind mismatch = xp_space_check(space, &r.header);
    double corners[XP_SIMPLE_BOX];

    r.shapes = mismatch ? NULL : shapes;
    if (role.interior_only && shapes->dims == 3 && xp_read_simple(space, role, bytes, size, corners) == XP_SIMPLE_BOX) {
        xp_box_add(env, shapes, (XpBox *)corners);
        return XP_NO_ERROR;
    }
    if (!mismatch && welder && shapes->dims == 3 && begin_mesh(&r, welder)) {
        r.welder = welder;
        r.role.types &= XP_AREAS;
    }
    error = read_bodies(&r, 1, 0);
    if (mismatch && !r.header.is_empty)
        return mismatch;
    if (!error && bytes_left(&r))
        error = XP_CORRUPT;
    if (!error && r.header.stored_types & role.barred)
        error = XP_WRONG_TYPE;
    if (error)
        xp_shapes_undo(shapes, mark);
    else if (r.welder)
        xp_weld_rest(env, welder, shapes);
    XP_LAST(shapes->objects).is_flagged = r.header.is_flagged;
    *header = r.header;
    return error;
}
