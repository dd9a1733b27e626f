/* The list is split at medians, as in a k-d tree, until each piece can be arranged in memory. */
#include "algo/estimate/sample_set.h"

#include "base/map.h"
#include "exact/sum.h"

#define MOST_PIECE 65536
#define BYTES_PER_SAMPLE 2048 /* of the limit, for each sample of a piece, which takes under a tenth of that */
#define PIVOTS_PER_WAY 32

_Static_assert(XP_PAGE_SAMPLES * sizeof(XpPointSample) == XP_PAGE_BYTES && sizeof(XpSamplePage) <= XP_PAGE_BYTES,
               "both kinds of page fit");

typedef struct Builder {
    XpEnv *env;
    XpSampleSet *set;
    bool merges_twins;
    size_t piece_size;
    XpPointSample *buffer; /* for a page of a list */
    XpPointSamples piece;
    XP_VECTOR(XpBvhItem) items;
    XpMap places;
    XpSamplePage *page;   /* that is being filled */
    unsigned leaf_count;  /* in it */
    size_t first_group;   /* of it */
    XpBvhEntries entries; /* of the groups, each with its domain as its object */
} Builder;

XP_INLINE void list_add(XpEnv *env, XpPageStore *store, XpSampleList *list, const XpPointSample *sample)
{
    if (!list->rest)
        list->rest = XP_NEW(env, XpPointSample, XP_PAGE_SAMPLES);
    list->rest[list->count++ % XP_PAGE_SAMPLES] = *sample;
    if (list->count % XP_PAGE_SAMPLES == 0) {
        uint32_t page = xp_page_put(env, store, list->rest);

        *XP_PUSH(env, list->pages) = page;
    }
}

/* The samples of a list's page, where the last is its rest. They last until the next are read. */
static const XpPointSample *list_page(const Builder *b, const XpSampleList *list, size_t page, size_t *count)
{
    *count = XP_MIN(list->count - page * XP_PAGE_SAMPLES, XP_PAGE_SAMPLES);
    xp_tick(b->env, XP_LEAF_SAMPLES);
    return page < list->pages.count ? xp_page_read(b->env, &b->set->store, list->pages.at[page], b->buffer)
                                    : list->rest;
}

/* Visits each sample, and leaves the list empty. */
XP_INLINE void list_consume(Builder *b, XpSampleList *list, void (*visit)(Builder *, const XpPointSample *, void *),
                            void *argument)
{
    for (size_t page = 0, count; page * XP_PAGE_SAMPLES < list->count; page++) {
        const XpPointSample *samples = list_page(b, list, page, &count);

        XP_EACH_OF (sample, samples, count)
            visit(b, sample, argument);
        if (page < list->pages.count)
            xp_page_drop(b->env, &b->set->store, list->pages.at[page]);
    }
    XP_RELEASE(list->pages);
    xp_free(list->rest);
    *list = (XpSampleList){0};
}

void xp_sample_set_add(XpEnv *env, XpSampleSet *set, const XpPointSample *samples, size_t count)
{
    set->count += count;
    for (size_t i = 0; i < count; i++) {
        set->has_holes |= samples[i].hole != XP_NO_HOLE;
        list_add(env, &set->store, &set->added, &samples[i]);
    }
}

/* All zeroes has none. */
typedef struct Twins {
    XpExactSum sum;
    size_t count;
    XpPointSample least;
} Twins;

static void add_twin(Twins *twins, const XpPointSample *s)
{
    if (!twins->count++ || s->key < twins->least.key || (s->key == twins->least.key && s->hole < twins->least.hole))
        twins->least = *s;
    xp_sum_add(&twins->sum, s->value);
}

static XpPointSample merged(const Twins *twins)
{
    XpPointSample one = twins->least;

    one.value = (double)(xp_sum_value(&twins->sum) / (long double)twins->count);
    return one;
}

/* 0 for twins. */
static int place_order(const void *left, const void *right)
{
    const XpPointSample *a = left, *b = right;

    return a->domain != b->domain ? XP_COMPARE(a->domain, b->domain) : xp_point_compare(a->at, b->at, 3);
}

static uint64_t place_hash(const XpPointSample *s)
{
    uint64_t words[3];

    memcpy(words, s->at, sizeof words);
    return xp_hash(xp_hash(xp_hash(s->domain, words[0]), words[1]), words[2]);
}

