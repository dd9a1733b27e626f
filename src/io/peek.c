#include "io/reader.h"

/* Returns whether all are finite: only then is every x * 0 a zero. */
XP_INLINE bool box_of_stored(const Reader *r, size_t count, int dims, XpBox *box)
{
    double lo[3] = {INFINITY, INFINITY, dims == 3 ? INFINITY : 0}, hi[3] = {-lo[0], -lo[1], 0 - lo[2]}, zeroes[3] = {0};

    for (const char *vertex = r->at; count > 0; count--, vertex += r->stride)
#pragma GCC unroll 3
        for (int k = 0; k < dims; k++) {
            double x = load_double(vertex, k);

            zeroes[k] += x * 0;
            lo[k] = XP_MIN(x, lo[k]);
            hi[k] = XP_MAX(x, hi[k]);
        }
    *box = (XpBox){{lo[0], lo[1], lo[2]}, {hi[0], hi[1], hi[2]}};
    return zeroes[0] + zeroes[1] + zeroes[2] == 0;
}

bool xp_peek_box(const char *bytes, size_t size, int dims, int32_t *srid, XpBox *box)
{
    Reader r;
    uint32_t count = read_start(&r, bytes, size) || (dims == 3 && !r.header.has_z) ? 0 : take_plain_head(&r);

    if (count == 0 || count > XP_PEEK_VERTICES || count * r.stride != (size_t)(r.end - r.at))
        return false;
    *srid = r.header.srid;
    return dims == 2 ? box_of_stored(&r, count, 2, box) : box_of_stored(&r, count, 3, box);
}

bool xp_read_stored_box(const char *bytes, size_t size, int32_t *srid, XpBox *box)
{
    Reader r;
    float ends[4];

    if (read_start(&r, bytes, size) || !(bytes[3] & XP_FLAG_BOX))
        return false;
    memcpy(ends, r.at - r.stride, sizeof ends);
    *srid = r.header.srid;
    *box = (XpBox){{ends[0], ends[2]}, {ends[1], ends[3]}};
    return true;
}

bool xp_is_tin(const char *bytes, size_t size)
{
    Reader r = {0};

    return !read_start(&r, bytes, size) && r.end - r.at >= 4 && load_word(r.at, 0) == XP_STORED_TIN;
}

/* A corner has a bit for each axis along which it is at the high end. Equal bits prove equal coordinates. */
static bool read_box(const char *body, double *ends)
{
    static const char corners[] = "023104576404620137510154026732";
    enum { FACE = 16 + 5 * 24 };
    const char *faces = body + 8, *stored[] = {faces + 16, faces + FACE + 16 + (size_t)2 * 24};
    uint64_t differs = 0, own, end;

#pragma GCC unroll 30
    for (size_t i = 0; i < 30; i++) {
        const char *face = faces + i / 5 * FACE;

        if (i % 5 == 0)
            differs |= (load_word(face, 0) ^ XP_STORED_POLYGON) | (load_word(face, 1) ^ 1) | (load_word(face, 2) ^ 5);
        XP_UNROLL
        for (size_t k = 0; k < 3; k++) {
            memcpy(&own, face + 16 + 8 * (3 * (i % 5) + k), sizeof own);
            memcpy(&end, stored[(corners[i] - '0') >> k & 1] + 8 * k, sizeof end);
            differs |= own ^ end;
        }
    }
    return !differs && copy_vertices(ends, stored[0], 1, 24, 3) && copy_vertices(ends + 3, stored[1], 1, 24, 3) &&
           ends[0] < ends[3] && ends[1] < ends[4] && ends[2] < ends[5];
}

size_t xp_read_simple(const XpSpace *space, XpRole role, const char *bytes, size_t size, double *coordinates)
{
    Reader r;

    if (read_start(&r, bytes, size) || r.end - r.at < 8 || xp_space_check(space, &r.header))
        return 0;

    size_t length = r.end - r.at - 8;
    uint32_t type = load_word(r.at, 0), count = load_word(r.at, 1);

    if (type == XP_STORED_POINT && count == 1 && length == r.stride && !r.header.is_flagged && role.types & XP_POINT &&
        !(role.barred & 1 << XP_STORED_POINT))
        return space->dims == 2 ? (copy_vertices(coordinates, r.at + 8, 1, 0, 2) ? 2 : 0)
                                : (copy_vertices(coordinates, r.at + 8, 1, 0, 3) ? 3 : 0);
    return type == XP_STORED_POLYHEDRAL_SURFACE && count == 6 && length == (size_t)6 * (16 + 5 * 24) &&
                   r.stride == 24 && role.interior_only && space->dims == 3 && read_box(r.at, coordinates)
               ? XP_SIMPLE_BOX
               : 0;
}
