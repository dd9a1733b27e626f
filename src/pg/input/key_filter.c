#include "pg/input/key_filter.h"

#include "catalog/pg_collation.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "pg/input/columns.h"

#define UUID_FORM "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"

/* Can it be the text of such a key? One that cannot matches no row, and must not be cast. */
static bool is_text_of(const char *text, Oid type)
{
    size_t length = 0;

    if (type == UUIDOID) {
        while (text[length] && (UUID_FORM[length] == 'x' ? isxdigit((uint8)text[length])
                                                         : UUID_FORM[length] == '-' && text[length] == '-'))
            length++;
        return !text[length] && length == strlen(UUID_FORM);
    }
    return strcmp(psprintf(INT64_FORMAT, (int64)strtoll(text, NULL, 10)), text) == 0;
}

/* With `own_type`, only the values that such a key can have. */
static const char *compare(const char *left, const XpKeyFilter *filter, const char *type, Oid own_type)
{
    StringInfoData list;
    int count = 0;
    ListCell *cell;

    initStringInfo(&list);
    foreach (cell, filter->operands)
        if (!OidIsValid(own_type) || is_text_of(lfirst(cell), own_type))
            appendStringInfo(&list, "%s%s", count++ ? ", " : "", quote_literal_cstr(lfirst(cell)));
    if (count == 0)
        return "false";
    return psprintf(count == 1 ? "%s OPERATOR(pg_catalog.%s) %s::pg_catalog.%s"
                               : "%s OPERATOR(pg_catalog.%s) ANY (ARRAY[%s]::pg_catalog.%s[])",
                    left, filter->opname, list.data, type);
}

/* Naming a collation takes a right on its schema, which a query that only uses it does not need. NULL without that. */
static const char *compare_collated(const XpKeyFilter *filter, const char *key)
{
    Oid schema = GetSysCacheOid1(COLLOID, Anum_pg_collation_collnamespace, ObjectIdGetDatum(filter->collation));

    if (XP_SCHEMA_ACLCHECK(schema) != ACLCHECK_OK)
        return NULL;
    return compare(psprintf("%s::pg_catalog.text COLLATE %s", key, generate_collation_name(filter->collation)), filter,
                   "text", InvalidOid);
}

/* Where it is an equality of bytes, it is put in the key's own type or collation, which its indexes have. */
static const char *comparison(const XpKeyFilter *filter, const char *key, Oid type)
{
    if (filter->kind == XP_ON_ID)
        return xp_is_integer_type(type) ? compare(key, filter, "int8", InvalidOid) : "false";
    if (strcmp(filter->opname, "=") != 0 || !get_collation_isdeterministic(filter->collation))
        return compare_collated(filter, key);
    if (xp_is_integer_type(type) || type == UUIDOID)
        return compare(key, filter, type == UUIDOID ? "uuid" : "int8", type);
    return compare(psprintf("%s::pg_catalog.text", key), filter, "text", InvalidOid);
}

const char *xp_key_filter_sql(const XpKeyFilter *filter, const char *key, Oid type)
{
    StringInfoData terms;
    int count = 0;
    ListCell *cell;

    if (!filter || filter->kind >= XP_ON_ID)
        return filter ? comparison(filter, key, type) : NULL;
    check_stack_depth();
    initStringInfo(&terms);
    foreach (cell, filter->operands) {
        const char *term = xp_key_filter_sql(lfirst(cell), key, type);

        if (term)
            appendStringInfo(&terms, "%s%s", !count++ ? "" : filter->kind == XP_ALL_OF ? " AND " : " OR ", term);
        else if (filter->kind == XP_ANY_OF)
            return NULL;
    }
    return count > 1 ? psprintf("(%s)", terms.data) : count ? terms.data : NULL;
}