/* Only those that share a hash are sorted. */
static void merge_twins(Builder *b)
{
    XpPointSamples *piece = &b->piece;
    size_t alone = 0, kept;

    xp_map_clear(&b->places);
    XP_EACH (sample, *piece)
        ++*xp_map_at(b->env, &b->places, place_hash(sample));
    if (b->places.count == piece->count)
        return;
    XP_EACH (sample, *piece)
        if (xp_map_get(&b->places, place_hash(sample)) == 1) {
            XpPointSample own = *sample;

            *sample = piece->at[alone];
            piece->at[alone++] = own;
        }
    xp_sort(b->env, piece->at + alone, piece->count - alone, sizeof *piece->at, place_order);
    for (size_t next = kept = alone; next < piece->count; xp_tick(b->env, 1)) {
        Twins twins = {0};

        do
            add_twin(&twins, &piece->at[next++]);
        while (next < piece->count && place_order(&piece->at[next], &twins.least) == 0);
        piece->at[kept++] = merged(&twins);
    }
    piece->count = kept;
}

XP_INLINE XpBox box_in_frame(const Builder *b, const XpPointSample *sample)
{
    XpBox box;

    xp_frame_bounds(&b->set->frame, sample->at, box.lo, box.hi);
    return box;
}

static void end_page(Builder *b)
{
    uint32_t number = xp_page_put(b->env, &b->set->store, b->page);

    for (; b->first_group < b->set->groups.count; b->first_group++)
        b->set->groups.at[b->first_group].page = number;
    b->leaf_count = 0;
}

/* Returns its box. */
static XpBox add_leaf(Builder *b, const XpBvhItem *items, size_t count)
{
    XpSampleLeaf *leaf = &b->page->leaves[b->leaf_count];
    XpBox box = XP_EMPTY_BOX;

    for (size_t i = 0; i < XP_LEAF_SAMPLES; i++) {
        const XpPointSample *s = &b->piece.at[items[XP_MIN(i, count - 1)].index];
        XpBox own = box_in_frame(b, s);

        xp_box_include(&box, &own);
        leaf->at[0][i] = i < count ? s->at[0] : NAN;
        leaf->at[1][i] = s->at[1];
        leaf->at[2][i] = s->at[2];
        leaf->values[i] = s->value;
        leaf->keys[i] = s->key;
        leaf->holes[i] = s->hole;
    }
    for (int k = 0; k < 3; k++) {
        b->page->lo[k][b->leaf_count] = box.lo[k];
        b->page->hi[k][b->leaf_count] = box.hi[k];
    }
    b->page->domains[b->leaf_count++] = b->piece.at[items->index].domain;
    return box;
}

static void add_group(Builder *b, XpBvhItem *items, XpBvhItem *spare, size_t count)
{
    XpBvhEntry entry = {XP_EMPTY_BOX, NULL, b->piece.at[items->index].domain, b->set->groups.count, false};
    XpSampleGroup group = {0};

    if ((size_t)b->leaf_count * XP_LEAF_SAMPLES + count > XP_PAGE_SAMPLES)
        end_page(b);
    for (size_t half = XP_PAGE_SAMPLES / 2; half >= XP_LEAF_SAMPLES; half /= 2) /* which gives rounder leaves */
        for (size_t first = 0; first < count; first += 2 * half)
            xp_bvh_gather(b->env, items + first, spare, XP_MIN(count - first, 2 * half), half);
    for (size_t first = 0; first < count; first += XP_LEAF_SAMPLES) {
        group.leaves |= 1U << b->leaf_count;

        XpBox box = add_leaf(b, items + first, XP_MIN(count - first, XP_LEAF_SAMPLES));

        xp_box_include(&entry.box, &box);
    }
    *XP_PUSH(b->env, b->set->groups) = group;
    *XP_PUSH(b->env, b->entries) = entry;
}

/* The samples of one domain, from `first` in the piece. */
static void add_groups(Builder *b, size_t first, size_t count)
{
    XpBvhItem *items = XP_RESERVE(b->env, b->items, 2 * count), *spare = items + count;
    XpBox origin = box_in_frame(b, &b->piece.at[first + count / 2]);

    for (size_t i = 0; i < count; i++) {
        XpBox box = box_in_frame(b, &b->piece.at[first + i]);

        items[i] = xp_bvh_item(&box, origin.lo, first + i);
    }
    xp_bvh_gather(b->env, items, spare, count, XP_PAGE_SAMPLES);
    for (size_t done = 0; done < count; done += XP_PAGE_SAMPLES)
        add_group(b, items + done, spare, XP_MIN(count - done, XP_PAGE_SAMPLES));
}

