/* The predicates that the planner join answers: xpred's own, and on request PostGIS's. */
#ifndef XP_PG_PLAN_PREDICATE_H
#define XP_PG_PLAN_PREDICATE_H

#include "pg/compat.h"

#include "exec/query.h"

typedef enum XpMeaning {
    XP_OWN,
    XP_POSTGIS_MEETS,  /* or is within a radius */
    XP_POSTGIS_COVERS, /* a is in or on b */
    XP_POSTGIS_CONTAINS,
} XpMeaning;

typedef struct XpPredicateCall {
    int dims; /* 0 if it is no such call */
    XpMeaning meaning;
    Expr *arguments[2];    /* by side */
    Expr *radius, *solids; /* or NULL */
} XpPredicateCall;

/* A call of xpred_intersects or xpred_dwithin, in 2D or in 3D. */
XpPredicateCall xp_predicate_call(Oid function, const List *arguments);

/* One of those, or of PostGIS's. */
XpPredicateCall xp_join_predicate(const Node *clause);

/* One of PostGIS's is, only if that has been asked for, and if what it is to locate may be points. */
bool xp_predicate_is_worth_joining(const XpPredicateCall *call);

/* What the engine is asked for it. Its radius and build side are yet to be set. */
XpQuery xp_predicate_query(const XpPredicateCall *call, unsigned solids);

Datum xpred_predicate_support(PG_FUNCTION_ARGS);

#endif
