/*
 * The top level of a search by the meshes' trees: boxes tell which clusters are to go down which tree.
 *
 * A grid does better where a tree is crowded, or many boxes hold the same primitives. But it must first be built, so
 * this is the ski-rental problem. Trees are used until their extra work has cost about what the grid would.
 */
#ifndef XP_SEARCH_MESHES_H
#define XP_SEARCH_MESHES_H

#include "exec/worker.h"

/* Each returns false, with nothing visited, if the grid is to be used instead. */
bool xp_runs_meet_meshes(XpWorker *worker, XpVisitor visitor, const XpPrimitiveRefs *runs);

/* The slice is one mesh. */
bool xp_mesh_meets_part(XpWorker *worker, XpVisitor visitor, XpRefKind part);

#endif
