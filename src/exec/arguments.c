#include "exec/arguments.h"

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

double xp_positive_argument(const XpArguments *arguments, const char *name, const char *hint)
{
    double value = xp_number_argument(arguments, name, NAN);

    if (!(value > 0 && isfinite(value)))
        xp_refuse(arguments, hint, "%s must be positive and finite", name);
    return value;
}

const char *xp_column_argument(const XpArguments *arguments, const char *name)
{
    const XpArgument *column = xp_argument(arguments, name);

    if (!column)
        xp_refuse(arguments, "Name a numeric column, in quotes.", "no %s is given", name);
    return column->text;
}

size_t xp_add_attribute(XpArguments *arguments, XpSide side, const char *column, XpAttributeKind kind)
{
    XpAttributeList *list = &arguments->attributes[side];

    XP_ASSERT(list->count < XP_MOST_ATTRIBUTES);
    list->at[list->count] = (XpAttribute){column, kind};
    return list->count++;
}

size_t xp_attribute_argument(XpArguments *arguments, const char *name, XpSide side)
{
    return xp_add_attribute(arguments, side, xp_column_argument(arguments, name), XP_NUMBER);
}

void xp_refuse(const XpArguments *arguments, const char *hint, const char *format, ...)
{
    va_list values;

    va_start(values, format);

    const char *message = arguments->format(format, values);

    va_end(values);
    arguments->raise(hint, message);
    abort();
}

void xp_require_dims(XpArguments *arguments, int dims, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    if (!arguments->needs_dims[dims - 2])
        arguments->needs_dims[dims - 2] = arguments->format(format, values);
    va_end(values);
}
