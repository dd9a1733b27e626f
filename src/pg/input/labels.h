/* Numbers the distinct texts of a column from 0, in the order that they come. */
#ifndef XP_PG_INPUT_LABELS_H
#define XP_PG_INPUT_LABELS_H

#include "base/map.h"
#include "base/vector.h"

/* Set the first two, and zero the rest. It is freed with the environment's arena. */
typedef struct XpLabels {
    XpEnv *env;
    const char *column;
    XpBytes texts;
    XpIndices ends;  /* of each, in those */
    XpMap numbers;   /* from 1, by the hash of a text; or if that is another's, by the next that is free */
    uint32_t latest; /* which is most often the next too */
} XpLabels;

uint32_t xp_label_number(XpLabels *labels, const char *text, size_t length);

#endif
