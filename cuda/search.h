/* The launches that index the build side for a question, and those that answer it for some probes. */
#ifndef XP_CUDA_SEARCH_H
#define XP_CUDA_SEARCH_H

#include "stream.h"

typedef struct XpGpuIndex {
    XpBuffer buffers[2];
    union {
        XpGpuSearch search; /* the head of both */
        XpGpuJoin join;     /* with what is the same for all probes */
        XpGpuWalk walk;
    };

    /* How long the lists are made, for each probe. A thread that finds one too short raises it for all. */
    _Atomic double entries, wide, found;
} XpGpuIndex;

typedef enum XpSearchEnd {
    XP_SEARCH_DONE,     /* its items are in the scratch XP_FOUND, in no order */
    XP_SEARCH_AGAIN,    /* a list was too short, and the next will be longer */
    XP_SEARCH_TOO_LONG, /* it must be run on fewer probes */
    XP_SEARCH_CROWDED,  /* it would test more pairs than it may */
} XpSearchEnd;

typedef struct XpSearchRun {
    XpGpuIndex *index;
    XpGpuSide probe;
    const XpDeviceRequest *request;
    XpCount most_items, most_candidates;
    bool only_points;   /* among the probes */
    XpGpuCounts counts; /* the result */
} XpSearchRun;

/* grid.c: XP_CANDIDATES. */
void xp_gpu_grid_build(XpStream *stream, XpGpuIndex *index, XpGpuSide build, const XpDeviceLoad *load, XpGpuDeal deal);
XpSearchEnd xp_gpu_grid_join(XpStream *stream, XpSearchRun *run);

/* tree.c: the other two. The origin should lie among the bulk of the primitives. */
void xp_gpu_tree_build(XpStream *stream, XpGpuIndex *index, XpGpuSide build, const XpDeviceLoad *load,
                       const double *origin, XpQuestion question);
XpSearchEnd xp_gpu_tree_walk(XpStream *stream, XpSearchRun *run);

/* The first and the last step of building any tree. Between them its leaves are set. */
XpGpuTree xp_gpu_tree_for(XpStream *stream, XpBuffer *nodes, size_t count, const double *origin);
void xp_gpu_tree_box(XpStream *stream, XpGpuTreeBuild t);

/* search.c: what those share. */

/* For a list of so many for each probe. */
XpCount xp_gpu_room(const XpSearchRun *run, double each);

/* Was a list too short? Then the next is made longer. */
bool xp_gpu_outgrows(const XpSearchRun *run, XpCount count, XpCount room, _Atomic double *each);

/* Gives a search its probes, counts of 0, and room for what it finds. */
void xp_gpu_search_begin(XpStream *stream, const XpSearchRun *run, XpGpuSearch *search);

/* Waits for the counts. */
XpGpuCounts xp_gpu_counts(XpStream *stream, XpDevicePointer counts);

/* Sorts the items in the scratch XP_FOUND. */
XpDevicePointer xp_gpu_sort(XpStream *stream, size_t count);

#endif
