#include "search/meshes.h"

#define DUE_TREES 4          /* that a primitive may go down, for what a grid would cost it */
#define GRID_PRICE 8         /* the same for building a grid */
#define GRID_BYTES 320       /* for each primitive, at worst */
#define MOST_SIZE_RATIO 4096 /* of a cluster to a mesh, beyond which floats rule out little */

/* A run and a mesh whose boxes meet. Those of one mesh make a list, from the latest. */
typedef struct XpMeeting {
    uint32_t run, mesh, earlier; /* the last is plus 1 */
} Meeting;

static bool may_use_trees(const XpWorker *worker)
{
    return xp_filtering() && !worker->query->grid_cells;
}

/* They must, where there is no room for a grid. */
static bool trees_pay(const XpWorker *worker, XpRefKind kind)
{
    const XpBuildPart *part = &worker->build->parts[kind];

    return part->rent <= (int64_t)(GRID_PRICE * part->primitive_count) ||
           (!part->has_grid.is_claimed && kind == XP_MESHES &&
            xp_budget_left(worker->env->arena->budget) < GRID_BYTES * part->primitive_count);
}

/* Charges some extra work. Returns whether trees are still the better way. */
static bool pay_rent(XpWorker *worker, XpRefKind kind, int64_t rent)
{
    if (rent > 0)
        worker->build->parts[kind].rent += rent;
    return trees_pay(worker, kind);
}

/* For a cluster that would meet most of a mesh's leaves, whatever the truth. */
static int64_t rent_of_misfit(const XpMeshTree *tree, const XpPrepared *mesh, double side)
{
    return tree->is_crowded || side > MOST_SIZE_RATIO * tree->nodes->side ? mesh->object->primitive_count / XP_BVH_WIDTH
                                                                          : 0;
}

static bool is_wanted(const XpVisitor *visitor, const XpPrimitiveRef *probe, const XpPrimitiveRef *other)
{
    return !visitor->wants || probe->object == XP_MANY_OBJECTS || other->object == XP_MANY_OBJECTS ||
           visitor->wants(visitor->self, probe, other);
}

static XpPrepared *mesh_of(const XpWorker *worker, const XpPrimitiveRef *ref)
{
    return worker->build->chunks.at[ref->chunk]->chunk.mesh;
}

/* Two objects, by a reference to each. */
typedef struct Pair {
    const XpVisitor *visitor;
    const XpPrimitiveRef *probe, *other;
} Pair;

static bool is_done(void *self)
{
    const Pair *pair = self;

    return !is_wanted(pair->visitor, pair->probe, pair->other);
}

/* Sends the chosen clusters down a mesh of the build side. `probe` is of their object, if they have but one; or NULL.
 */
static void descend_other(XpWorker *worker, const XpVisitor *visitor, const XpPrimitiveRef *probe,
                          const XpPrimitiveRef *other)
{
    XpMeshScratch *s = &worker->meshes;
    XpPrepared *mesh = mesh_of(worker, other);
    XpMeshSpec spec = {mesh->shapes,
                       mesh->tree,
                       false,
                       other->chunk,
                       probe && visitor->wants ? is_done : NULL,
                       &(Pair){visitor, probe, other}};

    if (s->chosen.count)
        xp_search_mesh(&worker->search, &spec, *visitor, s->chosen.at, s->chosen.count);
    s->chosen.count = 0;
}

static void choose_all(XpEnv *env, XpMeshScratch *s)
{
    s->chosen.count = 0;
    XP_EACH (cluster, s->clusters)
        *XP_PUSH(env, s->chosen) = cluster;
}

/* Returns the rent. */
static int64_t list_meetings(XpWorker *worker, const XpVisitor *visitor, const XpPrimitiveRef *runs, size_t count)
{
    XpMeshScratch *s = &worker->meshes;
    const XpBuildPart *part = xp_build_box_tree(worker->env, worker->build, XP_MESHES);
    int64_t rent = 0;

    s->meetings.count = 0;
    xp_map_clear(&s->latest);
    for (uint32_t i = 0; i < count; i++) {
        s->found.count = 0;
        xp_bvh_find(worker->env, part->tree, &runs[i].box, &s->found);
        rent += (int64_t)s->found.count - (int64_t)DUE_TREES * runs[i].count;
        XP_EACH (leaf, s->found) {
            const XpPrimitiveRef *other = &part->clusters[*leaf].run;
            uint32_t mesh = *leaf,
                     *latest = is_wanted(visitor, &runs[i], other) ? xp_map_at(worker->env, &s->latest, mesh) : NULL;

            if (!latest)
                continue;
            rent += rent_of_misfit(xp_mesh_tree_of(worker->env, mesh_of(worker, other)), mesh_of(worker, other),
                                   xp_box_side(&runs[i].box));
            *XP_PUSH(worker->env, s->meetings) = (Meeting){i, mesh, *latest};
            *latest = s->meetings.count;
        }
    }
    return rent;
}

