/* gpu_intersect: a row for each contact of two parts, and for objects that meet only because one is in the other. */
#include "search/candidates.h"
#include "search/enclosure.h"
#include "geom/measure.h"
#include "ops/list.h"

typedef struct Row {
    XpResult head;
    uint32_t a_part, b_part;
    uint8_t kind;
    double measure;
    double points[];
} Row;

static const char *const kinds[] = {
    [XP_TOUCH] = "touch", [XP_CROSS] = "cross", [XP_OVERLAP] = "overlap", [XP_INSIDE] = "inside"};

static const XpColumn columns[] = {
    {XP_NUMBER_COLUMN, offsetof(Row, a_part), NULL}, {XP_NUMBER_COLUMN, offsetof(Row, b_part), NULL},
    {XP_WORD_COLUMN, offsetof(Row, kind), kinds},    {XP_FLOAT_COLUMN, offsetof(Row, measure), NULL},
    {XP_CONVEX_COLUMN, offsetof(Row, points), NULL},
};

typedef struct Operand {
    const XpFeature *feature;
    uint32_t index;
    XpPrimitive primitive;
} Operand;

typedef struct State {
    XP_VECTOR(XpFeaturePair) meeting_caps; /* pairs whose first contact was with a cap, which is no part */
    XpDoubles given;                       /* the rows that may come again: a Signature, then its points */
    XpMap given_by_hash;                   /* where each starts, plus 1 */
} State;

/* The state of a pair in which one is a region, until it has a row and is closed. */
#define MEETS_CAP 1

/* All of a row but its points. Another triangle of the same face may give the same row again. */
typedef struct Signature {
    const XpChain *chains[2];
    uint32_t numbers[2], kind, count;
} Signature;

XP_INLINE Operand operand(const XpFeature *feature, uint32_t primitive)
{
    return (Operand){feature, primitive, xp_primitive(feature->shapes, primitive)};
}

XP_INLINE const XpChain *chain_of(const Operand *o)
{
    return &o->feature->shapes->chains.at[o->primitive.chain];
}

/* Remembers a row, and says whether it was known. Rows whose hashes collide move on to the next key. */
static bool is_repeat(XpWorker *worker, Signature signature, const double *points)
{
    State *state = worker->state;
    size_t head_words = sizeof signature / sizeof(double), words = head_words + (size_t)signature.count * 3;
    double *record = XP_RESERVE(worker->env, state->given, words);

    memcpy(record, &signature, sizeof signature);
    memcpy(record + head_words, points, (words - head_words) * sizeof *points);
    for (uint64_t key = xp_hash_bytes(0, record, words * sizeof *record);; key++) {
        uint32_t *start = xp_map_at(worker->env, &state->given_by_hash, key);

        if (!*start) {
            *start = state->given.count + 1;
            state->given.count += words;
            return false;
        }
        if (memcmp((char *)(state->given.at + *start - 1), (char *)record, words * sizeof *record) == 0)
            return true;
    }
}

/* Rounds a contact, and sets the measure at which it begins along `a`. Returns how many points it has. */
static int round_contact(XpEnv *env, const Operand *a, const XpContact *contact, double *points, double *measure)
{
    const XpImplicitPoint *corners = contact->corners;

    if (contact->count == 1) {
        *measure = xp_point_and_measure_at(env, a->feature->shapes, a->index, corners, points);
        return 1;
    }
    *measure = a->primitive.corners != 2 ? NAN
                                         : xp_measure_at(env, a->feature->shapes, a->index,
                                                         &corners[xp_implicit_compare(&corners[1], &corners[0]) < 0]);
    return xp_contact_round(contact, points);
}

static void emit_contact(XpWorker *worker, const Operand *a, const Operand *b, const XpContact *contact, bool cross)
{
    double points[3 * XP_CONTACT_CORNERS], measure;
    int count = round_contact(worker->env, a, contact, points, &measure);

    /* A segment that pierces the middle of a triangle meets no other there. */
    bool may_repeat = !(cross && contact->count == 1) && (xp_primitive_has_siblings(a->feature->shapes, a->index) ||
                                                          xp_primitive_has_siblings(b->feature->shapes, b->index));
    Signature signature = {
        {chain_of(a), chain_of(b)}, {a->primitive.number, b->primitive.number}, contact->kind, count};

    if (may_repeat && is_repeat(worker, signature, points))
        return;

    Row *row = xp_worker_emit(worker, a->feature, b->feature, count);

    row->a_part = a->primitive.number;
    row->b_part = b->primitive.number;
    row->kind = contact->kind;
    row->measure = measure;
    memcpy(row->points, points, (size_t)count * worker->query->space.dims * sizeof *points);
}

