#include "exec/region_set.h"

#include "algo/mass/local_terms.h"
#include "algo/solid/orient.h"
#include "base/sets.h"
#include "index/partition.h"
#include "io/pglz.h"

#define EXPANSION 4 /* a group's memory in use, over its bytes as they are stored */

typedef struct Thread {
    XpDecoder decoder;
    XpShapes scratch;
    char padding[64];
} Thread;

typedef struct Task {
    XpEnv *env;
    const XpRegionSet *set;
    const XpGrid *grid; /* of the members' boxes, once they have had to be divided */
    double origin[3];

    /* The result so far: one of these. */
    XpMassSums *sums;
    XpArena *fragment_arena;
    XpFragments fragments; /* each named by its member */
} Task;

/* Some members and their halo, in order. All here is in the group's own arena. */
typedef struct Group {
    Task *task;
    const uint32_t *own;
    size_t own_count;
    XpIndices all;
    XpStoredGeometry *rows;
    XpSolid *solids;
    XpInputError **errors;
    Thread *threads;
} Group;

XpSolid xp_decode_region(XpDecoder *decoder, XpArranger *arranger, XpShapes *scratch, XpArena *arena,
                         const XpSpace *space, XpStoredGeometry stored, XpInputError *error)
{
    XpRole role = {.types = XP_AREAS, .solid = true};
    XpEnv *env = decoder->env;

    error->kind = XP_NO_ERROR;
    xp_shapes_undo(scratch, (XpShapesMark){0});
    scratch->dims = space->dims;
    xp_object_begin(env, scratch);
    if (!xp_decode_row(decoder, scratch, space, role, &stored, error) || scratch->primitives.count == 0 ||
        (!xp_decode_end(decoder, scratch, role, error) && !xp_is_warning(error->kind)))
        return (XpSolid){0};

    XpShapes *shapes = xp_arena_alloc(env, arena, sizeof *shapes);

    *shapes = xp_shapes_view(xp_shapes_freeze(env, arena, scratch));
    if (space->dims == 2)
        return (XpSolid){shapes, shapes->objects.at, .weight = 1};

    XpPrepared prepared = {.shapes = shapes, .object = shapes->objects.at, .arena = arena};
    XpSolid solid = xp_solid_of(arranger, &prepared, 1);
    XpErrorKind warning = xp_solid_warning(arranger, &prepared);

    error->kind = warning ? warning : error->kind;
    return solid;
}

static size_t stored_size(XpStoredGeometry stored)
{
    return stored.packed_size ? stored.packed_size : stored.size;
}

/* `buffer` has room for it, and the slack. */
static XpStoredGeometry fetch(const XpRegionSet *set, uint32_t member, char *buffer)
{
    XpStoredGeometry stored = set->members[member].stored;

    if (!stored.bytes) {
        set->read(set->self, set->members[member].offset, buffer, stored_size(stored));
        stored.bytes = buffer;
    }
    return stored;
}

static size_t buffer_size(const XpRegionSet *set, uint32_t member)
{
    XpStoredGeometry stored = set->members[member].stored;

    return stored.bytes ? 0 : stored_size(stored) + (stored.packed_size ? XP_PGLZ_SLACK : 0);
}

/* A row that cannot be read has any box, and is refused when it is decoded. */
static XpBox extent_of(XpEnv *env, const XpRegionSet *set, uint32_t member)
{
    size_t room = buffer_size(set, member), size = set->members[member].stored.size;
    char *buffer = xp_alloc(env, env->arena, room + size + XP_PGLZ_SLACK);
    XpStoredGeometry stored = fetch(set, member, buffer);
    bool is_sound = !stored.packed_size || xp_pglz_expand(env, stored.bytes, stored.packed_size, buffer + room, size);
    XpBox box = is_sound ? xp_read_extent(env, stored.packed_size ? buffer + room : stored.bytes, size) : XP_EMPTY_BOX;

    xp_free(buffer);
    for (int k = 0; k < 3; k++)
        if (!isfinite(box.lo[k]) || !isfinite(box.hi[k]))
            return (XpBox){{0}, {0}};
    return box;
}

