#include "pg/input/labels.h"

static bool is_text_of(const XpLabels *labels, uint32_t number, const char *text, size_t length)
{
    uint32_t start = number ? labels->ends.at[number - 1] : 0;

    return labels->ends.at[number] - start == length && memcmp(labels->texts.at + start, text, length) == 0;
}

uint32_t xp_label_number(XpLabels *labels, const char *text, size_t length)
{
    if (labels->ends.count && is_text_of(labels, labels->latest, text, length))
        return labels->latest;
    for (uint64_t key = xp_hash_bytes(length, text, length);; key++) {
        uint32_t *number = xp_map_at(labels->env, &labels->numbers, key);

        if (!*number) {
            memcpy(XP_EXTEND(labels->env, labels->texts, length), text, length);
            *XP_PUSH(labels->env, labels->ends) = labels->texts.count;
            *number = labels->ends.count;
        }
        if (is_text_of(labels, *number - 1, text, length))
            return labels->latest = *number - 1;
    }
}
