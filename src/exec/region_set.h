/*
 * The union of any number of stored solids or polygons, within a budget.
 *
 * What a member brings to a union depends only on the members that meet it. So if they do not all fit in memory, they
 * are halved in space until each group does, with its halo (index/partition.h). No result depends on how that falls
 * out.
 */
#ifndef XP_EXEC_REGION_SET_H
#define XP_EXEC_REGION_SET_H

#include "algo/solid/boolean.h"
#include "exec/decoder.h"

#define XP_TRIANGLE_BYTES 104 /* as it is stored */

/* One row. */
typedef struct XpSetMember {
    XpStoredGeometry stored; /* its `bytes` are NULL if they are in the file */
    int64_t offset;          /* in that */
    int64_t number;          /* for messages */
} XpSetMember;

typedef struct XpRegionSet {
    XpSpace space;
    XpTeamSpec team;
    const XpSetMember *members;
    size_t count;
    double *done; /* grows towards 1 */

    /* These are called on the environment's own thread, while no other is at work. An error must not return. */
    void (*read)(void *self, int64_t offset, char *to, size_t size);
    void (*report)(void *self, const XpSetMember *member, const XpInputError *error);
    void *self;
} XpRegionSet;

/* Sets the volume, the area and the length. */
void xp_region_set_measure(XpEnv *env, const XpRegionSet *set, double *result);

/* Of solids. The soup, and much else, is left in the environment's arena. */
XpShapes xp_region_set_unite(XpEnv *env, const XpRegionSet *set);

/*
 * Decodes one row as a region, frozen in `arena`. If it has an error or a warning, that is set. The result has no
 * object if the row is bad or empty. `scratch` is for the decoding.
 */
XpSolid xp_decode_region(XpDecoder *decoder, XpArranger *arranger, XpShapes *scratch, XpArena *arena,
                         const XpSpace *space, XpStoredGeometry stored, XpInputError *error);

#endif
