/*
 * The floating-point filter for a pair of primitives, written once for every vector width and for CUDA.
 *
 * It decides pairs in general position from signs that are certain, and leaves the rest to exact/contact.h. It has no
 * branch that depends on one lane: every truth value is a mask with a bit per lane. Only `live` lanes matter.
 *
 * This is a template. Before including it, define
 *   XP_FILTER_FN    how to declare a function;
 *   XpLanePoint     a point in each lane;
 *   XpSigns         masks `positive` and `negative`, of the lanes where a sign is certainly that;
 *   lanes_orient2d  and lanes_orient3d, from XpLanePoints to XpSigns.
 *
 * Degenerate primitives need no care. A point is a segment with equal ends, whose signs are zero and so never certain.
 */

/* The lanes where the primitives certainly do not meet, and where their relative interiors certainly cross. */
typedef struct XpFilterResult {
    unsigned miss, cross;
} XpFilterResult;

/* Does a segment, whose ends have the signs p and q, pass from one side to the other? */
XP_FILTER_FN XpFilterResult filter_straddle(XpSigns p, XpSigns q)
{
    XpFilterResult result = {(p.positive & q.positive) | (p.negative & q.negative),
                             (p.positive & q.negative) | (p.negative & q.positive)};

    return result;
}

XP_FILTER_FN XpFilterResult filter_both(XpFilterResult x, XpFilterResult y)
{
    XpFilterResult result = {x.miss | y.miss, x.cross & y.cross};

    return result;
}

XP_FILTER_FN unsigned lanes_all_alike(const XpSigns *s)
{
    return (s[0].positive & s[1].positive & s[2].positive) | (s[0].negative & s[1].negative & s[2].negative);
}

/* Does a line pass through a triangle, given its orientation to each edge (the Pluecker test)? */
XP_FILTER_FN XpFilterResult filter_line_through(const XpSigns *s)
{
    XpFilterResult result = {(s[0].positive | s[1].positive | s[2].positive) &
                                 (s[0].negative | s[1].negative | s[2].negative),
                             lanes_all_alike(s)};

    return result;
}

XP_FILTER_FN XpFilterResult filter_segments_2d(const XpLanePoint *s, const XpLanePoint *t)
{
    return filter_both(filter_straddle(lanes_orient2d(s[0], s[1], t[0]), lanes_orient2d(s[0], s[1], t[1])),
                       filter_straddle(lanes_orient2d(t[0], t[1], s[0]), lanes_orient2d(t[0], t[1], s[1])));
}

/* Segments in space meet only if they are coplanar, which is never certain. */
XP_FILTER_FN XpFilterResult filter_segments_3d(const XpLanePoint *s, const XpLanePoint *t)
{
    XpSigns skew = lanes_orient3d(s[0], s[1], t[0], t[1]);
    XpFilterResult result = {skew.positive | skew.negative, 0};

    return result;
}

/* Five orientations: the line must pass through the triangle, and the ends must straddle its plane. */
XP_FILTER_FN XpFilterResult filter_segment_triangle(const XpLanePoint *s, const XpLanePoint *t, unsigned live)
{
    XpSigns around[3] = {lanes_orient3d(s[1], t[0], t[1], s[0]), lanes_orient3d(s[1], t[1], t[2], s[0]),
                         lanes_orient3d(s[1], t[2], t[0], s[0])};
    XpFilterResult line = filter_line_through(around);

    if (!(live & ~line.miss))
        return line;
    return filter_both(line,
                       filter_straddle(lanes_orient3d(s[0], t[1], t[2], t[0]), lanes_orient3d(s[1], t[1], t[2], t[0])));
}

/* The side of triangle t on which each corner of s lies. Returns the lanes where that keeps the two apart. */
XP_FILTER_FN unsigned lanes_sides(const XpLanePoint *s, const XpLanePoint *t, XpSigns *sides)
{
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        sides[i] = lanes_orient3d(t[1], t[2], s[i], t[0]);
    return lanes_all_alike(sides);
}

/*
 * Two triangles meet if and only if an edge of one meets the other. Unless all miss, `edges` gets the results for those
 * of s, and then for those of t.
 */
XP_FILTER_FN XpFilterResult filter_triangles(const XpLanePoint *s, const XpLanePoint *t, unsigned live,
                                             XpFilterResult *edges)
{
    XpSigns s_sides[3], t_sides[3], around[3][3];
    XpFilterResult result = {lanes_sides(s, t, s_sides), 0};
    unsigned edges_miss = live;

    if (!(live & ~result.miss))
        return result;
    result.miss |= lanes_sides(t, s, t_sides);
    if (!(live & ~result.miss))
        return result;
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        XP_UNROLL
    for (int j = 0; j < 3; j++)
        around[i][j] = lanes_orient3d(s[(i + 1) % 3], t[j], t[(j + 1) % 3], s[i]);
    XP_UNROLL
    for (int i = 0; i < 3; i++) {
        XpSigns column[3] = {around[0][i], around[1][i], around[2][i]};
        XpFilterResult of_s =
            filter_both(filter_straddle(s_sides[i], s_sides[(i + 1) % 3]), filter_line_through(around[i]));
        XpFilterResult of_t =
            filter_both(filter_straddle(t_sides[i], t_sides[(i + 1) % 3]), filter_line_through(column));

        edges_miss &= of_s.miss & of_t.miss;
        result.cross |= of_s.cross | of_t.cross;
        edges[i] = of_s;
        edges[3 + i] = of_t;
    }
    result.miss |= edges_miss;
    return result;
}