bool xp_runs_meet_meshes(XpWorker *worker, XpVisitor visitor, const XpPrimitiveRefs *runs)
{
    XpMeshScratch *s = &worker->meshes;
    const XpBuildPart *part = &worker->build->parts[XP_MESHES];
    bool is_one_object = worker->slice.end - worker->slice.first == 1;

    if (!may_use_trees(worker) || !trees_pay(worker, XP_MESHES) ||
        !pay_rent(worker, XP_MESHES, list_meetings(worker, &visitor, runs->at, runs->count)))
        return false;
    s->clusters.count = s->chosen.count = 0;
    XP_EACH (run, *runs)
        *XP_PUSH(worker->env, s->clusters) = xp_run_cluster(&worker->slice.chunk->shapes, run);
    XP_EACH (first, s->meetings) {
        for (uint32_t i = first->earlier ? 0 : xp_map_get(&s->latest, first->mesh); i;
             i = s->meetings.at[i - 1].earlier)
            *XP_PUSH(worker->env, s->chosen) = &s->clusters.at[s->meetings.at[i - 1].run];
        descend_other(worker, &visitor, is_one_object ? runs->at : NULL, &part->clusters[first->mesh].run);
    }
    return true;
}

/* The build side's runs go down the probe's tree. */
static bool meet_runs(XpWorker *worker, const XpVisitor *visitor, const XpPrimitiveRef *probe, const XpBuildPart *part)
{
    XpMeshScratch *s = &worker->meshes;
    XpPrepared *mesh = worker->slice.chunk->mesh;
    const XpCluster **chosen = (s->chosen.count = 0, XP_RESERVE(worker->env, s->chosen, s->found.count));

    XP_EACH (leaf, s->found)
        if (!visitor->wants || is_wanted(visitor, probe, &part->clusters[*leaf].run))
            chosen[s->chosen.count++] = &part->clusters[*leaf];

    int64_t each =
        s->chosen.count ? 1 + rent_of_misfit(xp_mesh_tree_of(worker->env, mesh), mesh, part->greatest_side) : 0;

    if (!pay_rent(worker, XP_RUNS, each * (int64_t)s->chosen.count - mesh->object->primitive_count))
        return false;
    if (s->chosen.count)
        xp_search_mesh(&worker->search, &(XpMeshSpec){mesh->shapes, mesh->tree, .is_probe = true}, *visitor,
                       s->chosen.at, s->chosen.count);
    return true;
}

/* The probe's leaves go down the build side's trees. */
static bool meet_meshes(XpWorker *worker, const XpVisitor *visitor, const XpPrimitiveRef *probe,
                        const XpBuildPart *part)
{
    XpMeshScratch *s = &worker->meshes;
    XpPrepared *own = worker->slice.chunk->mesh;
    int64_t rent = 0;

    XP_EACH (leaf, s->found) {
        XpPrepared *mesh = mesh_of(worker, &part->clusters[*leaf].run);

        if (is_wanted(visitor, probe, &part->clusters[*leaf].run))
            rent += (rent_of_misfit(xp_mesh_tree_of(worker->env, mesh), mesh, xp_box_side(&probe->box)) *
                         own->object->primitive_count +
                     rent_of_misfit(xp_mesh_tree_of(worker->env, own), own, xp_box_side(&mesh->object->box)) *
                         mesh->object->primitive_count) /
                    XP_LEAF_SIZE;
    }
    if (!pay_rent(worker, XP_MESHES, rent))
        return false;
    XP_EACH (other, s->found) {
        if (!is_wanted(visitor, probe, &part->clusters[*other].run))
            continue;
        s->leaves.count = s->clusters.count = 0;
        xp_bvh_find(worker->env, own->tree->nodes, &part->clusters[*other].run.box, &s->leaves);
        XP_EACH (number, s->leaves) {
            XpLeaf leaf = xp_mesh_leaf(own->tree, *number);
            XpBox box = xp_bvh_child_box(&own->tree->nodes[*number / XP_BVH_WIDTH], *number % XP_BVH_WIDTH);

            *XP_PUSH(worker->env, s->clusters) =
                (XpCluster){own->shapes, .listed = leaf.triangles, .corners = 3, .run = {box, .count = leaf.count}};
        }
        choose_all(worker->env, s);
        descend_other(worker, visitor, probe, &part->clusters[*other].run);
        rent += (int64_t)s->leaves.count;
    }
    pay_rent(worker, XP_MESHES, rent - (int64_t)DUE_TREES * own->object->primitive_count);
    return true;
}

bool xp_mesh_meets_part(XpWorker *worker, XpVisitor visitor, XpRefKind kind)
{
    const XpChunk *chunk = worker->slice.chunk;
    XpPrimitiveRef probe = {.box = chunk->mesh->object->box};

    if (!may_use_trees(worker) || !xp_can_have_tree(&chunk->shapes) || !trees_pay(worker, kind))
        return false;

    const XpBuildPart *part = xp_build_box_tree(worker->env, worker->build, kind);

    worker->meshes.found.count = 0;
    xp_bvh_find(worker->env, part->tree, &probe.box, &worker->meshes.found);
    return (kind == XP_RUNS ? meet_runs : meet_meshes)(worker, &visitor, &probe, part);
}
