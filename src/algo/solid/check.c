#include "algo/solid/check.h"

#include "algo/solid/self_pairs.h"

/* A ring's edge, as one face uses it. */
typedef struct Use {
    uint64_t edge;
    uint32_t face;
    bool rising; /* from the lower vertex index to the higher */
} Use;

/* A face, as the stretch of the uses that are its own. */
typedef struct Face {
    const Use *uses;
    uint32_t count, number, first_primitive;
} Face;

typedef struct Checker {
    XpEnv *env;
    const XpObject *surface;
    XpMesh mesh;
    XP_VECTOR(Use) uses;
    XP_VECTOR(Face) faces;
    bool *ignored; /* by face number: it is a repeat, or has no area, and so meets others for a known reason */
    XpDefectSink *report;
    void *self;
} Checker;

static const XpPrimitive *primitive_at(const Checker *c, uint32_t triangle)
{
    return &c->surface->shapes->primitives.at[c->surface->first_primitive + triangle];
}

/* Reports a face at the place of its first triangle. */
static void report_face(Checker *c, XpDefectType type, const Face *face, uint32_t other)
{
    XpSimplex s = xp_primitive_simplex(c->surface->shapes, face->first_primitive);
    XpDefect defect = {.type = type, .face = face->number, .other_face = other};

    xp_simplex_reduce(&s);
    for (; defect.count < s.corners; defect.count++)
        memcpy(defect.points + (size_t)3 * defect.count, s.v[defect.count], 3 * sizeof(double));
    c->ignored[face->number] = true;
    c->report(c->self, &defect);
}

static int use_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Use *)a)->edge, ((const Use *)b)->edge);
}

/* Lists the face that starts at a triangle, with its edges in order. Returns the triangle after it. */
static uint32_t list_face(Checker *c, uint32_t triangle)
{
    Face face = {c->uses.at + c->uses.count, 0, primitive_at(c, triangle)->number,
                 c->surface->first_primitive + triangle};
    bool has_area = false;

    for (; triangle < c->surface->primitive_count && primitive_at(c, triangle)->number == face.number; triangle++) {
        XpSimplex s = xp_primitive_simplex(c->surface->shapes, c->surface->first_primitive + triangle);

        xp_tick(c->env, 1);
        XP_EACH_BIT (i, s.boundary_edges) {
            size_t corner = 3 * (size_t)triangle + i;
            uint32_t from = c->mesh.corners.at[corner], to = xp_mesh_edge_end(&c->mesh, corner);

            if (from != to)
                c->uses.at[c->uses.count + face.count++] = (Use){xp_unordered_key(from, to), face.number, from < to};
        }
        xp_simplex_reduce(&s);
        has_area |= s.corners == 3;
    }
    xp_sort(c->env, c->uses.at + c->uses.count, face.count, sizeof(Use), use_order);
    c->uses.count += face.count;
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
        order = use_order(&a->uses[i], &b->uses[i]);
    return order;
}

static void check_faces(Checker *c)
{
    (void)XP_RESERVE(c->env, c->uses, c->mesh.corners.count);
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
}

static void report_edge(const Checker *c, const Use *uses, size_t count)
{
    const double *p = xp_mesh_point(&c->mesh, uses->edge >> 32), *q = xp_mesh_point(&c->mesh, (uint32_t)uses->edge);
    bool p_first = xp_point_compare(p, q, 3) < 0;
    XpDefect defect = {.type = count == 1   ? XP_OPEN_EDGE
                               : count == 2 ? XP_FLIPPED_EDGE
                                            : XP_NONMANIFOLD_EDGE,
                       .face = uses[0].face,
                       .other_face = count > 1 ? uses[1].face : 0,
                       .count = 2};

    memcpy(defect.points, p_first ? p : q, 3 * sizeof(double));
    memcpy(defect.points + 3, p_first ? q : p, 3 * sizeof(double));
    c->report(c->self, &defect);
}

static void check_edges(Checker *c)
{
    XP_SORT(c->env, c->uses, use_order);
    for (size_t first = 0, count; first < c->uses.count; first += count) {
        const Use *uses = c->uses.at + first;

        xp_tick(c->env, 1);
        for (count = 1; first + count < c->uses.count && uses[count].edge == uses->edge;)
            count++;
        if (count != 2 || uses[0].rising == uses[1].rising)
            report_edge(c, uses, count);
    }
    XP_RELEASE(c->uses);
}

/* Neighbours may share vertices, and the edge between two. A vertex lies on two edges of its triangle. */
static bool is_only_shared(const XpContact *contact)
{
    for (int i = 0; i < contact->count; i++)
        if (__builtin_popcount(contact->features[i]) != 4)
            return false;
    return contact->count < 3;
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

    if (!xp_contact_find(a, b, candidate->cross, &contact) || is_only_shared(&contact) ||
        (defect.face == defect.other_face && contact.kind == XP_TOUCH))
        return;
    xp_simplex_reduce(&a);
    xp_simplex_reduce(&b);
    if (a.corners + b.corners < 6 ||
        (*xp_map_at(c->env, &c->mesh.map, xp_unordered_key(defect.face, defect.other_face)))++)
        return;
    defect.count = xp_contact_round(&contact, defect.points);
    c->report(c->self, &defect);
}

void xp_check(XpSearch *search, XpArena *scratch, const XpObject *surface, XpDefectSink *report, void *self)
{
    Checker c = {.env = search->env, .surface = surface, .report = report, .self = self};

    c.ignored = XP_NEW_ZERO(c.env, bool, surface->primitive_count + 1);
    xp_mesh_weld(c.env, &c.mesh, surface);
    check_faces(&c);
    check_edges(&c);
    xp_mesh_visit_pairs(search, scratch, &c.mesh, c.ignored, (XpVisitor){.visit = check_pair, .self = &c});
    xp_mesh_release(&c.mesh);
    xp_free(c.ignored);
}
