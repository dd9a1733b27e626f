/* The build side's index for a search by distance. */
#ifndef XP_EXEC_BUILD_TREE_H
#define XP_EXEC_BUILD_TREE_H

#include "exec/build_side.h"

/* On any thread: sets the entries of a frozen chunk. */
void xp_build_list_entries(XpEnv *env, XpBuildSide *build, XpBuildChunk *chunk);

/* On the leader, once all are added. */
void xp_build_tree(XpEnv *env, XpBuildSide *build, const XpQuery *query);

#endif
