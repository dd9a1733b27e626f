#include "search.h"

#define LEAST_ROOM 1024

static double probes_of(const XpSearchRun *run)
{
    return run->probe.end - run->probe.first;
}

XpCount xp_gpu_room(const XpSearchRun *run, double each)
{
    return (XpCount)fmin(each * probes_of(run) + LEAST_ROOM, (double)run->most_items);
}

bool xp_gpu_outgrows(const XpSearchRun *run, XpCount count, XpCount room, _Atomic double *each)
{
    if (count > room)
        *each = fmax(*each, 1.5 * (double)count / probes_of(run));
    return count > room;
}

void xp_gpu_search_begin(XpStream *stream, const XpSearchRun *run, XpGpuSearch *search)
{
    search->probe = run->probe;
    search->room = xp_gpu_room(run, run->index->found);
    search->found = xp_stream_scratch(stream, XP_FOUND, search->room * sizeof(XpGpuItem));
    search->counts = xp_stream_zeroed(stream, XP_COUNTS, sizeof(XpGpuCounts));
}

XpGpuCounts xp_gpu_counts(XpStream *stream, XpDevicePointer counts)
{
    return *(XpGpuCounts *)xp_stream_fetch(stream, XP_QUESTIONS, counts, sizeof(XpGpuCounts));
}

XpDevicePointer xp_gpu_sort(XpStream *stream, size_t count)
{
    XpBuffer *from = &stream->scratch[XP_FOUND], *to = &stream->scratch[XP_SPARE];

    for (size_t run = 1; run < count; run *= XP_MERGE_WAYS) {
        XpGpuMerge merge = {from->at, xp_stream_reserve(stream, to, count * sizeof(XpGpuItem)), count, run};
        XpBuffer merged = *to;

        xp_stream_launch(stream, xp_cuda.merge, count, &merge);
        *to = *from;
        *from = merged;
    }
    return from->at;
}
