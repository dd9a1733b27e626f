/*
 * Within a triangle, a depth-first search carries one label from face to face, and undoes each step on its way back.
 * A label also passes to the next triangle over any stretch of their edge that no third triangle lies along, since
 * nothing there divides the space on either side. A triangle that the flood does not reach casts rays.
 */
#include "algo/arrangement/flood.h"

#define RETURNING 0x80000000U

/* The triangle that is being labelled. */
typedef struct Visit {
    XpTileScratch *tile;
    const double *points;
    const uint32_t *radial; /* the solid's */
    uint32_t half_edge;     /* its first, in that */
    XpPiece piece;
    int layers; /* earlier triangles that lie on the current face */
} Visit;

static const double *corner_of(const Visit *v, uint32_t half_edge, uint32_t ahead)
{
    return v->points + 3 * ((ptrdiff_t)(half_edge / 3 * 3 + (half_edge + ahead) % 3) - v->half_edge);
}

/* The only other half-edge on an edge, or XP_NO_HALF_EDGE. */
static uint32_t twin_of(const Visit *v, uint32_t edge)
{
    uint32_t own = v->half_edge + edge, twin = v->radial[own];

    return twin != own && v->radial[twin] == own ? twin : XP_NO_HALF_EDGE;
}

static uint32_t triangle_in_tile(const Visit *v, uint32_t half_edge)
{
    return half_edge / 3 + v->tile->solid->object->first_primitive - v->tile->first;
}

static bool is_waiting(const Visit *v, uint32_t twin)
{
    return twin != XP_NO_HALF_EDGE && triangle_in_tile(v, twin) < v->tile->count &&
           v->tile->is_waiting[triangle_in_tile(v, twin)];
}

/* Neighbours whose fronts agree run along their edge in opposite ways. */
static bool is_flipped(const Visit *v, uint32_t edge, uint32_t twin)
{
    return xp_point_equal(v->points + (size_t)3 * edge, corner_of(v, twin, 0), 3);
}

static void pass_on(const Visit *v, uint32_t twin, XpSavedLabel label, bool flipped)
{
    XpTileScratch *b = v->tile;

    label.is_flipped ^= flipped;
    b->is_waiting[triangle_in_tile(v, twin)] = false;
    b->arrivals[b->arrival_count++] = (XpArrival){triangle_in_tile(v, twin), twin % 3, label};
}

/* Positive if a neighbour stands behind the triangle, and negative if in front. */
static int side_of(const Visit *v, uint32_t neighbour)
{
    return xp_orient3d(v->points, v->points + 3, v->points + 6, corner_of(v, neighbour, 2));
}

/* For a triangle that nothing meets but its three twins. */
static void visit_whole(Visit *v, XpSavedLabel label)
{
    const XpPieceSink *sink = &v->tile->sink;
    XpFinePoint corners[3];

    for (uint32_t edge = 0; edge < 3; edge++)
        if (is_waiting(v, twin_of(v, edge)))
            pass_on(v, twin_of(v, edge), label, is_flipped(v, edge, twin_of(v, edge)));
    if (!label.sign)
        return;
    for (size_t i = 0; i < 3; i++) {
        corners[i] = (XpFinePoint){{v->points[3 * i], v->points[3 * i + 1], v->points[3 * i + 2]}, {0, 0, 0}};
        v->piece.corners[i] = &corners[i];
        if (sink->wants_creases && side_of(v, twin_of(v, i)))
            v->piece.creases |= 1U << i;
    }
    v->piece.sign = label.is_flipped && xp_has_inside(v->tile->label.boolean->rule) ? -label.sign : label.sign;
    v->piece.is_whole = true;
    sink->take(sink->self, &v->piece);
}

/* From the left of a half-edge to its right. */
static void cross(Visit *v, uint32_t h)
{
    XpTileScratch *b = v->tile;
    const XpCdt *cdt = &b->subdivision.cdt;

    XP_EACH_COVER (cover, cdt, h) {
        XpCut cut = b->subdivision.cuts.at[cover->segment];
        int way = xp_cdt_way(cover, h);

        xp_tick(b->env, 1);
        for (int side = XP_FRONT; side <= XP_BACK; side++)
            if (cut.steps[side])
                xp_label_add(&b->label, cut.solid, side, way * cut.steps[side]);
        v->layers += way * cut.layers;
    }
}