static void add_to_piece(Builder *b, const XpPointSample *sample, void *unused)
{
    (void)unused;
    *XP_PUSH(b->env, b->piece) = *sample;
}

static int domain_order(const void *a, const void *b)
{
    return XP_COMPARE(((const XpPointSample *)a)->domain, ((const XpPointSample *)b)->domain);
}

static void arrange(Builder *b, XpSampleList *list)
{
    b->piece.count = 0;
    list_consume(b, list, add_to_piece, NULL);
    if (b->merges_twins)
        merge_twins(b);
    XP_SORT(b->env, b->piece, domain_order);
    for (size_t first = 0, end = 0; first < b->piece.count; first = end) {
        while (end < b->piece.count && b->piece.at[end].domain == b->piece.at[first].domain)
            end++;
        add_groups(b, first, end - first);
    }
}

/* A sample with its coordinate along the axis of a cut. */
typedef struct Placed {
    XpPointSample sample;
    double along;
} Placed;

XP_INLINE int cut_order(const XpPointSample *sample, double along, const Placed *pivot)
{
    return sample->domain == pivot->sample.domain && along != pivot->along ? (along > pivot->along) * 2 - 1
                                                                           : place_order(sample, &pivot->sample);
}

static int placed_order(const void *a, const void *b)
{
    return cut_order(a, ((const Placed *)a)->along, b);
}

/* A k-d tree, numbered as a heap is: cuts from 1, and then the parts that they make. */
typedef struct Split {
    size_t ways;
    struct Cut {
        Placed pivot;
        int axis;
        Twins *twins; /* of the pivot */
    } * cuts;
    XpSampleList *parts;
} Split;

/* Each cut is at the median of a few samples, along the axis on which they spread most. */
static void choose_cuts(const Builder *b, const Split *split, size_t node, Placed *few, size_t count)
{
    struct Cut *cut = &split->cuts[node];
    XpBox all = XP_EMPTY_BOX;

    XP_EACH_OF (one, few, count)
        xp_box_include(&all, (XpBox[]){box_in_frame(b, &one->sample)});
    while (all.hi[cut->axis] - all.lo[cut->axis] < xp_box_side(&all))
        cut->axis++;
    XP_EACH_OF (one, few, count)
        one->along = box_in_frame(b, &one->sample).lo[cut->axis];
    xp_sort(b->env, few, count, sizeof *few, placed_order);
    cut->pivot = few[count / 2];
    cut->twins = XP_NEW_ZERO(b->env, Twins, 1);
    for (size_t half = 0; half < 2 && 2 * node < split->ways; half++)
        choose_cuts(b, split, 2 * node + half, few + half * count / 2, count / 2);
}

/* Into parts of about half a piece, if there is room for so many. */
static Split plan_split(const Builder *b, const XpSampleList *list)
{
    Split split = {.ways = 2};

    while (split.ways * b->piece_size < 2 * list->count && split.ways < b->piece_size / XP_PAGE_SAMPLES)
        split.ways *= 2;
    split.cuts = XP_NEW_ZERO(b->env, struct Cut, split.ways);
    split.parts = XP_NEW_ZERO(b->env, XpSampleList, split.ways);

    size_t count = split.ways * PIVOTS_PER_WAY, stride = list->count / count, on_page;
    Placed *few = XP_NEW(b->env, Placed, count);

    for (size_t i = 0; i < count; i++) {
        size_t index = stride * i + xp_hash(list->count, i) % stride;

        few[i].sample = list_page(b, list, index / XP_PAGE_SAMPLES, &on_page)[index % XP_PAGE_SAMPLES];
    }
    choose_cuts(b, &split, 1, few, count);
    xp_free(few);
    return split;
}

/* A pivot's twins are held back to be merged, or else are dealt out in turn. So each part is smaller than the whole. */
XP_INLINE void add_below(Builder *b, const Split *split, size_t node, const XpPointSample *sample)
{
    XpBox box = box_in_frame(b, sample);

    while (node < split->ways) {
        const struct Cut *cut = &split->cuts[node];
        int order = cut_order(sample, box.lo[cut->axis], &cut->pivot);

        if (order == 0)
            add_twin(cut->twins, sample);
        if (order == 0 && b->merges_twins)
            return;
        node = 2 * node + (order ? order > 0 : cut->twins->count % 2);
    }
    list_add(b->env, &b->set->store, &split->parts[node - split->ways], sample);
}

static void add_to_part(Builder *b, const XpPointSample *sample, void *split)
{
    add_below(b, split, 1, sample);
}

