/* Arguments that several functions share. */
#ifndef XP_PG_ARGUMENTS_H
#define XP_PG_ARGUMENTS_H

#include "pg/compat.h"

#include "utils/array.h"

#include "exec/arguments.h"
#include "exec/query.h"

/* The position of a text argument among `choices`, which end with NULL. A NULL argument is the first. */
int xp_argument_choice(FunctionCallInfo fcinfo, int index, const char *name, const char *const *choices);

/* A bit for each side that `solids` names, or XP_SOLIDS_AUTO. */
unsigned xp_argument_solids(FunctionCallInfo fcinfo, int index);

/* The same of a text value; -1 if it is none of the choices. */
int xp_solids_of(Datum text);

#define XP_REFUSE(...) ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), __VA_ARGS__)

#define XP_DIMS_HINT                                                                                                   \
    "In 3D there are three ranges, and an azimuth, a dip and a rake. In 2D there are two, and an azimuth."

/* With none given yet, and refusals that are errors. */
XpArguments xp_no_arguments(void);

/* A float8 that must be finite, or also above 0. NULL gives `otherwise`. */
double xp_argument_finite(FunctionCallInfo fcinfo, int index, const char *name, double otherwise);
double xp_argument_positive(FunctionCallInfo fcinfo, int index, const char *name, double otherwise);

/* The elements of a float8[] or an int[] of one dimension. NULL is an empty one. */
typedef struct XpFloatArray {
    const double *at;  /* a NULL is NaN here */
    const bool *nulls; /* or NULL if there are none */
    int count;
} XpFloatArray;

XpFloatArray xp_argument_floats(FunctionCallInfo fcinfo, int index, const char *name);

/* Its shortest decimal, for a message. */
const char *xp_number_text(double value);

/* A float8 that is neither negative nor NaN. */
double xp_radius_of(Datum radius);

/* 2, 3, or 0 for NULL. */
int xp_argument_dims(FunctionCallInfo fcinfo, int index);

/* Fills in what the arguments left open, from the first geometry. */
void xp_space_settle(XpSpace *space, const XpHeader *header);

/* Is this PostGIS's type of that name, or a domain over it? */
bool xp_is_postgis_type(Oid type, const char *name);

#endif
