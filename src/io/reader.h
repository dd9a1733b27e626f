/* A position in a stored geometry, and the steps that read.c and peek.c share. For those alone to include. */
#ifndef XP_IO_READER_H
#define XP_IO_READER_H

#include "io/format.h"
#include "io/peek.h"

typedef struct Reader {
    const char *at, *end;
    XpPglz *source; /* if those are a window, which slides between two triangles */
    size_t stride;  /* bytes in a stored vertex */
    XpHeader header;
    XpEnv *env;
    XpShapes *shapes; /* NULL to look only for a vertex, or to find the extent */
    XpBox *extent;
    XpFace *face;
    XpWelder *welder; /* if it has only faces, which are welded as they come */
    XpRole role;
    bool mixes_units;
    size_t first_chain;
    uint32_t part_number, lines; /* so far in this row */
} Reader;

/* The next `size` bytes, or NULL if there are not so many. */
XP_INLINE const char *take(Reader *r, uint64_t size)
{
    if (size > (uint64_t)(r->end - r->at))
        return NULL;
    r->at += size;
    return r->at - size;
}

XP_INLINE uint32_t load_word(const char *at, size_t index)
{
    uint32_t word;

    memcpy(&word, at + index * sizeof word, sizeof word);
    return word;
}

XP_INLINE double load_double(const char *at, size_t index)
{
    double value;

    memcpy(&value, at + index * sizeof value, sizeof value);
    return value;
}

/* Copies vertices, turning -0 into 0. Returns whether all are finite: only then is every x * 0 a zero. */
XP_INLINE bool copy_vertices(double *to, const char *from, size_t count, size_t stride, int dims)
{
    typedef double Two __attribute__((vector_size(16)));
    typedef int64_t Bits __attribute__((vector_size(16)));
    Bits not_finite = {0, 0};

    /* In 3D the two halves of a vertex overlap at y. */
    for (; count > 0; count--, from += stride, to += dims)
        for (int k = 0; k + 2 <= dims; k++) {
            Two x;

            memcpy(&x, from + k * sizeof(double), sizeof x);
            x += 0.0;
            not_finite |= (Bits)(x * 0.0) << 1;
            memcpy(to + k, &x, sizeof x);
        }
    return !(not_finite[0] | not_finite[1]);
}

XP_INLINE XpErrorKind read_start(Reader *r, const char *bytes, size_t size)
{
    r->at = bytes;
    r->end = bytes + size;

    const uint8_t *head = (const uint8_t *)take(r, 4);

    if (!head)
        return XP_CORRUPT;

    unsigned flags = head[3], srid = (head[0] << 16 | head[1] << 8 | head[2]) & 0x1fffff;
    bool version_2 = flags & XP_FLAG_VERSION_2;

    r->header = (XpHeader){(int32_t)(srid ^ 0x100000) - 0x100000,
                           flags & XP_FLAG_Z,
                           flags & XP_FLAG_M,
                           true,
                           flags & XP_FLAG_SOLID_V1,
                           0,
                           0};
    r->stride = (2 + r->header.has_z + r->header.has_m) * sizeof(double);
    if (flags & XP_FLAG_GEODETIC)
        return XP_GEODETIC;
    if (flags & 0x80 || (version_2 && flags & XP_FLAG_SOLID_V1))
        return XP_CORRUPT;
    if (version_2 && flags & XP_FLAG_EXTENDED) {
        const char *extended = take(r, 8);

        if (!extended)
            return XP_CORRUPT;
        r->header.is_flagged = load_word(extended, 0) & XP_EXTENDED_SOLID;
    }
    return take(r, flags & XP_FLAG_BOX ? r->stride : 0) ? XP_NO_ERROR : XP_CORRUPT;
}

/* If the next body is one sequence of vertices, as most are, returns how many, and moves on to them. Else 0. */
XP_INLINE uint32_t take_plain_head(Reader *r)
{
    if (r->end - r->at < 16)
        return 0;

    uint32_t type = load_word(r->at, 0), count = load_word(r->at, 1);

    if (type == XP_STORED_POLYGON && count == 1)
        return load_word(take(r, 16), 2);
    if (type != XP_STORED_POINT && type != XP_STORED_LINE && type != XP_STORED_TRIANGLE)
        return 0;
    return load_word(take(r, 8), 1);
}

#endif