XP_INLINE void note_meeting(XpWorker *worker, XpFeaturePair pair, bool at_cap)
{
    if (!pair.probe->region && !pair.build->region)
        return;
    if (!at_cap) {
        xp_pair_close(worker, pair);
    } else if (!*xp_pair_state(worker, pair)) {
        *xp_pair_state(worker, pair) = MEETS_CAP;
        *XP_PUSH(worker->env, ((State *)worker->state)->meeting_caps) = pair;
    }
}

static void visit_candidate(void *self, const XpCandidate *candidate)
{
    XpWorker *worker = self;
    XpFeaturePair pair = xp_candidate_pair(worker, candidate);

    if (!xp_pair_is_taken(worker, pair))
        return;

    Operand probe = operand(pair.probe, candidate->primitive), build = operand(pair.build, candidate->other);
    bool forward = xp_probe_is_a(worker, pair), hidden = probe.primitive.hidden || build.primitive.hidden;
    const Operand *a = forward ? &probe : &build, *b = forward ? &build : &probe;
    XpContact contact;

    if (!xp_contact_find(xp_primitive_simplex(a->feature->shapes, a->index),
                         xp_primitive_simplex(b->feature->shapes, b->index), candidate->cross, &contact))
        return;
    note_meeting(worker, pair, hidden);
    if (!hidden)
        emit_contact(worker, a, b, &contact, candidate->cross);
}

XP_INLINE void emit_crossing(XpWorker *worker, XpFeaturePair pair, const XpRoundedCrossing *crossing)
{
    size_t dims = worker->query->space.dims, count = 1 + !xp_point_equal(crossing->points[0], crossing->points[1], 3);
    bool forward = xp_probe_is_a(worker, pair);

    note_meeting(worker, pair, false);

    Row *row = xp_worker_emit(worker, forward ? pair.probe : pair.build, forward ? pair.build : pair.probe, count);

    row->a_part = crossing->parts[!forward];
    row->b_part = crossing->parts[forward];
    row->kind = XP_CROSS;
    row->measure = crossing->measures[!forward];
    for (size_t i = 0; i < count; i++) {
        memcpy(row->points + i * dims, crossing->points[i], 2 * sizeof(double));
        row->points[i * dims + dims - 1] = crossing->points[i][dims - 1];
    }
}

static void take_crossings(void *self, const XpRoundedCrossing *crossings, size_t count)
{
    XpWorker *worker = self;

    XP_EACH_OF (crossing, crossings, count)
        xp_prefetch(xp_build_feature(worker->build, crossing->head.chunk, crossing->head.object), sizeof(XpFeature));
    XP_EACH_OF (crossing, crossings, count) {
        XpFeaturePair pair = xp_finding_pair(worker, &crossing->head);

        if (xp_pair_is_taken(worker, pair))
            emit_crossing(worker, pair, crossing);
    }
}

static void emit_inside(XpWorker *worker, XpFeaturePair pair)
{
    Row *row = xp_pair_emit(worker, pair);

    row->a_part = row->b_part = 0;
    row->kind = XP_INSIDE;
    row->measure = NAN;
    xp_pair_close(worker, pair);
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *enclosure)
{
    emit_inside(worker, enclosure->pair);
}

static size_t run(XpWorker *worker)
{
    State *state = worker->state;

    state->meeting_caps.count = state->given.count = 0;
    xp_map_clear(&state->given_by_hash);
    xp_worker_search_rounded(worker, visit_candidate, take_crossings);
    XP_EACH (pair, state->meeting_caps)
        if (*xp_pair_state(worker, *pair) == MEETS_CAP)
            emit_inside(worker, *pair);
    xp_find_enclosures(worker, visit_enclosure);
    return state->meeting_caps.count + state->given_by_hash.count;
}

static void release(void *self)
{
    State *state = self;

    XP_RELEASE(state->meeting_caps);
    XP_RELEASE(state->given);
    xp_map_release(&state->given_by_hash);
}

static bool shows_contact(const XpResult *row)
{
    return ((const Row *)row)->kind != XP_INSIDE;
}

const XpOp xp_contacts_op = {
    .name = "contacts",
    .roles = {{.types = XP_ANY_TYPE, .measures = true, .keeps_faces = true},
              {.types = XP_ANY_TYPE, .keeps_faces = true}},
    .is_symmetric = true,
    .grouping = {XP_GROUP_FOR_REGIONS, XP_GROUP_FOR_REGIONS},
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
    .shows_contact = shows_contact,
};
