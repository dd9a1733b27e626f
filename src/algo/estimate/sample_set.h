/*
 * Samples at points, indexed by place within each domain.
 *
 * They lie in pages of sixteen leaves, each of sixteen samples with their box. A domain has a BVH over its groups,
 * which are the leaves that it has in one page. A sample's weight depends on all those near it, so a set that is too
 * large for memory cannot be taken in passes: its pages go to a file. No result depends on which page a sample is in.
 */
#ifndef XP_ALGO_ESTIMATE_SAMPLE_SET_H
#define XP_ALGO_ESTIMATE_SAMPLE_SET_H

#include "algo/estimate/estimation.h"
#include "algo/estimate/pages.h"
#include "index/bvh.h"

#define XP_LEAF_SAMPLES 16
#define XP_PAGE_SAMPLES (XP_BVH_WIDTH * XP_LEAF_SAMPLES)
#define XP_MOST_VALUE 1e100 /* so that no sum of squares overflows */

typedef XP_VECTOR(XpPointSample) XpPointSamples;

typedef struct XpSampleLeaf {
    double at[3][XP_LEAF_SAMPLES], values[XP_LEAF_SAMPLES]; /* X is NaN where there is no sample */
    int64_t keys[XP_LEAF_SAMPLES];
    uint32_t holes[XP_LEAF_SAMPLES];
} XpSampleLeaf;

typedef struct XpSamplePage {
    double lo[3][XP_BVH_WIDTH], hi[3][XP_BVH_WIDTH]; /* of each leaf, in the set's frame */
    XpSampleLeaf leaves[XP_BVH_WIDTH];
    uint32_t domains[XP_BVH_WIDTH];
} XpSamplePage;

typedef struct XpSampleGroup {
    uint32_t page;
    uint16_t leaves; /* a bit for each */
} XpSampleGroup;

/* A node of a tree, or else a group. */
typedef struct XpSampleBranch {
    const XpBvhNode *node; /* whose leaves are indices of groups */
    XpSampleGroup group;
} XpSampleBranch;

/* Samples in no order. All zeroes is an empty list. */
typedef struct XpSampleList {
    XpIndices pages;     /* that are full */
    XpPointSample *rest; /* with room for a page */
    size_t count;
} XpSampleList;

/* Set the store and the frame, and zero the rest. */
typedef struct XpSampleSet {
    XpPageStore store;
    XpFrame frame;
    XpSampleList added; /* until it is finished */
    size_t count;       /* that have been added, and not exported */
    bool has_holes;     /* some sample has one */
    bool is_finished;
    XP_VECTOR(XpSampleGroup) groups;
    XP_VECTOR(XpSampleBranch) domains; /* by number. One with no samples has a group with no leaves, or is missing. */
} XpSampleSet;

/* These are for the leader. */
void xp_sample_set_add(XpEnv *env, XpSampleSet *set, const XpPointSample *samples, size_t count);

/* Twins are samples of one domain at one place. Merged, they have their mean value, and the hole of the least key. */
void xp_sample_set_finish(XpEnv *env, XpSampleSet *set, bool merges_twins);

/* Gives all the samples, `most` at a time. A set that is not finished is left empty. */
typedef void XpSampleSink(void *self, const XpPointSample *samples, size_t count);
void xp_sample_set_export(XpEnv *env, XpSampleSet *set, size_t most, XpSampleSink *take, void *self);

void xp_sample_set_release(XpSampleSet *set);

#endif
