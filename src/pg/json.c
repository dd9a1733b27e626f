#include "pg/json.h"

#include "utils/jsonb.h"

static void convert(const JsonbValue *value, XpArgument *to);

/* A list of nothing but numbers has them as an array does. */
static void convert_members(JsonbContainer *container, XpArgument *to)
{
    XpArgument *members = MemoryContextAllocHuge(CurrentMemoryContext, JsonContainerSize(container) * sizeof *members);
    double *numbers = MemoryContextAllocHuge(CurrentMemoryContext, JsonContainerSize(container) * sizeof *numbers);
    JsonbIterator *each = JsonbIteratorInit(container);
    const char *name = NULL;
    JsonbValue value;

    to->form = JsonContainerIsObject(container) ? XP_RECORD : XP_LIST;
    to->members = members;
    to->at = numbers;
    for (JsonbIteratorToken token; (token = JsonbIteratorNext(&each, &value, true)) != WJB_DONE;) {
        CHECK_FOR_INTERRUPTS();
        if (token == WJB_KEY)
            name = pnstrdup(value.val.string.val, value.val.string.len);
        if (token != WJB_VALUE && token != WJB_ELEM)
            continue;

        XpArgument *member = &members[to->member_count];

        *member = (XpArgument){name, .path = name ? psprintf("%s.%s", to->path, name)
                                                  : psprintf("%s[%zu]", to->path, to->member_count)};
        to->member_count++;
        convert(&value, member);
        if (to->form == XP_LIST && member->form == XP_PLAIN && member->count)
            numbers[to->count++] = member->at[0];
    }
    to->count = to->count == to->member_count ? to->count : 0;
}

static void convert(const JsonbValue *value, XpArgument *to)
{
    check_stack_depth();
    if (value->type == jbvBinary) {
        convert_members(value->val.binary.data, to);
    } else if (value->type == jbvNumeric) {
        double *number = palloc(sizeof *number);

        *number = DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, NumericGetDatum(value->val.numeric)));
        to->at = number;
        to->count = 1;
    } else if (value->type == jbvString) {
        to->text = pnstrdup(value->val.string.val, value->val.string.len);
    } else if (value->type == jbvNull) {
        to->form = XP_NULL;
    }
}

XpArgument xp_json_argument(const char *name, Datum jsonb)
{
    Jsonb *whole = DatumGetJsonbP(jsonb);
    XpArgument argument = {name, .path = name};
    JsonbValue value;

    if (!JsonbExtractScalar(&whole->root, &value))
        JsonbToJsonbValue(whole, &value);
    convert(&value, &argument);
    return argument;
}
