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
#define HISTORY 4096
#define MOST_GROUP_IN (1 + 8 * 3)
#define MOST_GROUP_OUT (8 * 273)

typedef struct Stream {
    const uint8_t *from, *from_end;
    uint8_t *start, *to, *to_end;
} Stream;

/* Copies so many words, where that is enough. Returns false if the match starts before the value does. */
XP_INLINE bool copy_match(Stream *s, size_t distance, size_t length, size_t words)
{
    uint8_t *to = s->to;

    s->to += length;
    if (__builtin_expect(distance >= WORD && distance <= (size_t)(to - s->start), 1)) {
        for (size_t i = 0; i < words * WORD; i += WORD)
            memmove(to + i, to + i - distance, WORD);
        for (size_t i = words * WORD; i < length; i += WORD)
            memmove(to + i, to + i - distance, WORD);
        return true;
    }
    if (distance - 1 >= (size_t)(to - s->start))
        return false;
    for (; to < s->to; to++)
        *to = *(to - distance);
    return true;
}

/* Takes a control byte and its items. Only near an end need they be checked. Returns false if a copy is corrupt. */
XP_INLINE bool expand_group(Stream *s, bool is_near_end)
{
    /* The ninth bit ends the group. Each turn takes some literals, and the copy after them. */
    for (unsigned control = *s->from++ | 0x100U; !is_near_end || (s->from < s->from_end && s->to < s->to_end);
         control >>= 1) {
        size_t literals = __builtin_ctz(control);

        literals = is_near_end ? XP_MIN(literals, (size_t)(s->from_end - s->from)) : literals;
        memcpy(s->to, s->from, 8);
        s->from += literals;
        s->to += literals;
        control >>= literals;
        if (control == 1 || (is_near_end && s->from == s->from_end))
            break;

        size_t distance = (s->from[0] & 0xf0U) << 4 | s->from[1], length = (s->from[0] & 0x0fU) + 3;

        if (length == 18) {
            s->from += 3;
            if (!copy_match(s, distance, length + s->from[-1], 3))
                return false;
        } else {
            s->from += 2;
            if (!copy_match(s, distance, length, 1))
                return false;
        }
    }
    return true;
}

bool xp_pglz_fill(XpEnv *env, XpPglz *z)
{
    size_t room = z->window + z->room - z->end;
    bool is_last = z->left <= room;
    Stream s = {(const uint8_t *)z->packed, (const uint8_t *)z->packed_end, (uint8_t *)z->window, (uint8_t *)z->end,
                (uint8_t *)z->end + XP_MIN(room, z->left)};

    while (s.from < s.from_end && s.to_end - s.to >= (is_last ? 1 : MOST_GROUP_OUT)) {
        size_t groups = XP_MIN(XP_MIN((s.from_end - s.from) / MOST_GROUP_IN, (s.to_end - s.to) / MOST_GROUP_OUT), 1024);

        xp_tick(env, 1 + groups / 16);
        if (groups == 0 && !expand_group(&s, true))
            return false;
        for (; groups > 0; groups--)
            if (!expand_group(&s, false))
                return false;
    }
    z->packed = (const char *)s.from;
    z->left -= (char *)s.to - z->end;
    z->end = (char *)s.to;
    return is_last ? s.from == s.from_end && s.to == s.to_end : s.from < s.from_end;
}

const char *xp_pglz_slide(XpPglz *z, const char *at)
{
    size_t dropped = XP_MIN(at - z->window, XP_MAX(z->end - z->window - HISTORY, 0));

    z->end -= dropped;
    memmove(z->window, z->window + dropped, z->end - z->window);
    return at - dropped;
}
