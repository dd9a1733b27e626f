#include "exec/query.h"

#define READ_AHEAD 2048 /* bytes: results were written by another core, and are slow to come */
#define FULL_OUTPUT ((size_t)1 << 20)

bool xp_query_has_regions(const XpQuery *query, XpSide side)
{
    XpRole role = xp_query_role(query, side);

    return role.types & XP_AREAS && (query->space.dims == 2 || role.solid);
}

XpResult *xp_output_add(XpEnv *env, XpOutput *output, const XpObject *a, const XpObject *b, size_t point_count)
{
    size_t size = sizeof(XpResult) + point_count * a->shapes->dims * sizeof(double);

    if (output->bytes.count + size > output->bytes.capacity && output->bytes.count &&
        output->bytes.capacity >= XP_MIN(FULL_OUTPUT, env->arena->budget->limit / 512))
        output->drain(output, env);

    XpResult *result = (XpResult *)XP_EXTEND(env, output->bytes, size);

    *result = (XpResult){.keys = {a->key, b->key}, .size = size, .point_count = point_count};
    return result;
}

void xp_output_deliver(XpEnv *env, XpOutput *output, XpSink *sink, void *self)
{
    for (size_t offset = 0; offset < output->bytes.count;) {
        const XpResult *result = (const XpResult *)(output->bytes.at + offset);

        __builtin_prefetch((const char *)result + READ_AHEAD);
        __builtin_prefetch((const char *)result + READ_AHEAD + 64);
        xp_tick(env, 1);
        sink(self, result);
        offset += result->size;
    }
    output->bytes.count = 0;
}