static void index_members(Task *t)
{
    XpPrimitiveRef *refs = xp_arena_alloc(t->env, t->env->arena, t->set->count * sizeof *refs);

    for (uint32_t i = 0; i < t->set->count; i++)
        refs[i] = (XpPrimitiveRef){.box = extent_of(t->env, t->set, i)};
    t->grid = xp_box_grid(t->env, t->env->arena, refs, t->set->count, t->set->space.dims);
}

static size_t bytes_of(const XpRegionSet *set, const uint32_t *members, size_t count)
{
    size_t bytes = 0;

    XP_EACH_OF (member, members, count)
        bytes += set->members[*member].stored.size;
    return bytes;
}

static void decode_member(void *self, XpArranger *arranger, size_t index)
{
    Group *g = self;
    XpEnv *env = arranger->env;
    Thread *thread = &g->threads[env->thread];
    XpInputError error;

    thread->decoder.env = env;
    g->solids[index] = xp_decode_region(&thread->decoder, arranger, &thread->scratch, env->arena, &g->task->set->space,
                                        g->rows[index], &error);
    g->errors[index] = error.kind ? xp_arena_copy(env, env->arena, &error, sizeof error) : NULL;
}

/* Also marks the halo, and drops the rows that turned out to be empty. */
static void report_on_group(Group *g)
{
    const XpRegionSet *set = g->task->set;
    size_t kept = 0;

    for (size_t i = 0, own = 0; i < g->all.count; i++) {
        if (g->errors[i])
            set->report(set->self, &set->members[g->all.at[i]], g->errors[i]);
        g->solids[i].is_passive = own == g->own_count || g->own[own] != g->all.at[i];
        own += !g->solids[i].is_passive;
        g->solids[kept] = g->solids[i];
        g->all.at[kept] = g->all.at[i];
        kept += g->solids[i].object != NULL;
    }
    g->all.count = kept;
}

static void decode_group(Group *g, XpTeam *team)
{
    XpEnv *env = team->env;
    const XpRegionSet *set = g->task->set;
    XpArena *buffers = xp_arena_create(env);

    g->rows = XP_NEW(env, XpStoredGeometry, g->all.count);
    g->solids = XP_NEW(env, XpSolid, g->all.count);
    g->errors = XP_NEW(env, XpInputError *, g->all.count);
    g->threads = XP_NEW_ZERO(env, Thread, team->threads);
    for (size_t i = 0; i < g->all.count; i++) {
        xp_tick(env, 1);
        g->rows[i] = fetch(set, g->all.at[i], xp_arena_alloc(env, buffers, buffer_size(set, g->all.at[i])));
    }
    xp_team_for(team, g->all.count, decode_member, g);
    xp_arena_clear(buffers);
    XP_EACH_OF (thread, g->threads, team->threads) {
        xp_decoder_release(&thread->decoder);
        xp_shapes_release(&thread->scratch);
    }
    report_on_group(g);
}

/* If the group is tried again in halves, the points that it has kept so far are not reclaimed. */
static void add_fragments(Group *g, XpTeam *team)
{
    Task *t = g->task;
    XpFragments own =
        xp_boolean_fragments(team, t->fragment_arena, (XpBoolean){g->solids, g->all.count, .rule = XP_ENCLOSED}, XP_Z);
    XpArena *group_arena = t->env->arena;

    XP_EACH (fragment, own)
        fragment->solid = g->all.at[fragment->solid];
    t->env->arena = t->fragment_arena;
    memcpy(XP_EXTEND(t->env, t->fragments, own.count), own.at, own.count * sizeof *own.at);
    t->env->arena = group_arena;
}

/* The result changes only once nothing more can fail. */
static void run_group(void *self)
{
    Group *g = self;
    Task *t = g->task;
    const XpRegionSet *set = t->set;

    if (t->grid)
        g->all = xp_partition_with_halo(t->env, t->grid, g->own, g->own_count);
    else
        memcpy(XP_EXTEND(t->env, g->all, g->own_count), g->own, g->own_count * sizeof *g->own);

    XpTeam *team = xp_team_create(t->env, set->team, bytes_of(set, g->all.at, g->all.count) / XP_TRIANGLE_BYTES);

    decode_group(g, team);
    if (!t->sums)
        add_fragments(g, team);
    else if (set->space.dims == 2)
        xp_add_polygon_terms(team, g->solids, g->all.count, t->origin, t->sums);
    else
        xp_add_solid_terms(team, g->solids, g->all.count, t->origin, t->sums);
    xp_team_end(team);
}

