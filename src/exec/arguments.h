/* The arguments of a table function, by their names in SQL, for its operation to parse. */
#ifndef XP_EXEC_ARGUMENTS_H
#define XP_EXEC_ARGUMENTS_H

#include <stdarg.h>

#include "exec/op.h"

#define XP_MOST_ATTRIBUTES 8

/* All but the first are JSON's: see exec/fields.h. */
typedef enum XpForm { XP_PLAIN, XP_NULL, XP_LIST, XP_RECORD } XpForm;

typedef struct XpArgument {
    const char *name;
    const char *text; /* of a text or a name */
    const double *at; /* a number, a truth value, the elements of an array, or the X, Y and Z of a finite point */
    size_t count;     /* of those; 0 for an array with a NULL, and for any other geometry */
    int32_t srid;
    XpForm form;
    const struct XpArgument *members;
    size_t member_count;
    const char *path; /* for messages: its name, or within JSON the way to it */
} XpArgument;

typedef enum XpAttributeKind {
    XP_NUMBER,
    XP_LABEL,       /* of any type. It is read as a number from 0, which is the same wherever its text is. */
    XP_HOLE,        /* a label that may be the key too, and is found whatever its case */
    XP_HOLE_IF_ANY, /* the same, but NULL throughout if there is no such column */
} XpAttributeKind;

typedef struct XpAttribute {
    const char *column;
    XpAttributeKind kind;
} XpAttribute;

/* The columns that are read with a side's geometry. */
typedef struct XpAttributeList {
    XpAttribute at[XP_MOST_ATTRIBUTES];
    size_t count;

    /* Or else, for holes: a table of intervals, and a grade in it. A hole then has a from, a to and a grade for each.
     */
    uint32_t intervals;
    const char *grade;
} XpAttributeList;

typedef struct XpArguments {
    const XpArgument *given; /* those that are not NULL */
    size_t count;

    /* The first does not return. The second keeps a text for as long as the query lasts. */
    void (*raise)(const char *hint, const char *message);
    const char *(*format)(const char *format, va_list values) __attribute__((format(printf, 1, 0)));

    /* What the operation asks of its input. */
    XpAttributeList attributes[2]; /* by side */
    int32_t srid;                  /* or 0 for any */
    const char *needs_dims[2];     /* why it must be 2D, and why 3D; or NULL */
} XpArguments;

/* NULL if it is NULL, or if the function has no such argument. */
const XpArgument *xp_argument(const XpArguments *arguments, const char *name);

double xp_number_argument(const XpArguments *arguments, const char *name, double otherwise);

/* One that must be given, and be finite and above 0. */
double xp_positive_argument(const XpArguments *arguments, const char *name, const char *hint);

/* The text of one that must name a numeric column. */
const char *xp_column_argument(const XpArguments *arguments, const char *name);

/* Adds a column to those of a side. Returns its place among XpFeature's `attributes`. */
size_t xp_add_attribute(XpArguments *arguments, XpSide side, const char *column, XpAttributeKind kind);

/* The same for the numeric column that an argument names. */
size_t xp_attribute_argument(XpArguments *arguments, const char *name, XpSide side);

/* The hint may be NULL. */
__attribute__((noreturn, format(printf, 3, 4))) void xp_refuse(const XpArguments *arguments, const char *hint,
                                                               const char *format, ...);

/* Has the call refused, for this reason, if its input turns out to have the other number of dimensions. */
__attribute__((format(printf, 3, 4))) void xp_require_dims(XpArguments *arguments, int dims, const char *format, ...);

#endif
