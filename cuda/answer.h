/*
 * The answer to one question about a batch's probes. It stays on the device, in order, and the host reads it through a
 * window of pinned memory. So the host's memory does not depend on how much is found.
 *
 * Invariant: the window holds either all of a probe's findings or none. So whenever the device fails, the CPU can go on
 * from a probe of which nothing has been visited.
 */
#ifndef XP_ANSWER_H
#define XP_ANSWER_H

#include "search.h"

/* Probes are numbered through the batch. */
typedef struct XpAnswer {
    XpBuffer items;
    XpGpuSearch search;
    size_t count, fetched; /* of the items */
    uint32_t end;          /* of the probes that have been searched for */
    uint32_t most;         /* probes in the next search; 0 for all */
    bool is_declined;      /* the CPU must do those */

    const char *next, *window_end; /* the findings that have not been visited */
    size_t finding_size;
    uint32_t known; /* the end of the probes that the window tells of */
} XpAnswer;

/* Readies it for another batch. */
static inline void xp_answer_reset(XpAnswer *answer)
{
    *answer = (XpAnswer){.items = answer->items};
}

/* Searches for as many of the run's probes as the lists have room for. Returns how many pairs that tested. */
uint64_t xp_answer_search(XpStream *stream, XpAnswer *answer, XpSearchRun run);

/* Moves the window on. `chunks` are those of the probes. */
void xp_answer_fetch(XpStream *stream, XpAnswer *answer, const XpDeviceRequest *request, const XpGpuChunk *chunks);

static inline uint32_t xp_finding_probe(const XpFinding *finding, const XpGpuChunk *chunks)
{
    return chunks[finding->probe_chunk].first_primitive + finding->probe;
}

#endif
