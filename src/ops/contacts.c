/* Each contact of two parts, and a row for objects that meet only because one is inside the other. */
#include "exec/worker.h"

/* What is known of a pair in which one is a region. */
enum { UNKNOWN, MEETS_CAP, HAS_ROW };

typedef struct Operand {
    const XpShapes *shapes;
    uint32_t index;
    XpPart part;
    const XpObject *object;
} Operand;

/* A result that another triangle of the same face may give again. Keys of this size are kept in task->points. */
typedef struct Repeat {
    const XpChain *chains[2];
    uint32_t numbers[2], kind, count;
} Repeat;

static Operand operand(const XpShapes *shapes, uint32_t part)
{
    return (Operand){shapes, part, shapes->parts.at[part], xp_part_object(shapes, part)};
}

static bool has_siblings(const Operand *o)
{
    const XpPart *part = o->shapes->parts.at + o->index;
    const XpChain *chain = xp_part_chain(o->shapes, o->index);

    return part->corners == 3 &&
           ((o->index > chain->first_part && part[-1].number == part->number) ||
            (o->index + 1 < chain->first_part + chain->part_count && part[1].number == part->number));
}

/* Remembers a result, and says whether it was known. Results whose hashes collide move on to the next key. */
static bool is_repeat(XpTask *task, const Operand *a, const Operand *b, XpKind kind, const double *points, int count)
{
    Repeat head = {{xp_part_chain(a->shapes, a->index), xp_part_chain(b->shapes, b->index)},
                   {a->part.number, b->part.number},
                   kind,
                   count};
    size_t head_words = sizeof head / sizeof(double), words = head_words + (size_t)count * 3;
    double *record = XP_RESERVE(task->env, task->points, words);

    memcpy(record, &head, sizeof head);
    memcpy(record + head_words, points, (words - head_words) * sizeof *points);
    for (uint64_t key = xp_hash_bytes(0, record, words * sizeof *record);; key++) {
        uint32_t *place = xp_map_at(task->env, &task->repeats, key);

        if (!*place) {
            *place = task->points.count + 1;
            task->points.count += words;
            return false;
        }
        if (memcmp((char *)(task->points.at + *place - 1), (char *)record, words * sizeof *record) == 0)
            return true;
    }
}

static void add_contact(XpTask *task, const Operand *a, const Operand *b, const XpContact *contact, bool cross)
{
    double points[3 * XP_CONTACT_CORNERS], measure = NAN;
    int count = 1;

    if (contact->count == 1) {
        measure = xp_task_place(task, a->shapes, a->index, contact->spots, points);
    } else {
        count = xp_contact_round(contact, points);
        if (a->part.corners == 2)
            measure = xp_task_measure(task, a->shapes, a->index,
                                      &contact->spots[xp_spot_compare(&contact->spots[1], &contact->spots[0]) < 0]);
    }

    /* A segment that pierces the middle of a triangle meets no other there. */
    if (!(cross && contact->count == 1) && (has_siblings(a) || has_siblings(b)) &&
        is_repeat(task, a, b, contact->kind, points, count))
        return;

    XpResult *result = xp_output_add(task->env, task->output, a->object, b->object, count);

    result->parts[0] = a->part.number;
    result->parts[1] = b->part.number;
    result->label = contact->kind;
    result->values[0] = measure;
    memcpy(result->points, points, (size_t)count * a->shapes->dims * sizeof *points);
}

static void visit_hit(void *self, const XpHit *hit)
{
    XpTask *task = self;
    Operand probe = operand(task->shapes, hit->part), other = operand(hit->shapes, hit->other);

    if (!xp_task_takes(task, probe.object, other.object))
        return;

    bool forward = xp_task_probe_is_a(task, probe.object, other.object),
         hidden = probe.part.hidden || other.part.hidden;
    const Operand *a = forward ? &probe : &other, *b = forward ? &other : &probe;
    XpContact contact;

    if (!xp_contact_find(xp_part_simplex(a->shapes, a->index), xp_part_simplex(b->shapes, b->index), hit->cross,
                         &contact))
        return;
    if (probe.object->is_region || other.object->is_region) {
        uint32_t *known = xp_map_at(task->env, &task->pairs, xp_task_pair_key(probe.object, other.object));

        if (hidden && *known == UNKNOWN)
            *XP_PUSH(task->env, task->touches) = (XpTouch){.object = probe.object, .region = other.object};
        *known = XP_MAX(*known, hidden ? MEETS_CAP : HAS_ROW);
    }
    if (!hidden)
        add_contact(task, a, b, &contact, hit->cross);
}

static void add_inside(XpTask *task, const XpObject *probe, const XpObject *other)
{
    XpResult *result = xp_task_add_pair(task, probe, other);

    result->label = XP_INSIDE;
    result->values[0] = NAN;
    *xp_map_at(task->env, &task->pairs, xp_task_pair_key(probe, other)) = HAS_ROW;
}

static void visit_enclosure(XpTask *task, const XpEnclosure *e)
{
    add_inside(task, e->probe, e->other);
}

void xp_run_contacts(XpTask *task)
{
    xp_task_search(task, xp_task_visitor(task, visit_hit));
    XP_EACH (pair, task->touches)
        if (xp_map_get(&task->pairs, xp_task_pair_key(pair->object, pair->region)) == MEETS_CAP)
            add_inside(task, pair->object, pair->region);
    xp_task_find_enclosures(task, visit_enclosure);
}
