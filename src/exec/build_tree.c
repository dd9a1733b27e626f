#include "exec/build_tree.h"

#define BUCKET_LOAD 8
#define CROWD 64
#define BYTES_PER_PIECE 256

void xp_build_count_entries(XpBuildChunk *chunk)
{
    XP_EACH (object, chunk->chunk.shapes.objects)
        if (xp_can_have_tree(&chunk->chunk.shapes))
            chunk->subtree_count += object->primitive_count / XP_LEAST_NODE_TRIANGLES + 1;
        else if (xp_bvh_is_large(object))
            chunk->subtree_count += (object->primitive_count + XP_SUBTREE_SIZE - 1) / XP_SUBTREE_SIZE;
        else
            chunk->loose_count += object->primitive_count;
}

/* Its lowest nodes are entered one by one, so that meshes that interleave are told apart sooner. */
static void add_mesh(XpEnv *env, XpBvhEntries *entries, const XpChunk *chunk)
{
    const XpMeshTree *tree = xp_mesh_tree_of(env, chunk->mesh);

    XP_EACH_OF (node, tree->nodes, tree->node_count)
        if (node->has_mesh_leaves)
            *XP_PUSH(env, *entries) = (XpBvhEntry){node->box, node, chunk->features.at->ordinal, 0, false};
}

void xp_build_subtrees(XpEnv *env, XpBuildSide *build, XpBuildChunk *chunk)
{
    XpBvhEntries entries = {0};

    XP_EACH (feature, chunk->chunk.features)
        if (xp_can_have_tree(feature->shapes))
            add_mesh(env, &entries, &chunk->chunk);
        else if (xp_bvh_is_large(feature->object))
            xp_bvh_add_object(env, &build->arena, &entries, feature->shapes, feature->object, feature->ordinal);
    chunk->subtrees = xp_arena_copy(env, &build->arena, entries.at, entries.count * sizeof *entries.at);
    XP_ASSERT(chunk->subtree_count >= entries.count);
    chunk->subtree_count = entries.count;
    XP_RELEASE(entries);
}

typedef struct Suspect {
    const XpFeature *feature;
    uint32_t primitive;
} Suspect;

static int primitive_order(const Suspect *a, const Suspect *b)
{
    XpSimplex s = xp_primitive_simplex(a->feature->shapes, a->primitive),
              t = xp_primitive_simplex(b->feature->shapes, b->primitive);
    int order = 0;

    for (int i = 0; i < 3 && !order; i++)
        order = xp_point_compare(s.v[i], t.v[i], s.dims);
    return order;
}

static int suspect_order(const void *first, const void *second)
{
    const Suspect *a = first, *b = second;
    int order = primitive_order(a, b);

    return order ? order : xp_key_compare(&a->feature->key, &b->feature->key);
}

static size_t bucket_of(const XpBvhEntry *entry, size_t buckets)
{
    uint64_t bits[6];

    memcpy(bits, &entry->box, sizeof bits);
    return (xp_hash(xp_hash(bits[0], bits[4] * 3) + bits[1], xp_hash(bits[2], bits[3] * 3) + bits[5]) >> 32) *
               buckets >>
           32;
}

/*
 * Ties go to the lesser key. So of the objects that have one and the same primitive, only the first few can be ranked
 * by it, and the rest would just slow every search that comes near. Crowds are found by counting in a small hash table.
 */
static void thin_crowds(XpEnv *env, const XpBuildSide *build, XpBvhEntries *entries, size_t wanted)
{
    size_t buckets = entries->count / BUCKET_LOAD + 1, kept = 0, objects = 0;
    uint32_t *counts = XP_NEW_ZERO(env, uint32_t, buckets), most = 0;
    XP_VECTOR(Suspect) suspects = {0};

    XP_EACH (entry, *entries) {
        uint32_t count = ++counts[bucket_of(entry, buckets)];

        xp_tick(env, 1);
        most = XP_MAX(most, count);
    }
    for (size_t i = 0; i < entries->count && most > CROWD; i++) {
        XpBvhEntry entry = entries->at[i];

        xp_tick(env, 1);
        if (!entry.node && counts[bucket_of(&entry, buckets)] > CROWD)
            *XP_PUSH(env, suspects) = (Suspect){build->features[entry.object], entry.primitive};
        else
            entries->at[kept++] = entry;
    }
    XP_SORT(env, suspects, suspect_order);
    XP_EACH (s, suspects) {
        xp_tick(env, 1);
        objects = s == suspects.at || primitive_order(s - 1, s) ? 1 : objects + (s[-1].feature != s->feature);
        if (objects <= wanted)
            entries->at[kept++] = xp_bvh_entry(s->feature->shapes, s->primitive, s->feature->ordinal);
    }
    entries->count = most > CROWD ? kept : entries->count;
    XP_RELEASE(suspects);
    xp_free(counts);
}

void xp_build_list_features(XpEnv *env, XpBuildSide *build)
{
    XP_EACH (chunk, build->chunks)
        build->feature_count += (*chunk)->chunk.features.count;
    build->features = xp_arena_alloc(env, &build->arena, build->feature_count * sizeof(XpFeature *));
    build->feature_shapes = xp_arena_alloc(env, &build->arena, build->feature_count * sizeof(XpShapes *));
    XP_EACH (chunk, build->chunks)
        XP_EACH (feature, (*chunk)->chunk.features) {
            xp_tick(env, 1);
            XP_ASSERT(feature->ordinal < build->feature_count);
            build->features[feature->ordinal] = feature;
            build->feature_shapes[feature->ordinal] = feature->shapes;
        }
}

/* Only this thread reads the chunk's subtrees. */
static void add_subtrees(const void *argument, XpEnv *env, size_t chunk)
{
    XpBuildSide *build = *(XpBuildSide *const *)argument;

    xp_build_subtrees(env, build, (XpBuildChunk *)build->chunks.at[chunk]);
}

void xp_build_tree(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    XpBvhEntries entries = {0};

    if (build->entry_count == 0)
        return;
    if (build->is_for_device)
        xp_parallel_for(env, build->chunks.count, add_subtrees, &build, sizeof(XpBuildSide *));
    (void)XP_RESERVE(env, entries, build->entry_count + 1);
    XP_EACH (chunk, build->chunks) {
        XP_EACH_OF (subtree, (*chunk)->subtrees, (*chunk)->subtree_count)
            *XP_PUSH(env, entries) = *subtree;
        XP_EACH (feature, (*chunk)->chunk.features)
            if (!xp_bvh_is_large(feature->object) && !xp_can_have_tree(feature->shapes))
                xp_bvh_add_object(env, &build->arena, &entries, feature->shapes, feature->object, feature->ordinal);
    }

    /* A depth is measured to one region, whatever its key. */
    if (query->k && !(query->is_signed && build->regions))
        thin_crowds(env, build, &entries, (size_t)query->k + query->mirrored);
    xp_bvh_split_long(env, &entries, build->feature_shapes, xp_budget_left(build->arena.budget) / 4 / BYTES_PER_PIECE);
    build->tree = xp_bvh_build(env, &build->arena, entries.at, entries.count);
    XP_RELEASE(entries);
}
