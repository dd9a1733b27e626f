/* The arguments of a table function, by their names in SQL, for its operation to parse. */
#ifndef XP_EXEC_ARGUMENTS_H
#define XP_EXEC_ARGUMENTS_H

#include "exec/op.h"

#define XP_MOST_ATTRIBUTES 8

typedef struct XpArgument {
    const char *name;
    const char *text; /* of a text or a name */
    const double *at; /* a number, a truth value, the elements of an array, or the X, Y and Z of a finite point */
    size_t count;     /* of those; 0 for an array with a NULL, and for any other geometry */
    int32_t srid;
} XpArgument;

/* The numeric columns that are read with a side's geometry. */
typedef struct XpAttributeList {
    const char *names[XP_MOST_ATTRIBUTES];
    size_t count;
} XpAttributeList;

typedef struct XpArguments {
    const XpArgument *given; /* those that are not NULL */
    size_t count;
    void (*raise)(const char *message, const char *hint); /* does not return */

    /* What the operation asks of its input. */
    XpAttributeList attributes[2]; /* by side */
    int32_t srid;                  /* or 0 for any */
} XpArguments;

/* NULL if it is NULL, or if the function has no such argument. */
const XpArgument *xp_argument(const XpArguments *arguments, const char *name);

double xp_number_argument(const XpArguments *arguments, const char *name, double otherwise);

/* Adds the column that an argument names to those of a side. Returns its place in XpFeature's `attributes`. */
size_t xp_attribute_argument(XpArguments *arguments, const char *name, XpSide side);

/* The hint may be NULL. */
__attribute__((noreturn, format(printf, 3, 4))) void xp_refuse(const XpArguments *arguments, const char *hint,
                                                               const char *format, ...);

#endif