/* Passes the faces that share an edge of the triangle: outward if `way` is 1, and back if it is -1. */
static void cross_neighbours(Visit *v, uint32_t edge, int way)
{
    for (uint32_t h = v->radial[v->half_edge + edge]; h != v->half_edge + edge; h = v->radial[h]) {
        int side = side_of(v, h);

        xp_tick(v->tile->env, 1);
        if (side)
            xp_label_add(&v->tile->label, v->piece.solid, side > 0 ? XP_BACK : XP_FRONT,
                         is_flipped(v, edge, h) ? way * side : -way * side);
    }
}

/* The sign that a face would have just beyond the triangle, in its plane. */
static int8_t sign_beyond(Visit *v, uint32_t h, uint32_t edge)
{
    cross(v, h);
    cross_neighbours(v, edge, 1);

    int8_t sign = xp_label_sign(&v->tile->label);

    cross_neighbours(v, edge, -1);
    cross(v, h ^ 1);
    return sign;
}

/* The face is on the triangle's edge. A twin takes its label at the end of its own half-edge. */
static void reach_edge(Visit *v, uint32_t h)
{
    XpTileScratch *b = v->tile;
    const XpCdt *cdt = &b->subdivision.cdt;
    uint32_t from = cdt->half_edges.at[h].from, to = cdt->half_edges.at[h ^ 1].from;
    uint32_t edge = __builtin_ctz(cdt->points.at[from].sides & cdt->points.at[to].sides), twin = twin_of(v, edge);

    if (b->sink.wants_creases && b->faces.at[h].sign)
        b->faces.at[h ^ 1].sign = sign_beyond(v, h, edge);
    if (cdt->half_edges.at[h].cover || !is_waiting(v, twin))
        return;

    bool flipped = is_flipped(v, edge, twin);

    if (flipped ? to == (edge + 1) % 3 : from == edge)
        pass_on(v, twin, xp_label_save(&b->label), flipped);
}

static void enter_face(Visit *v, uint32_t h)
{
    XpTileScratch *b = v->tile;
    const XpCdtHalfEdge *half_edges = b->subdivision.cdt.half_edges.at;
    int8_t sign = xp_label_sign(&b->label);

    XP_ASSERT(v->layers >= 0);
    xp_tick(b->env, 1);
    for (int i = 0; i < 3; i++, h = half_edges[h].next) {
        b->faces.at[h] = (XpFaceMark){sign, true, i == 0 && sign && v->layers == 0};
        if (half_edges[h ^ 1].is_outer)
            reach_edge(v, h);
        else if (!b->faces.at[h ^ 1].is_seen)
            b->path.at[b->path.count++] = h;
    }
}

/* The label is that of the face of `start`, which is on the triangle's edge. Beyond that edge nothing lies on it. */
static void label_faces(Visit *v, uint32_t start)
{
    XpTileScratch *b = v->tile;
    const XpCdt *cdt = &b->subdivision.cdt;

    memset(XP_RESERVE(b->env, b->faces, cdt->half_edges.count), 0, cdt->half_edges.count * sizeof(XpFaceMark));
    (void)XP_RESERVE(b->env, b->path, cdt->half_edges.count);
    cross(v, start);
    v->layers = 0;
    cross(v, start ^ 1);
    for (enter_face(v, start); b->path.count;) {
        uint32_t h = b->path.at[--b->path.count];

        if (h & RETURNING) {
            cross(v, h ^ RETURNING ^ 1);
        } else if (!b->faces.at[h ^ 1].is_seen) {
            if (cdt->half_edges.at[h].cover)
                b->path.at[b->path.count++] = h | RETURNING;
            cross(v, h);
            enter_face(v, h ^ 1);
        }
    }
}

static void give_pieces(Visit *v)
{
    const XpTileScratch *b = v->tile;
    const XpCdt *cdt = &b->subdivision.cdt;

    v->piece.is_whole = cdt->points.count == 3;
    for (uint32_t first = 0; first < cdt->half_edges.count; first++) {
        if (!b->faces.at[first].is_piece)
            continue;
        v->piece.sign = (int)b->faces.at[first].sign;
        v->piece.creases = 0;
        for (uint32_t i = 0, h = v->piece.is_whole ? 0 : first; i < 3; i++, h = cdt->half_edges.at[h].next) {
            v->piece.corners[i] = &cdt->space_points.at[cdt->half_edges.at[h].from].exact.fine;
            v->piece.creases |= (unsigned)(b->faces.at[h ^ 1].sign != v->piece.sign) << i;
        }
        b->sink.take(b->sink.self, &v->piece);
    }
}

