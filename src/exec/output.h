/* What a worker has found, on its way to the thread that called for it. */
#ifndef XP_EXEC_OUTPUT_H
#define XP_EXEC_OUTPUT_H

#include "exec/decoder.h"
#include "exec/op.h"

/* An input error, and where it is. */
typedef struct XpBadRow {
    XpSide side;
    XpKey key;
    XpInputError error;
    bool is_left_out; /* the row, or its object */

    /* For XP_REFUSED. */
    char fact[160];
    const char *hint; /* or NULL */
} XpBadRow;

typedef struct XpSink {
    void (*take_result)(void *self, const XpResult *result);
    void (*take_error)(void *self, const XpBadRow *row);
    void *self;
} XpSink;

typedef struct XpOutput {
    XpBytes results; /* one after another */
    XP_VECTOR(XpBadRow) errors;
    void (*drain)(struct XpOutput *self, XpEnv *env); /* called when it is full, to deliver it */
} XpOutput;

/* Room for a row of so many bytes, which stays in place until the next is added. */
void xp_output_make_room(XpEnv *env, XpOutput *output, size_t size);

XP_INLINE XpResult *xp_output_add(XpEnv *env, XpOutput *output, size_t size)
{
    XpBytes *results = &output->results;

    XP_ASSERT(size >= sizeof(XpResult) && size % _Alignof(XpResult) == 0);
    if (results->count + size > results->capacity)
        xp_output_make_room(env, output, size);
    results->count += size;
    __builtin_prefetch(results->at + results->count + 1024, 1); /* the leader's core has had it last */
    __builtin_prefetch(results->at + results->count + 1024 + 64, 1);
    return (XpResult *)(results->at + results->count - size);
}

/*
 * Reports a fault that only the operation knows of. The fact, such as "has several lines", is to follow the row's name.
 * Returns false, for a check to return.
 */
__attribute__((format(printf, 6, 7))) bool xp_output_refuse(XpEnv *env, XpOutput *output, XpSide side,
                                                            const XpFeature *feature, const char *hint,
                                                            const char *format, ...);

/* Passes on the errors and then the results, and empties the output. */
void xp_output_deliver(XpEnv *env, XpOutput *output, const XpSink *sink);

void xp_output_release(XpOutput *output);

/* A result can be packed with the text of its keys, so as to outlast them. It is unpacked in place. */
static inline size_t xp_result_packed_size(const XpResult *result)
{
    return result->size + result->keys[XP_A].length + result->keys[XP_B].length;
}

static inline void xp_result_pack(const XpResult *result, char *to)
{
    to = mempcpy(to, result, result->size);
    XP_EACH_OF (key, result->keys, 2)
        if (key->text)
            to = mempcpy(to, key->text, key->length);
}

static inline XpResult *xp_result_unpack(XpResult *packed)
{
    if (packed->keys[XP_A].text)
        packed->keys[XP_A].text = (char *)packed + packed->size;
    if (packed->keys[XP_B].text)
        packed->keys[XP_B].text = (char *)packed + packed->size + packed->keys[XP_A].length;
    return packed;
}

#endif
