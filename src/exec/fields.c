#include "exec/fields.h"

#include <stdio.h>

#define HINT_SIZE 200

/* -1 if it is not among them. */
static int position_of(const char *text, const char *const *words)
{
    for (int i = 0; text && words[i]; i++)
        if (strcmp(text, words[i]) == 0)
            return i;
    return -1;
}

static const char *listing(char *hint, const char *start, const char *const *words)
{
    int length = snprintf(hint, HINT_SIZE, "%s", start);

    for (; *words && length < HINT_SIZE; words++)
        length += snprintf(hint + length, HINT_SIZE - length, " %s%c", *words, words[1] ? ',' : '.');
    return hint;
}

void xp_check_fields(const XpArguments *arguments, const XpArgument *record, const char *const *names)
{
    char hint[HINT_SIZE];

    if (record->form != XP_RECORD)
        xp_refuse(arguments, listing(hint, "Its fields may be:", names), "%s must be a JSON object", record->path);
    for (size_t i = 0; i < record->member_count; i++)
        if (position_of(record->members[i].name, names) < 0)
            xp_refuse(arguments, listing(hint, "Its fields may be:", names), "%s has an unknown field, \"%s\"",
                      record->path, record->members[i].name);
}

const XpArgument *xp_field(const XpArgument *record, const char *name)
{
    const XpArgument *field =
        xp_argument(&(XpArguments){.given = record->members, .count = record->member_count}, name);

    return field && field->form != XP_NULL ? field : NULL;
}

const XpArgument *xp_required_field(const XpArguments *arguments, const XpArgument *record, const char *name,
                                    const char *hint)
{
    if (!xp_field(record, name))
        xp_refuse(arguments, hint, "%s has no \"%s\"", record->path, name);
    return xp_field(record, name);
}

double xp_field_number(const XpArguments *arguments, const XpArgument *field)
{
    if (field->form != XP_PLAIN || field->count != 1)
        xp_refuse(arguments, field->text ? "Write it without quotes." : NULL, "%s must be a number", field->path);
    return field->at[0];
}

const XpArgument *xp_records(const XpArguments *arguments, const XpArgument *list, size_t most, size_t *count)
{
    *count = list->form == XP_LIST ? list->member_count : 1;
    if (*count > most)
        xp_refuse(arguments, NULL, "%s has %zu elements, and the limit is %zu", list->path, *count, most);
    return list->form == XP_LIST ? list->members : list;
}

int xp_choice(const XpArguments *arguments, const XpArgument *text, const char *const *choices)
{
    int choice = position_of(text->text, choices);
    char hint[HINT_SIZE];

    if (choice < 0 && !text->text)
        xp_refuse(arguments, listing(hint, "It may be:", choices), "%s must be a text", text->path);
    if (choice < 0)
        xp_refuse(arguments, listing(hint, "It may be:", choices), "%s cannot be \"%s\"", text->path, text->text);
    return choice;
}
