/* The primitives that may be nearest to each of a few points, which are searched for together. */
#ifndef XP_ENGINE_PACKET_H
#define XP_ENGINE_PACKET_H

#include "engine/neighbours.h"

#define XP_PACKET_SIZE 16

typedef XP_VECTOR(XpNearPair) XpNearPairs;

typedef struct XpPacketLeaf {
    const XpBvhNode *node;
    uint32_t child, object;
} XpPacketLeaf;

typedef struct XpPacket {
    const XpBvhNode *root;
    const XpShapes *const *shapes; /* by object */
    double radius;

    const double *points[XP_PACKET_SIZE]; /* filled up with copies of one */
    uint32_t primitives[XP_PACKET_SIZE], count;

    /* From one packet to the next: a leaf that gives a first bound, or no node; and about how far that was. */
    XpPacketLeaf last;
    double distance;
} XpPacket;

/* Adds the pairs, given the box of the points. Returns false, and adds none, if they would be too many. */
typedef bool XpPacketKernel(XpEnv *env, XpPacket *packet, const XpBox *box, XpNearPairs *pairs);

XpPacketKernel XP_KERNELS(xp_packet_search);

#endif
