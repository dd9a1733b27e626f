#include "exec/output.h"

#include <stdarg.h>
#include <stdio.h>

#define READ_AHEAD 2048 /* bytes: results were written by another core, and are slow to come */

/* A helper must wait to hand its results over, so it gathers many. The leader delivers its own while they are cached.
 */
#define FULL_OUTPUT ((size_t)1 << 20)
#define FULL_ON_LEADER ((size_t)32 << 10)

void xp_output_make_room(XpEnv *env, XpOutput *output, size_t size)
{
    size_t full = XP_MIN(env->thread ? FULL_OUTPUT : FULL_ON_LEADER, env->arena->budget->limit / 512);

    if (output->results.count && output->results.capacity >= full)
        output->drain(output, env);
    (void)XP_RESERVE(env, output->results, size);
}

bool xp_output_refuse(XpEnv *env, XpOutput *output, XpSide side, const XpFeature *feature, const char *hint,
                      const char *format, ...)
{
    XpBadRow *row = XP_PUSH(env, output->errors);
    va_list values;

    *row = (XpBadRow){side, feature->key, {.kind = XP_REFUSED}, true, .hint = hint};
    va_start(values, format);
    (void)vsnprintf(row->fact, sizeof row->fact, format, values); /* NOLINT(clang-analyzer-valist.Uninitialized) */
    va_end(values);
    return false;
}

void xp_output_deliver(XpEnv *env, XpOutput *output, const XpSink *sink)
{
    XP_EACH (row, output->errors) {
        xp_tick(env, 1);
        sink->take_error(sink->self, row);
    }
    for (size_t offset = 0; offset < output->results.count;) {
        const XpResult *result = (const XpResult *)(output->results.at + offset);

        __builtin_prefetch((const char *)result + READ_AHEAD);
        __builtin_prefetch((const char *)result + READ_AHEAD + 64);
        xp_tick(env, 1);
        sink->take_result(sink->self, result);
        offset += result->size;
    }
    output->results.count = output->errors.count = 0;
}

void xp_output_release(XpOutput *output)
{
    XP_RELEASE(output->results);
    XP_RELEASE(output->errors);
}
