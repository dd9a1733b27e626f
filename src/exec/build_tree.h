/* The build side's index for a search by distance. */
#ifndef XP_EXEC_BUILD_TREE_H
#define XP_EXEC_BUILD_TREE_H

#include "exec/build_side.h"

#define XP_BYTES_PER_TREE_ENTRY 160 /* while the tree is being built */

/* On any thread, for a chunk that has just been frozen. The second waits if the side is for a device. */
void xp_build_count_entries(XpBuildChunk *chunk);
void xp_build_subtrees(XpEnv *env, XpBuildSide *build, XpBuildChunk *chunk);

/* Once all are added. The second also makes the subtrees that have waited. */
void xp_build_list_features(XpEnv *env, XpBuildSide *build);
void xp_build_tree(XpEnv *env, XpBuildSide *build, const XpQuery *query);

#endif
