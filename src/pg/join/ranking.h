/*
 * Ranks the rows of a join that takes several passes, each of which has ranked only its own rows of b.
 *
 * Rows are kept in a temporary file. Each object's k-th score in any pass is an upper bound for those of all other
 * passes, both when they search and when their rows are read back. The rows that are left are sorted by object, but for
 * one that has no rival.
 */
#ifndef XP_PG_JOIN_RANKING_H
#define XP_PG_JOIN_RANKING_H

#include "pg/context.h"

typedef struct XpRanking XpRanking;

/* Once the first pass has its index. It lives in the current memory context. */
XpRanking *xp_ranking_begin(XpContext *exec, XpQuery *query, XpSink sink);

void xp_ranking_add(XpRanking *ranking, const XpResult *result);

/* Between passes: lets the next one use the upper bounds. */
void xp_ranking_end_pass(XpRanking *ranking);

/* After the last: gives the sink a few rows, or none. Returns false once all have been given. */
bool xp_ranking_step(XpRanking *ranking);

void xp_ranking_end(XpRanking *ranking);

#endif
