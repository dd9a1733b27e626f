/* Each contact of two parts, and a row for objects that meet only because one is inside the other. */
#include "exec/worker.h"

/* What is known of a pair in which one is a region. */
enum { UNKNOWN, MEETS_CAP, HAS_ROW };

typedef struct Operand {
    const XpShapes *shapes;
    uint32_t build;
    XpPrimitive primitive;
    const XpObject *object;
} Operand;

/* A result that another triangle of the same face may give again. Keys of this size are kept in task->points. */
typedef struct Repeat {
    const XpChain *chains[2];
    uint32_t numbers[2], kind, count;
} Repeat;

static Operand operand(const XpShapes *shapes, uint32_t primitive)
{
    return (Operand){shapes, primitive, shapes->primitives.at[primitive], xp_primitive_object(shapes, primitive)};
}

static bool has_siblings(const Operand *o)
{
    const XpPrimitive *primitive = o->shapes->primitives.at + o->build;
    const XpChain *chain = xp_primitive_chain(o->shapes, o->build);

    return primitive->corners == 3 &&
           ((o->build > chain->first_primitive && primitive[-1].number == primitive->number) ||
            (o->build + 1 < chain->first_primitive + chain->primitive_count &&
             primitive[1].number == primitive->number));
}

/* Remembers a result, and says whether it was known. Results whose hashes collide move on to the next key. */
static bool is_repeat(XpWorker *worker, const Operand *a, const Operand *b, XpKind kind, const double *points,
                      int count)
{
    Repeat head = {{xp_primitive_chain(a->shapes, a->build), xp_primitive_chain(b->shapes, b->build)},
                   {a->primitive.number, b->primitive.number},
                   kind,
                   count};
    size_t head_words = sizeof head / sizeof(double), words = head_words + (size_t)count * 3;
    double *record = XP_RESERVE(worker->env, worker->points, words);

    memcpy(record, &head, sizeof head);
    memcpy(record + head_words, points, (words - head_words) * sizeof *points);
    for (uint64_t key = xp_hash_bytes(0, record, words * sizeof *record);; key++) {
        uint32_t *offset = xp_map_at(worker->env, &worker->repeats, key);

        if (!*offset) {
            *offset = worker->points.count + 1;
            worker->points.count += words;
            return false;
        }
        if (memcmp((char *)(worker->points.at + *offset - 1), (char *)record, words * sizeof *record) == 0)
            return true;
    }
}

static void add_contact(XpWorker *worker, const Operand *a, const Operand *b, const XpContact *contact, bool cross)
{
    double points[3 * XP_CONTACT_CORNERS], measure = NAN;
    int count = 1;

    if (contact->count == 1) {
        measure = xp_worker_point_and_measure(worker, a->shapes, a->build, contact->corners, points);
    } else {
        count = xp_contact_round(contact, points);
        if (a->primitive.corners == 2)
            measure = xp_worker_measure(
                worker, a->shapes, a->build,
                &contact->corners[xp_implicit_compare(&contact->corners[1], &contact->corners[0]) < 0]);
    }

    /* A segment that pierces the middle of a triangle meets no other there. */
    if (!(cross && contact->count == 1) && (has_siblings(a) || has_siblings(b)) &&
        is_repeat(worker, a, b, contact->kind, points, count))
        return;

    XpResult *result = xp_output_add(worker->env, worker->output, a->object, b->object, count);

    result->primitives[0] = a->primitive.number;
    result->primitives[1] = b->primitive.number;
    result->label = contact->kind;
    result->values[0] = measure;
    memcpy(result->points, points, (size_t)count * a->shapes->dims * sizeof *points);
}

static void visit_candidate(void *self, const XpCandidate *candidate)
{
    XpWorker *worker = self;
    Operand probe = operand(worker->shapes, candidate->primitive), other = operand(candidate->shapes, candidate->other);

    if (!xp_worker_takes(worker, probe.object, other.object))
        return;

    bool forward = xp_worker_probe_is_a(worker, probe.object, other.object),
         hidden = probe.primitive.hidden || other.primitive.hidden;
    const Operand *a = forward ? &probe : &other, *b = forward ? &other : &probe;
    XpContact contact;

    if (!xp_contact_find(xp_primitive_simplex(a->shapes, a->build), xp_primitive_simplex(b->shapes, b->build),
                         candidate->cross, &contact))
        return;
    if (probe.object->is_region || other.object->is_region) {
        uint32_t *known = xp_map_at(worker->env, &worker->pairs, xp_worker_pair_key(probe.object, other.object));

        if (hidden && *known == UNKNOWN)
            *XP_PUSH(worker->env, worker->touches) = (XpTouch){.object = probe.object, .region = other.object};
        *known = XP_MAX(*known, hidden ? MEETS_CAP : HAS_ROW);
    }
    if (!hidden)
        add_contact(worker, a, b, &contact, candidate->cross);
}

static void add_inside(XpWorker *worker, const XpObject *probe, const XpObject *other)
{
    XpResult *result = xp_worker_add_pair(worker, probe, other);

    result->label = XP_INSIDE;
    result->values[0] = NAN;
    *xp_map_at(worker->env, &worker->pairs, xp_worker_pair_key(probe, other)) = HAS_ROW;
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    add_inside(worker, e->probe, e->other);
}

void xp_run_contacts(XpWorker *worker)
{
    xp_worker_search(worker, xp_worker_visitor(worker, visit_candidate));
    XP_EACH (pair, worker->touches)
        if (xp_map_get(&worker->pairs, xp_worker_pair_key(pair->object, pair->region)) == MEETS_CAP)
            add_inside(worker, pair->object, pair->region);
    xp_worker_find_enclosures(worker, visit_enclosure);
}
