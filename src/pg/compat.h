/* PostgreSQL's base headers, and every difference between its versions that xpred meets. */
#ifndef XP_PG_COMPAT_H
#define XP_PG_COMPAT_H

#include "postgres.h"

#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "commands/explain.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#if PG_VERSION_NUM < 150000
#error "xpred needs PostgreSQL 15 or later"
#endif

#ifdef USE_ASSERT_CHECKING
#define XP_SERVER_HAS_ASSERTIONS true
#else
#define XP_SERVER_HAS_ASSERTIONS false
#endif

/* 16 moved the varlena macros to a header of their own. */
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

/* 17 moved the names of temporary files. */
#if PG_VERSION_NUM >= 170000
#include "common/file_utils.h"
#endif

/* 18 split EXPLAIN's interface in three. */
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/* From 16, a Var says which outer joins can null it, and all mentions of a column in one node must agree. */
#if PG_VERSION_NUM >= 160000
#define XP_COPY_NULLING(to, from) ((to)->varnullingrels = (from)->varnullingrels)
#else
#define XP_COPY_NULLING(to, from) ((void)(to), (void)(from))
#endif

/* 16 replaced the privilege checks for each kind of object with one for all. */
#if PG_VERSION_NUM >= 160000
#define XP_FUNCTION_ACLCHECK(function) object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE)
#define XP_SCHEMA_ACLCHECK(schema) object_aclcheck(NamespaceRelationId, schema, GetUserId(), ACL_USAGE)
#else
#define XP_FUNCTION_ACLCHECK(function) pg_proc_aclcheck(function, GetUserId(), ACL_EXECUTE)
#define XP_SCHEMA_ACLCHECK(schema) pg_namespace_aclcheck(schema, GetUserId(), ACL_USAGE)
#endif

/* From 16, the list of settings comes with its length. */
#if PG_VERSION_NUM >= 160000
#define XP_ALL_SETTINGS(count) get_guc_variables(count)
#else
#define XP_ALL_SETTINGS(count) (*(count) = GetNumConfigOptions(), get_guc_variables())
#endif

/* 16 made it a choice whether a sorted datum is copied. */
#if PG_VERSION_NUM >= 160000
#define XP_TUPLESORT_COPY_DATUM(sort, datum, is_null) tuplesort_getdatum(sort, true, true, datum, is_null, NULL)
#else
#define XP_TUPLESORT_COPY_DATUM(sort, datum, is_null) tuplesort_getdatum(sort, true, datum, is_null, NULL)
#endif

/* From 17, a custom join hands over its clauses, so that the planner can gate it on the constant ones. */
#if PG_VERSION_NUM >= 170000
#define XP_SET_JOIN_CLAUSES(path, clauses) ((path)->custom_restrictinfo = (clauses))
#else
#define XP_SET_JOIN_CLAUSES(path, clauses) ((void)0)
#endif

/* 18 made the snapshot for TOAST a shared one. */
#if PG_VERSION_NUM >= 180000
#define XP_TOAST_SNAPSHOT(name) Snapshot name = get_toast_snapshot()
#else
#define XP_TOAST_SNAPSHOT(name)                                                                                        \
    SnapshotData name[1];                                                                                              \
    init_toast_snapshot(name)
#endif

/* 16 renamed what locates a relation's file. */
#if PG_VERSION_NUM >= 160000
#define XP_FILE_OF(relation) ((relation)->rd_locator)
#else
#define XP_FILE_OF(relation) ((relation)->rd_node)
#endif

/* 18 dropped an argument of ExecutorRun. */
#if PG_VERSION_NUM >= 180000
#define XP_EXECUTE_ONCE(...)
#else
#define XP_EXECUTE_ONCE(...) , __VA_ARGS__
#endif

/* From 18, disabled nodes are counted, not priced. */
#if PG_VERSION_NUM >= 180000
#define XP_INHERIT_DISABLED(path, a, b) ((path)->disabled_nodes = (a)->disabled_nodes + (b)->disabled_nodes)
#else
#define XP_INHERIT_DISABLED(path, a, b) ((void)0)
#endif

#endif
