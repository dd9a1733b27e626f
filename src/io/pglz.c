/*
 * A control byte describes the next eight items, lowest bit first. A 0 is a literal byte. A 1 is a copy of earlier
 * output: 4 high bits of the distance, 4 bits of the length less 3, the low 8 bits of the distance, and after a length
 * of 18 one more byte to add.
 *
 * PostgreSQL's own routine is the largest cost of reading a mesh, and cannot be cancelled. This one copies whole words
 * past what is needed, which is what the slack is for.
 */
#include "io/pglz.h"

#include <string.h>

#define WORD ((size_t)16)
#define SIZE_WORD 4

static void copy_match(uint8_t *to, size_t distance, size_t length)
{
    const uint8_t *from = to - distance;

    if (distance >= WORD || distance >= length) {
        memmove(to, from, WORD);
        memmove(to + WORD, from + WORD, WORD);
        for (size_t i = 2 * WORD; i < length; i += WORD)
            memmove(to + i, from + i, WORD);
    } else {
        for (size_t i = 0; i < length; i++)
            to[i] = from[i];
    }
}

bool xp_pglz_expand(XpEnv *env, const char *packed, size_t packed_size, char *bytes, size_t size)
{
    if (packed_size <= SIZE_WORD)
        return false;

    const uint8_t *from = (const uint8_t *)packed + SIZE_WORD, *from_end = (const uint8_t *)packed + packed_size;
    uint8_t *start = (uint8_t *)bytes, *to = start, *to_end = start + size;

    for (unsigned groups = 0; from < from_end; groups++) {
        /* The ninth bit ends the group. Each turn takes some literals, and the copy after them. */
        for (unsigned control = *from++ | 0x100U; from < from_end && to < to_end; control >>= 1) {
            size_t literals = __builtin_ctz(control);

            literals = XP_MIN(literals, (size_t)(from_end - from));
            memcpy(to, from, 8);
            from += literals;
            to += literals;
            control >>= literals;
            if (control == 1 || from == from_end)
                break;

            size_t distance = (from[0] & 0xf0U) << 4 | from[1], length = (from[0] & 0x0fU) + 3;
            bool extended = length == 18;

            length += extended ? from[2] : 0;
            from += 2 + extended;
            if (distance - 1 >= (size_t)(to - start))
                return false;
            copy_match(to, distance, length);
            to += length;
        }
        if (to >= to_end)
            break;
        if (groups % 1024 == 0)
            xp_tick(env, 64);
    }
    return from == from_end && to == to_end;
}
