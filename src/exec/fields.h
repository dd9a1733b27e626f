/* The fields of an argument that is JSON. One that is null counts as left out. */
#ifndef XP_EXEC_FIELDS_H
#define XP_EXEC_FIELDS_H

#include "exec/arguments.h"

/* Refuses all but a record whose fields are among the names, which end with NULL. */
void xp_check_fields(const XpArguments *arguments, const XpArgument *record, const char *const *names);

/* NULL if it is left out. */
const XpArgument *xp_field(const XpArgument *record, const char *name);
const XpArgument *xp_required_field(const XpArguments *arguments, const XpArgument *record, const char *name,
                                    const char *hint);

double xp_field_number(const XpArguments *arguments, const XpArgument *field);

/* The elements of a list. Anything else is taken as a list of one. */
const XpArgument *xp_records(const XpArguments *arguments, const XpArgument *list, size_t most, size_t *count);

/* The position of a text, which may be any argument, among the choices. Those end with NULL. */
int xp_choice(const XpArguments *arguments, const XpArgument *text, const char *const *choices);

#endif