static void visit(Task *t, uint32_t *members, size_t count)
{
    XpStatus status = XP_OVER_LIMIT;

    xp_sort(t->env, members, count, sizeof *members, xp_index_order);
    if (count == 1 || bytes_of(t->set, members, count) * EXPANSION < xp_budget_left(t->env->arena->budget))
        status = xp_try_in_arena(t->env, run_group, &(Group){t, members, count, .all = {0}});
    if (status == XP_OK) {
        *t->set->done += (double)count / (double)t->set->count;
        return;
    }
    if (status != XP_OVER_LIMIT || count == 1)
        xp_fail(t->env, status);
    if (!t->grid)
        index_members(t);
    xp_partition_halve(t->env, t->grid, members, count);
    visit(t, members, count / 2);
    visit(t, members + count / 2, count - count / 2);
}

static XpStoredGeometry fetch_into(XpEnv *env, const XpRegionSet *set, uint32_t member, XpBytes *buffer)
{
    return fetch(set, member, XP_RESERVE(env, *buffer, buffer_size(set, member)));
}

/* A join often repeats a row, and n copies of a solid would meet in n^2 pairs. So only the first is kept. */
static XpRegionSet without_copies(XpEnv *env, const XpRegionSet *set)
{
    XpRegionSet distinct = *set;
    XpSetMember *members = NULL;
    XpBytes buffers[2] = {0};
    XpMap firsts = {0}; /* by hash, from 1 */

    distinct.count = 0;
    for (uint32_t i = 0; i < set->count; i++) {
        XpStoredGeometry own = fetch_into(env, set, i, &buffers[0]);
        uint32_t *first = xp_map_at(env, &firsts, xp_hash_bytes(own.size, own.bytes, stored_size(own)));
        XpStoredGeometry other = *first ? fetch_into(env, set, *first - 1, &buffers[1]) : (XpStoredGeometry){0};
        bool is_copy = *first && other.size == own.size && other.packed_size == own.packed_size &&
                       memcmp(other.bytes, own.bytes, stored_size(own)) == 0;

        xp_tick(env, 1 + stored_size(own) / 1024);
        *first = *first ? *first : i + 1;
        if (is_copy && !members)
            distinct.members = members = xp_arena_copy(env, env->arena, set->members, set->count * sizeof *members);
        if (!is_copy && members)
            members[distinct.count] = set->members[i];
        distinct.count += !is_copy;
    }
    XP_RELEASE(buffers[0]);
    XP_RELEASE(buffers[1]);
    xp_map_release(&firsts);
    return distinct;
}

static void visit_all(void *self)
{
    Task *t = self;
    const XpRegionSet *given = t->set;
    XpRegionSet distinct = without_copies(t->env, given);

    if (distinct.count == 0)
        return;
    t->set = &distinct;
    memcpy(t->origin, extent_of(t->env, t->set, 0).lo, sizeof t->origin);
    visit(t, xp_sets_create(t->env, t->set->count), t->set->count);
    t->set = given;
}

void xp_region_set_measure(XpEnv *env, const XpRegionSet *set, double *result)
{
    XpMassSums sums = {0};

    xp_run_in_arena(env, visit_all, &(Task){.env = env, .set = set, .sums = &sums});
    result[0] = xp_narrow(env, fabsl(xp_bigfloat_long_value(&sums.volume)));
    result[1] = xp_narrow(env, fabsl(xp_bigfloat_long_value(&sums.area)));
    result[2] = xp_narrow(env, xp_bigfloat_long_value(&sums.length));
}

static int fragment_order(const void *a, const void *b)
{
    return XP_COMPARE(((const XpFragment *)a)->solid, ((const XpFragment *)b)->solid);
}

XpShapes xp_region_set_unite(XpEnv *env, const XpRegionSet *set)
{
    Task t = {.env = env, .set = set, .fragment_arena = xp_arena_create(env)};
    size_t triangles = 0;

    xp_run_in_arena(env, visit_all, &t);
    XP_SORT(env, t.fragments, fragment_order);
    XP_EACH (fragment, t.fragments)
        triangles += fragment->count;

    XpTeam *team = xp_team_create(env, set->team, triangles);
    XpShapes soup = xp_fragments_join(team, t.fragment_arena, t.fragments, XP_ENCLOSED);

    xp_team_end(team);
    return soup;
}
