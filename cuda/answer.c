#include "answer.h"

static XpSearchEnd search(XpStream *stream, XpSearchRun *run)
{
    XpSearchEnd end;

    do
        end = run->request->question == XP_CANDIDATES ? xp_gpu_grid_join(stream, run) : xp_gpu_tree_walk(stream, run);
    while (end == XP_SEARCH_AGAIN);
    return end;
}

uint64_t xp_answer_search(XpStream *stream, XpAnswer *answer, XpSearchRun run)
{
    XpGpuSide *probe = &run.probe;
    XpSearchEnd end;

    for (;; answer->most = (probe->end - probe->first + 3) / 4) {
        if (answer->most)
            probe->end = XP_MIN(probe->end, probe->first + answer->most);
        end = search(stream, &run);
        if (end != XP_SEARCH_TOO_LONG || probe->end - probe->first == 1)
            break;
    }
    answer->end = probe->end;
    answer->is_declined = end != XP_SEARCH_DONE;
    if (answer->is_declined)
        return 0;
    if (run.counts.found < run.most_items / 8)
        answer->most = XP_MIN(2 * answer->most, XP_MOST_INDEX);
    answer->count = run.counts.found;
    answer->fetched = 0;
    if (answer->count > 1)
        xp_stream_phase(stream, XP_ORDER);
    answer->search = (XpGpuSearch){*probe, run.index->search.build, .found = xp_gpu_sort(stream, answer->count)};

    XpBuffer sorted = stream->scratch[XP_FOUND];

    stream->scratch[XP_FOUND] = answer->items;
    answer->items = sorted;
    return run.counts.candidates;
}

static char *fetch_findings(XpStream *stream, XpAnswer *answer, const XpDeviceRequest *request, size_t count)
{
    void *kernel = !request->rounds                     ? xp_cuda.report
                   : request->question == XP_NEIGHBOURS ? xp_cuda.report_distances
                                                        : xp_cuda.report_crossings;
    XpGpuReport report = {answer->search, xp_stream_scratch(stream, XP_FINDINGS, count * answer->finding_size)};

    report.search.found += answer->fetched * sizeof(XpGpuItem);
    report.search.room = count;
    xp_stream_phase(stream, XP_KERNELS);
    xp_stream_launch(stream, kernel, count, &report);
    return xp_stream_fetch(stream, request->question, report.findings, count * answer->finding_size);
}

void xp_answer_fetch(XpStream *stream, XpAnswer *answer, const XpDeviceRequest *request, const XpGpuChunk *chunks)
{
    size_t size = answer->finding_size = !request->rounds                     ? sizeof(XpFinding)
                                         : request->question == XP_NEIGHBOURS ? sizeof(XpRoundedDistance)
                                                                              : sizeof(XpRoundedCrossing);
    size_t left = answer->count - answer->fetched, count = XP_MIN(left, stream->window / size), whole = count;
    char *window = count ? fetch_findings(stream, answer, request, count) : stream->pinned;

    answer->known = answer->end;

    /* The last probe may have more, and so waits for the next window. If it fills this one, it is declined. */
    if (count < left) {
        answer->known = xp_finding_probe((XpFinding *)(window + (count - 1) * size), chunks);
        while (whole && xp_finding_probe((XpFinding *)(window + (whole - 1) * size), chunks) == answer->known)
            whole--;
    }
    if (count && whole == 0) {

        ((XpFinding *)window)->verdict = XP_DECLINED;
        answer->known++;
        answer->fetched += count - 1;
        whole = 1;
    }
    answer->fetched += whole;
    answer->next = window;
    answer->window_end = window + whole * size;
}
