#include "exec/samples.h"

XpPointFault xp_feature_point(const XpFeature *feature, double *at)
{
    if (feature->object->primitive_count != 1)
        return feature->object->primitive_count ? XP_MANY_POINTS : XP_NO_POINT;

    const double *p = xp_primitive_points(feature->shapes, feature->object->first_primitive);

    at[0] = p[0];
    at[1] = p[1];
    at[2] = feature->shapes->dims == 3 ? p[2] : 0;
    return fabs(at[0]) + fabs(at[1]) + fabs(at[2]) > XP_MOST_LENGTH ? XP_FAR_POINT : XP_SOUND_POINT;
}

void xp_refuse_point(XpEnv *env, XpOutput *output, XpSide side, const XpFeature *feature, XpPointFault fault)
{
    if (fault == XP_MANY_POINTS)
        xp_output_refuse(env, output, side, feature, "Give each point a row of its own, with ST_Dump.",
                         "has several points");
    else if (fault == XP_FAR_POINT)
        xp_output_refuse(env, output, side, feature, NULL, "lies further out than %g", XP_MOST_LENGTH);
}

static double label_of(const XpFeature *feature, size_t attribute, double otherwise)
{
    return attribute == XP_NO_ATTRIBUTE ? otherwise : feature->attributes->at[attribute];
}

bool xp_sample_of(XpEnv *env, XpOutput *output, const XpSampling *sampling, const XpFeature *feature,
                  XpPointSample *sample)
{
    double value = feature->attributes->at[sampling->value], hole = label_of(feature, sampling->hole, NAN),
           domain = label_of(feature, sampling->domain, 0);
    XpPointFault fault = xp_feature_point(feature, sample->at);
    bool is_huge = fabs(value) > XP_MOST_VALUE;

    if (fault && output)
        xp_refuse_point(env, output, XP_B, feature, fault);
    if (fault || isnan(value) || isnan(domain))
        return false;
    if (is_huge || (value < 0 && !sampling->is_signed)) {
        if (output)
            xp_output_refuse(env, output, XP_B, feature, is_huge ? "Use NULL for no assay." : XP_NEGATIVE_HINT,
                             "has a value of %.15g", value);
        return false;
    }
    sample->value = value + 0.0;
    sample->key = feature->key.id;
    sample->hole = isnan(hole) ? XP_NO_HOLE : (uint32_t)hole;
    sample->domain = (uint32_t)domain;
    return true;
}