static int pair_order(const void *first, const void *second)
{
    const XpTilePair *a = first, *b = second;

    return a->solid != b->solid ? XP_COMPARE(a->solid, b->solid) : XP_COMPARE(a->primitive, b->primitive);
}

/* In an order that does not depend on the search. A column that only masks a surface needs no diagonals. */
static void add_cuts(const Visit *v, uint32_t triangle)
{
    XpTileScratch *b = v->tile;
    const XpBoolean *boolean = b->label.boolean;
    XpTilePair *pairs = b->pairs.at + b->starts[triangle], own = {triangle, v->piece.solid, v->piece.primitive, false};
    size_t count = b->starts[triangle + 1] - b->starts[triangle];

    xp_subdivision_reset(&b->subdivision, v->points);
    xp_sort(b->env, pairs, count, sizeof *pairs, pair_order);
    XP_EACH_OF (pair, pairs, count) {
        const XpSolid *other = &boolean->solids[pair->solid];
        XpCutter cutter = {xp_primitive_points(other->shapes, pair->primitive), pair->solid, pair->cross,
                           boolean->rule != XP_SHEET_FACES && pair_order(pair, &own) < 0,
                           xp_has_signs(boolean, pair->solid)};

        if (other->is_column && !xp_has_inside(boolean->rule) && pair->primitive % 2 == 0 && pair + 1 < pair_end &&
            pair[1].solid == pair->solid && pair[1].primitive == pair->primitive + 1 &&
            xp_subdivision_cut_by_wall(&b->subdivision, cutter))
            pair++;
        else if (pair->cross ||
                 XP_FOLLOW(other->surface->radial)[(size_t)3 * (pair->primitive - other->object->first_primitive)] !=
                     XP_NO_HALF_EDGE)
            xp_subdivision_cut(&b->subdivision, cutter);
    }
}

static void visit_triangle(XpTileScratch *b, XpArrival arrival, bool is_seed)
{
    uint32_t primitive = b->first + arrival.triangle;
    Visit v = {b,
               xp_primitive_points(b->solid->shapes, primitive),
               XP_FOLLOW(b->solid->surface->radial),
               3 * (primitive - b->solid->object->first_primitive),
               {.solid = b->solid - b->label.boolean->solids,
                .primitive = primitive,
                .index = arrival.triangle,
                .is_seed = is_seed},
               0};
    bool is_manifold = true;

    xp_tick(b->env, 1);
    add_cuts(&v, arrival.triangle);
    for (uint32_t edge = 0; edge < 3; edge++)
        is_manifold &= twin_of(&v, edge) != XP_NO_HALF_EDGE;
    if (is_manifold && !b->subdivision.is_begun) {
        visit_whole(&v, arrival.label);
        return;
    }
    xp_subdivision_build(&b->subdivision);
    xp_label_restore(&b->label, arrival.label);
    label_faces(&v, xp_cdt_last_on_edge((int)arrival.edge));
    give_pieces(&v);
}

void xp_flood_tile(XpTileScratch *b)
{
    const uint32_t *radial =
        XP_FOLLOW(b->solid->surface->radial) + (size_t)3 * (b->first - b->solid->object->first_primitive);

    for (uint32_t seed = 0; seed < b->count; seed++) {
        if (!b->is_waiting[seed] || radial[(size_t)3 * seed] == XP_NO_HALF_EDGE)
            continue;
        b->is_waiting[seed] = false;
        b->arrival_count = b->path.count = b->label.saved.count = 0;
        xp_label_cast(&b->label, xp_primitive_points(b->solid->shapes, b->first + seed), &b->near);
        visit_triangle(b, (XpArrival){seed, 0, xp_label_save(&b->label)}, true);
        while (b->arrival_count)
            visit_triangle(b, b->arrivals[--b->arrival_count], false);
    }
}
