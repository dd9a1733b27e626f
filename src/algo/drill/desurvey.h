/* Desurveying: a drill hole's path, from its collar and the directions that were measured along it. */
#ifndef XP_ALGO_DRILL_DESURVEY_H
#define XP_ALGO_DRILL_DESURVEY_H

#include "base/vector.h"

typedef enum XpDesurveyMethod { XP_MINIMUM_CURVATURE, XP_BALANCED_TANGENT, XP_TANGENT } XpDesurveyMethod;

typedef struct XpStation {
    double depth, direction[3];
    double chord; /* to the next station's direction, on the unit sphere */
} XpStation;

/* The azimuth is clockwise from north, and the dip negative downward. */
XpStation xp_station_of(double depth, double azimuth, double dip);

typedef enum XpSurveyFault { XP_SOUND_SURVEY, XP_TWO_DIRECTIONS, XP_KINK } XpSurveyFault;

/* Sorts them. If the fault is between two, sets the index of the second. */
XpSurveyFault xp_survey_prepare(XpEnv *env, XpStation *stations, size_t count, size_t *at);

typedef struct XpHole {
    double collar[3], length, tolerance;
    XpDesurveyMethod method;
    const XpStation *stations; /* one or more, prepared */
    size_t count;
} XpHole;

/* No fewer than the vertices of its path. */
double xp_hole_vertices(const XpHole *hole);

/* Writes two or more vertices, each as x, y, z and depth. Returns how many. */
size_t xp_desurvey(XpEnv *env, const XpHole *hole, double *path);

#endif