static void divide(Builder *b, XpSampleList *list)
{
    if (list->count <= b->piece_size) {
        arrange(b, list);
        return;
    }

    Split split = plan_split(b, list);

    list_consume(b, list, add_to_part, &split);
    for (size_t node = 1; node < split.ways; node++) {
        if (b->merges_twins && split.cuts[node].twins->count)
            add_below(b, &split, 2 * node + 1, (XpPointSample[]){merged(split.cuts[node].twins)});
        xp_free(split.cuts[node].twins);
    }
    xp_free(split.cuts);
    XP_EACH_OF (part, split.parts, split.ways)
        divide(b, part);
    xp_free(split.parts);
}

/* The entries are in order of their domains, as the splits were. */
static void build_trees(const Builder *b)
{
    XpSampleSet *set = b->set;

    for (const XpBvhEntry *first = b->entries.at, *end = first; first < b->entries.at + b->entries.count; first = end) {
        while (end < b->entries.at + b->entries.count && end->object == first->object)
            end++;
        XP_ASSERT(set->domains.count <= first->object);
        while (set->domains.count <= first->object)
            *XP_PUSH(b->env, set->domains) = (XpSampleBranch){0};
        XP_LAST(set->domains) =
            (XpSampleBranch){end - first > 1 ? xp_bvh_build(b->env, set->store.arena, first, end - first) : NULL,
                             set->groups.at[first->primitive]};
    }
}

void xp_sample_set_finish(XpEnv *env, XpSampleSet *set, bool merges_twins)
{
    Builder b = {.env = env, .set = set, .merges_twins = merges_twins};

    set->is_finished = true;
    if (!set->added.count)
        return;
    b.piece_size = XP_CLAMP(xp_budget_share(env->arena->budget) / BYTES_PER_SAMPLE, XP_PAGE_SAMPLES, MOST_PIECE);
    b.buffer = XP_NEW(env, XpPointSample, XP_PAGE_SAMPLES);
    b.page = xp_alloc_zero(env, env->arena, XP_PAGE_BYTES);
    divide(&b, &set->added);
    end_page(&b);
    XP_RELEASE(b.piece);
    XP_RELEASE(b.items);
    xp_map_release(&b.places);
    xp_free(b.buffer);
    xp_free(b.page);
    build_trees(&b);
    XP_RELEASE(b.entries);
}

typedef struct Export {
    XpSampleSink *take;
    void *self;
    XpPointSample *samples;
    size_t most, count;
} Export;

static void export_all(Export *export)
{
    export->take(export->self, export->samples, export->count);
    export->count = 0;
}

XP_INLINE void export_one(Builder *b, const XpPointSample *sample, void *argument)
{
    Export *export = argument;

    (void)b;
    export->samples[export->count++] = *sample;
    if (export->count == export->most)
        export_all(export);
}

static void export_group(Builder *b, XpSampleGroup group, Export *export)
{
    const XpSamplePage *page = xp_page_read(b->env, &b->set->store, group.page, b->buffer);

    xp_tick(b->env, XP_LEAF_SAMPLES);
    XP_EACH_BIT (number, group.leaves) {
        const XpSampleLeaf *leaf = &page->leaves[number];

        for (size_t i = 0; i < XP_LEAF_SAMPLES && !isnan(leaf->at[0][i]); i++)
            export_one(b,
                       &(XpPointSample){{leaf->at[0][i], leaf->at[1][i], leaf->at[2][i]},
                                        leaf->values[i],
                                        leaf->keys[i],
                                        leaf->holes[i],
                                        page->domains[number]},
                       export);
    }
}

void xp_sample_set_export(XpEnv *env, XpSampleSet *set, size_t most, XpSampleSink *take, void *self)
{
    Builder b = {env, set, .buffer = XP_NEW(env, XpPointSample, XP_PAGE_SAMPLES)};
    Export export = {take, self, XP_NEW(env, XpPointSample, most), most, 0};

    set->count -= set->added.count;
    list_consume(&b, &set->added, export_one, &export);
    XP_EACH (group, set->groups)
        export_group(&b, *group, &export);
    export_all(&export);
    xp_free(export.samples);
    xp_free(b.buffer);
}

void xp_sample_set_release(XpSampleSet *set)
{
    xp_page_store_release(&set->store);
    XP_RELEASE(set->added.pages);
    xp_free(set->added.rest);
    XP_RELEASE(set->groups);
    XP_RELEASE(set->domains);
}
