/* Samples on the device, and the launches that estimate sites from them. */
#ifndef XP_CUDA_ESTIMATE_H
#define XP_CUDA_ESTIMATE_H

#include "algo/estimate/sample_set.h"
#include "search.h"

/* All zeroes is empty. */
typedef struct XpGpuSamples {
    XpBuffer samples, nodes, estimation, gauges;
    XpGpuEstimation head; /* with what is the same for all sites */
    uint32_t most;        /* as in XpEstimation */
    size_t covariances;   /* that one site may need */
} XpGpuSamples;

/* On the leader. If the set is not finished, it is left with none but twins, and is of no more use to the CPU. */
void xp_gpu_samples_load(XpStream *stream, XpGpuSamples *to, XpSampleSet *set, const XpEstimation *estimation);
void xp_gpu_samples_free(XpGpuSamples *samples);

/* Estimates as many of the sites as `scratch_bytes` and one launch allow, and returns that number. */
size_t xp_gpu_estimate(XpStream *stream, const XpGpuSamples *samples, const XpSite *sites, size_t count,
                       size_t scratch_bytes, const XpSiteEstimate **estimates);

#endif
