/*
 * Members: the parts of an object that were solids before they were collected, or given one key. A chain of faces is
 * one if no other takes up an edge that it leaves open. All the other chains make one more, together.
 */
#ifndef XP_ALGO_REPAIR_MEMBERS_H
#define XP_ALGO_REPAIR_MEMBERS_H

#include "geom/shapes.h"

/* Copies their faces, as an object for each. Without `may_have_gaps`, only closed chains count. */
XpShapes xp_members_of(XpEnv *env, const XpShapes *shapes, const XpObject *object, bool may_have_gaps);

#endif
