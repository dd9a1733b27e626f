#include "exec/arguments.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

const XpArgument *xp_argument(const XpArguments *arguments, const char *name)
{
    XP_EACH_OF (argument, arguments->given, arguments->count)
        if (strcmp(argument->name, name) == 0)
            return argument;
    return NULL;
}

double xp_number_argument(const XpArguments *arguments, const char *name, double otherwise)
{
    const XpArgument *argument = xp_argument(arguments, name);

    return argument ? argument->at[0] + 0.0 : otherwise;
}

size_t xp_attribute_argument(XpArguments *arguments, const char *name, XpSide side)
{
    const XpArgument *column = xp_argument(arguments, name);
    XpAttributeList *list = &arguments->attributes[side];

    XP_ASSERT(list->count < XP_MOST_ATTRIBUTES);
    if (!column)
        xp_refuse(arguments, "Name a numeric column, in quotes.", "no %s is given", name);
    list->names[list->count] = column->text;
    return list->count++;
}

void xp_refuse(const XpArguments *arguments, const char *hint, const char *format, ...)
{
    char message[256];
    va_list values;

    va_start(values, format);
    (void)vsnprintf(message, sizeof message, format, values); /* NOLINT(clang-analyzer-valist.Uninitialized) */
    va_end(values);
    arguments->raise(message, hint);
    abort();
}
