#include "pg/join/ranking.h"

#include "catalog/pg_type.h"
#include "port/pg_bswap.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "pg/join/tape.h"
#include "pg/rows.h"

#define BOUNDS_SHARE 8 /* of the limit. Objects beyond that have no upper bound, which only costs time. */

struct XpRanking {
    XpEnv *env;
    XpQuery *query;
    XpSink sink;
    XpSpill *rows;
    StringInfoData buffer;

    /* By ordinal. They grow only in the first pass, since threads read the upper bounds in the others. */
    XP_VECTOR(float) upper_bounds;
    XpBytes has_rival; /* two passes have given that upper bound */

    Tuplesortstate *sorted; /* of byteas: an ordinal, high byte first, and then its row */
    bool is_sorted;
    XP_VECTOR(XpRankedResult *) best; /* of one object */
};

XpRanking *xp_ranking_begin(XpContext *exec, XpQuery *query, XpSink sink)
{
    XpRanking *r = palloc(sizeof *r);

    *r = (XpRanking){&exec->env, query, sink, .rows = xp_spill_create(CurrentMemoryContext)};
    initStringInfo(&r->buffer);
    query->ranks_later = true;
    return r;
}

static void tighten_bound(XpRanking *r, uint64 ordinal, double score)
{
    float upper_bound = (float)score < score ? nextafterf((float)score, INFINITY) : (float)score;

    while (r->upper_bounds.count <= ordinal && !r->query->score_bounds &&
           ordinal < r->env->arena->budget->limit / BOUNDS_SHARE / 2 / (sizeof upper_bound + 1)) {
        *XP_PUSH(r->env, r->upper_bounds) = INFINITY;
        *XP_PUSH(r->env, r->has_rival) = true;
    }
    if (ordinal < r->upper_bounds.count && upper_bound <= r->upper_bounds.at[ordinal]) {
        r->has_rival.at[ordinal] = (char)(upper_bound == r->upper_bounds.at[ordinal]);
        r->upper_bounds.at[ordinal] = upper_bound;
    }
}

void xp_ranking_add(XpRanking *r, const XpResult *result)
{
    const XpRankedResult *ranked = (const XpRankedResult *)result;

    if (ranked->rank == r->query->k)
        tighten_bound(r, ranked->ordinal, ranked->score);
    r->buffer.len = 0;
    enlargeStringInfo(&r->buffer, (int)xp_result_packed_size(result));
    r->buffer.len = (int)xp_result_packed_size(result);
    xp_result_pack(result, r->buffer.data);
    xp_spill_write(r->rows, &r->buffer, false);
}

void xp_ranking_end_pass(XpRanking *r)
{
    r->query->score_bounds = r->upper_bounds.at;
    r->query->score_bound_count = r->upper_bounds.count;
}

static void sort_later(XpRanking *r, const XpRankedResult *row)
{
    uint64 key = pg_hton64(row->ordinal);
    size_t size = xp_result_packed_size(&row->head);
    char *at = xp_varlena_in(&r->buffer, sizeof key + size);

    memcpy(mempcpy(at, &key, sizeof key), row, size);
    tuplesort_putdatum(r->sorted, PointerGetDatum(r->buffer.data), false);
}

/* Returns false at the end of the file. */
static bool sift_next(XpRanking *r)
{
    bool unused;
    XpRankedResult *row = (XpRankedResult *)xp_spill_read(r->rows, &unused);
    bool has_bound = row && row->ordinal < r->upper_bounds.count;

    if (!row || (has_bound && row->score > r->upper_bounds.at[row->ordinal]))
        return row;
    if (r->query->k == 1 && has_bound && !r->has_rival.at[row->ordinal])
        r->sink.take_result(r->sink.self, xp_result_unpack(&row->head));
    else
        sort_later(r, row);
    return true;
}

static int best_order(const void *a, const void *b, void *query)
{
    CHECK_FOR_INTERRUPTS();
    return ((XpQuery *)query)->op->rank_order(*(void *const *)a, *(void *const *)b);
}

static void keep_best(XpRanking *r)
{
    qsort_arg(r->best.at, r->best.count, sizeof(XpRankedResult *), best_order, r->query);
    while (r->best.count > r->query->k)
        xp_free(r->best.at[--r->best.count]);
}

static void give_best(XpRanking *r)
{
    keep_best(r);
    XP_EACH (row, r->best) {
        (*row)->rank = row - r->best.at + 1;
        r->sink.take_result(r->sink.self, &(*row)->head);
        xp_free(*row);
    }
    r->best.count = 0;
}

/* Returns false at the end of the sort. */
static bool merge_next(XpRanking *r)
{
    Datum datum;
    bool is_null;

    if (!XP_TUPLESORT_COPY_DATUM(r->sorted, &datum, &is_null)) {
        give_best(r);
        return false;
    }

    size_t size = VARSIZE_ANY_EXHDR(DatumGetPointer(datum)) - sizeof(uint64);
    XpRankedResult *row =
        memcpy(xp_alloc(r->env, r->env->arena, size), VARDATA_ANY(DatumGetPointer(datum)) + sizeof(uint64), size);

    pfree(DatumGetPointer(datum));
    xp_result_unpack(&row->head);
    if (r->best.count && r->best.at[0]->ordinal != row->ordinal)
        give_best(r);
    else if (r->best.count / 2 > r->query->k)
        keep_best(r);
    *XP_PUSH(r->env, r->best) = row;
    return true;
}

bool xp_ranking_step(XpRanking *r)
{
    CHECK_FOR_INTERRUPTS();
    if (!r->sorted) {
        r->sorted = tuplesort_begin_datum(BYTEAOID, lookup_type_cache(BYTEAOID, TYPECACHE_LT_OPR)->lt_opr, InvalidOid,
                                          false, work_mem, NULL, TUPLESORT_NONE);
        xp_spill_rewind(r->rows);
    }
    if (r->is_sorted)
        return merge_next(r);
    r->is_sorted = !sift_next(r);
    if (r->is_sorted)
        tuplesort_performsort(r->sorted);
    return true;
}

void xp_ranking_end(XpRanking *r)
{
    xp_spill_end(r->rows);
    if (r->sorted)
        tuplesort_end(r->sorted);
}
