#include "algo/solid/check.h"

#include "algo/arrangement/self_pairs.h"

/* A face, known by the sorted edges of its rings. */
typedef struct Face {
    const uint32_t *edges;
    uint32_t count, number, first_primitive;
} Face;

typedef struct Checker {
    XpEnv *env;
    const XpShapes *shapes;
    const XpObject *surface;
    XpMesh mesh;
    XpIndices edges; /* of all the faces, one after another */
    XpMap reported;  /* the pairs of faces that have been found to intersect */
    XP_VECTOR(Face) faces;
    bool *ignored; /* by face number: it is a repeat, or has no area, and so meets others for a known reason */
    XpDefectSink *report;
    void *self;
} Checker;

static const XpPrimitive *primitive_at(const Checker *c, uint32_t triangle)
{
    return &c->shapes->primitives.at[c->surface->first_primitive + triangle];
}

/* Reports a face, with its first triangle as the geometry. */
static void report_face(Checker *c, XpDefectType type, const Face *face, uint32_t other)
{
    XpSimplex s = xp_primitive_simplex(c->shapes, face->first_primitive);
    XpDefect defect = {.type = type, .face = face->number, .other_face = other};

    xp_simplex_reduce(&s);
    for (; defect.count < s.corners; defect.count++)
        memcpy(defect.points + (size_t)3 * defect.count, s.v[defect.count], 3 * sizeof(double));
    c->ignored[face->number] = true;
    c->report(c->self, &defect);
}

/* Is the half-edge one of a ring's own, and no diagonal? */
static bool is_on_ring(const Checker *c, uint32_t half_edge)
{
    return primitive_at(c, half_edge / 3)->boundary_edges >> half_edge % 3 & 1;
}

/* Lists the face that starts at a triangle, with its edges in order. Returns the triangle after it. */
static uint32_t list_face(Checker *c, uint32_t triangle)
{
    Face face = {c->edges.at + c->edges.count, 0, primitive_at(c, triangle)->number,
                 c->surface->first_primitive + triangle};
    bool has_area = false;

    for (; triangle < c->surface->primitive_count && primitive_at(c, triangle)->number == face.number; triangle++) {
        XpSimplex s = xp_primitive_simplex(c->shapes, c->surface->first_primitive + triangle);

        xp_tick(c->env, 1);
        XP_EACH_BIT (i, s.boundary_edges) {
            XpHalfEdge own = c->mesh.half_edges.at[3 * triangle + i];

            if (own.from != own.to)
                c->edges.at[c->edges.count + face.count++] = own.edge;
        }
        xp_simplex_reduce(&s);
        has_area |= s.corners == 3;
    }
    xp_sort(c->env, c->edges.at + c->edges.count, face.count, sizeof(uint32_t), xp_index_order);
    c->edges.count += face.count;
    if (has_area)
        *XP_PUSH(c->env, c->faces) = face;
    else
        report_face(c, XP_DEGENERATE_FACE, &face, 0);
    return triangle;
}

static int face_order(const void *first, const void *second)
{
    const Face *a = first, *b = second;
    int order = XP_COMPARE(a->count, b->count);

    for (uint32_t i = 0; i < a->count && !order; i++)
        order = XP_COMPARE(a->edges[i], b->edges[i]);
    return order;
}

static void check_faces(Checker *c)
{
    (void)XP_RESERVE(c->env, c->edges, c->mesh.half_edges.count);
    for (uint32_t triangle = 0; triangle < c->surface->primitive_count;)
        triangle = list_face(c, triangle);
    XP_SORT(c->env, c->faces, face_order);
    for (size_t i = 1, original = 0; i < c->faces.count; i++) {
        xp_tick(c->env, 1);
        if (face_order(&c->faces.at[original], &c->faces.at[i]) == 0)
            report_face(c, XP_DUPLICATE_FACE, &c->faces.at[i], c->faces.at[original].number);
        else
            original = i;
    }
    XP_RELEASE(c->faces);
    XP_RELEASE(c->edges);
}

