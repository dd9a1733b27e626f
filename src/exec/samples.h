/* Points as samples, for the operations whose build side is a sample set. */
#ifndef XP_EXEC_SAMPLES_H
#define XP_EXEC_SAMPLES_H

#include "algo/estimate/sample_set.h"
#include "exec/output.h"
#include "exec/query.h"

/* What such an operation makes of b. */
typedef struct XpSampling {
    size_t value, hole, domain; /* among its attributes; the last two may be XP_NO_ATTRIBUTE */
    bool is_signed;
    XpFrame frame;
    const XpEstimation *estimation; /* if that is what they are for; and then twins are merged */
} XpSampling;

typedef enum XpPointFault { XP_SOUND_POINT, XP_NO_POINT, XP_MANY_POINTS, XP_FAR_POINT } XpPointFault;

/* Sets X, Y and Z if the feature is one point that can be estimated, or be a sample. */
XpPointFault xp_feature_point(const XpFeature *feature, double *at);

/* Reports the last two faults. */
void xp_refuse_point(XpEnv *env, XpOutput *output, XpSide side, const XpFeature *feature, XpPointFault fault);

/* Is the feature, which has b's attributes, a sample? If it is a bad one, it is reported, unless `output` is NULL. */
bool xp_sample_of(XpEnv *env, XpOutput *output, const XpSampling *sampling, const XpFeature *feature,
                  XpPointSample *sample);

/* A negative grade is more often a code than a measurement. */
#define XP_NEGATIVE_HINT                                                                                               \
    "If that is a code, use NULL for no assay, or a value such as half the detection limit. If values may be "         \
    "negative, give signed => true."

#endif
