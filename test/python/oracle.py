"""Plain geometry in rationals. It shares no method with the product: sets are cut by linear constraints."""

import math
import re
from fractions import Fraction
from itertools import combinations, product


def minus(a, b):
    return tuple(x - y for x, y in zip(a, b, strict=True))


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def cross(a, b):
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def between(p, q, t):
    return tuple(x + t * (y - x) for x, y in zip(p, q, strict=True))


def corners(points):
    """The extreme points of the hull of up to three points in space."""
    points = sorted({tuple(map(Fraction, p)) for p in points})
    if len(points) == 3 and not any(cross(minus(points[1], points[0]), minus(points[2], points[0]))):
        del points[1]
    return points


def constraints(simplex):
    """The planes that hold a simplex and those that bound it, each as (normal, point)."""
    a, axes = simplex[0], [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    if len(simplex) == 1:
        return [(n, a) for n in axes], []
    u = minus(simplex[1], a)
    if len(simplex) == 2:
        return [(cross(u, n), a) for n in axes], [(u, a), (minus(a, simplex[1]), simplex[1])]
    n = cross(u, minus(simplex[2], a))
    return [(n, a)], [(cross(n, minus(simplex[(i + 1) % 3], p)), p) for i, p in enumerate(simplex)]


def height(plane, p):
    return dot(plane[0], minus(p, plane[1]))


def is_in_hull(p, others):
    return any(
        all(height(e, p) == 0 for e in equal) and all(height(b, p) >= 0 for b in bound)
        for count in (2, 3)
        for equal, bound in map(constraints, map(corners, combinations(others, count)))
    )


def cut(points, plane):
    """The extreme points of the part of a hull where the height is not negative."""
    heights = {p: height(plane, p) for p in points}
    kept = {p for p in points if heights[p] >= 0}
    if len(kept) == len(points):
        return kept
    kept |= {
        between(p, q, heights[p] / (heights[p] - heights[q]))
        for p, q in combinations(points, 2)
        if heights[p] * heights[q] < 0
    }
    return {p for p in kept if not is_in_hull(p, kept - {p})}


def contact(first, second):
    """None, or the kind and the set of corners."""
    a, b = corners(first), corners(second)
    (a_equal, a_bound), (b_equal, b_bound) = constraints(a), constraints(b)
    shared = set(a)
    for plane in b_equal + [(minus((0, 0, 0), n), p) for n, p in b_equal] + b_bound:
        shared = cut(shared, plane)
    if not shared:
        return None
    middle = tuple(sum(axis) / len(shared) for axis in zip(*shared, strict=True))
    if any(height(plane, middle) == 0 for plane in a_bound + b_bound):
        return "touch", shared
    flat = any(all(height(e, p) == 0 for e in equal for p in s) for equal, s in ((a_equal, b), (b_equal, a)))
    return "overlap" if flat else "cross", shared


def solve(rows):
    """Gauss and Jordan, on an augmented matrix. None if it is singular."""
    for i in range(len(rows)):
        rows[i:] = sorted(rows[i:], key=lambda row: row[i] == 0)
        if rows[i][i] == 0:
            return None
        pivot = [v / rows[i][i] for v in rows[i]]
        rows = [pivot if j == i else minus(row, [row[i] * v for v in pivot]) for j, row in enumerate(rows)]
    return [row[-1] for row in rows]


def shortest_lines(first, second):
    """The least squared distance, and the corners of the set of lines that have it: by least squares on all faces."""
    if shared := contact(first, second):
        return 0, {(p, p) for p in shared[1]}
    faces = ([face for count in (1, 2, 3) for face in combinations(corners(s), count)] for s in (first, second))
    found = {}
    for a, b in product(*faces):
        spans = [minus(p, a[0]) for p in a[1:]] + [minus(b[0], p) for p in b[1:]]
        shares = solve([[dot(u, v) for v in [*spans, minus(b[0], a[0])]] for u in spans]) if len(spans) < 3 else None
        if shares is None:
            continue
        weights = [[1 - sum(own), *own] for own in (shares[: len(a) - 1], shares[len(a) - 1 :])]
        if min(weights[0] + weights[1]) >= 0:
            p, q = (
                tuple(dot(w, axis) for axis in zip(*face, strict=True)) for w, face in zip(weights, (a, b), strict=True)
            )
            found.setdefault(dot(minus(p, q), minus(p, q)), set()).add((p, q))
    return min(found.items())


def root_above(square):
    """The least double whose square is no less."""
    root = float(Fraction(math.isqrt(math.floor(square * 4**1200)), 2**1200))
    return root if Fraction(root) ** 2 >= square else math.nextafter(root, math.inf)


def ring_location(rings, p):
    """By the even-odd rule, with a ray along x, where the product's is along y."""
    odd = False
    for ring in rings:
        for a, b in zip(ring, ring[1:] + ring[:1], strict=True):
            turn = (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])
            if turn == 0 and min(a, b) <= p <= max(a, b):
                return "boundary"
            odd ^= (a[1] > p[1]) != (b[1] > p[1]) and (turn > 0) == (b[1] > a[1])
    return "inside" if odd else "outside"


def shared_area(first, second):
    """Of two lists of polygons, by slabs in which no edges cross."""
    edges = [
        (min(a, b), max(a, b))
        for polygon in first + second
        for ring in polygon
        for a, b in zip(ring, ring[1:] + ring[:1], strict=True)
        if a[0] != b[0]
    ]
    lines = [(slope := Fraction(b[1] - a[1], b[0] - a[0]), a[1] - slope * a[0], a[0], b[0]) for a, b in edges]
    xs = {x for line in lines for x in line[2:]}
    xs = sorted(xs | {(m[1] - n[1]) / (n[0] - m[0]) for m, n in combinations(lines, 2) if m[0] != n[0]})
    area = 0
    for left, right in zip(xs, xs[1:], strict=False):
        x = Fraction(left + right) / 2
        ys = sorted({slope * x + offset for slope, offset, lo, hi in lines if lo < x < hi})
        for low, high in zip(ys, ys[1:], strict=False):
            if all(any(ring_location(p, (x, (low + high) / 2)) == "inside" for p in s) for s in (first, second)):
                area += (right - left) * (high - low)
    return area


def text_of(points, closed=False):
    return "(" + ",".join(" ".join(repr(float(x)) for x in p) for p in [*points, *points[:closed]]) + ")"


def polygon_text(rings):
    return "(" + ",".join(text_of(ring, closed=True) for ring in rings) + ")"


def points_in(text):
    return [tuple(map(float, p.split())) for p in re.findall(r"[-\d][^,()]*", text)]