/* The uses are the first two half-edges of rings on the edge, of `count` in all. */
static void report_edge(const Checker *c, const uint32_t *uses, size_t count)
{
    const XpHalfEdge *own = &c->mesh.half_edges.at[uses[0]];
    const double *p = xp_mesh_point(&c->mesh, own->from), *q = xp_mesh_point(&c->mesh, own->to);
    bool p_first = xp_point_compare(p, q, 3) < 0;
    XpDefect defect = {.type = count == 1   ? XP_OPEN_EDGE
                               : count == 2 ? XP_FLIPPED_EDGE
                                            : XP_NONMANIFOLD_EDGE,
                       .face = primitive_at(c, uses[0] / 3)->number,
                       .other_face = count > 1 ? primitive_at(c, uses[1] / 3)->number : 0,
                       .count = 2};

    memcpy(defect.points, p_first ? p : q, 3 * sizeof(double));
    memcpy(defect.points + 3, p_first ? q : p, 3 * sizeof(double));
    c->report(c->self, &defect);
}

/* A sound edge is used by two rings, in opposite directions. */
static void check_edge(const Checker *c, uint32_t edge)
{
    const XpHalfEdge *half_edges = c->mesh.half_edges.at;
    uint32_t uses[2] = {0, 0};
    size_t count = 0;

    XP_EACH_RADIAL (h, &c->mesh, edge) {
        xp_tick(c->env, 1);
        if (is_on_ring(c, h) && count++ < 2)
            uses[count - 1] = h;
    }
    if (count && (count != 2 || half_edges[uses[0]].from == half_edges[uses[1]].from))
        report_edge(c, uses, count);
}

static void check_pair(void *self, const XpCandidate *candidate)
{
    Checker *c = self;
    uint32_t first = XP_MIN(candidate->primitive, candidate->other),
             second = XP_MAX(candidate->primitive, candidate->other);
    XpSimplex a = xp_primitive_simplex(candidate->shapes, first), b = xp_primitive_simplex(candidate->shapes, second);
    XpDefect defect = {.type = XP_SELF_INTERSECTION,
                       .face = candidate->shapes->primitives.at[first].number,
                       .other_face = candidate->shapes->primitives.at[second].number};
    XpContact contact;

    if (!xp_contact_find(a, b, candidate->cross, &contact) || xp_contact_is_only_shared(&contact) ||
        (defect.face == defect.other_face && contact.kind == XP_TOUCH))
        return;
    xp_simplex_reduce(&a);
    xp_simplex_reduce(&b);
    if (a.corners + b.corners < 6 ||
        (*xp_map_at(c->env, &c->reported, xp_unordered_key(defect.face, defect.other_face)))++)
        return;
    defect.count = xp_contact_round(&contact, defect.points);
    c->report(c->self, &defect);
}

void xp_check(XpSearch *search, XpArena *scratch, const XpShapes *shapes, const XpObject *surface, XpDefectSink *report,
              void *self)
{
    Checker c = {.env = search->env, .shapes = shapes, .surface = surface, .report = report, .self = self};

    c.ignored = XP_NEW_ZERO(c.env, bool, surface->primitive_count + 1);
    c.mesh = xp_mesh_of(c.env, shapes, surface);
    check_faces(&c);
    for (uint32_t h = 0; h < c.mesh.half_edges.count; h++)
        if (xp_mesh_names_edge(&c.mesh, h))
            check_edge(&c, h);
    xp_visit_self_pairs(search, scratch, &(XpSelfSearch){shapes, surface, &c.mesh, .ignored = c.ignored},
                        (XpVisitor){.visit = check_pair, .self = &c});
    xp_mesh_release(&c.mesh);
    xp_map_release(&c.reported);
    xp_free(c.ignored);
}
