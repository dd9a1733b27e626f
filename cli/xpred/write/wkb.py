"""Reads well-known binary, little-endian and with ISO's type codes, where it lies."""

import struct
from typing import NamedTuple

import numpy as np

from ..shapes import Points

POINT, LINESTRING, POLYGON, MULTIPOINT, MULTILINESTRING, MULTIPOLYGON, COLLECTION = range(1, 8)
POLYHEDRALSURFACE, TIN, TRIANGLE = 15, 16, 17
NAMES = dict(
    enumerate(
        ["Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"], 1
    )
)
AS_SIMPLE = {POLYHEDRALSURFACE: MULTIPOLYGON, TIN: MULTIPOLYGON, TRIANGLE: POLYGON}
DIMENSIONS = ("", "Z", "M", "ZM")  # by the thousands of a type code
WIDTHS = (2, 3, 3, 4)
HEAD, RING_HEAD = 9, 13  # bytes before a geometry's content, and before a triangle's points

Buffer = bytes | bytearray | memoryview


class Run(NamedTuple):
    """Coordinates that lie evenly in a buffer: a point, a line or a ring, or all the triangles of a TIN."""

    kind: int  # POINT, LINESTRING or TIN
    dimensions: int
    start: int
    end: int


def head_of(data: Buffer, at: int) -> tuple[int, int, int]:
    """A geometry's kind, dimensions, and number of members, rings or points."""
    code, count = struct.unpack_from("<II", data, at + 1)
    return code % 1000, code // 1000, count


def triangle_bytes(dimensions: int) -> int:
    return RING_HEAD + 32 * WIDTHS[dimensions]


def runs_in(data: Buffer, at: int = 0, heads: list[int] | None = None) -> tuple[list[Run], int]:
    """Also returns where the geometry ends. `heads` gets where each geometry starts, but for a TIN's triangles."""
    kind, dimensions, count = head_of(data, at)
    step, runs = 8 * WIDTHS[dimensions], []
    if heads is not None:
        heads.append(at)
    if kind == POINT:
        return [Run(POINT, dimensions, at + 5, at + 5 + step)], at + 5 + step
    if kind in (LINESTRING, TIN):
        end = at + HEAD + count * (step if kind == LINESTRING else triangle_bytes(dimensions))
        return [Run(kind, dimensions, at + HEAD, end)], end
    at += HEAD
    for _ in range(count):
        if kind in (POLYGON, TRIANGLE):
            start, at = at + 4, at + 4 + step * struct.unpack_from("<I", data, at)[0]
            runs.append(Run(LINESTRING, dimensions, start, at))
        else:
            members, at = runs_in(data, at, heads)
            runs += members
    return runs, at


def coordinates_of(data: Buffer, kind: int, dimensions: int) -> Points:
    """A view of a run's bytes, or of several runs' together. A triangle has four points."""
    if kind != TIN:
        return np.frombuffer(data, "<f8").reshape(-1, WIDTHS[dimensions])
    return np.frombuffer(data, [("head", f"V{RING_HEAD}"), ("ring", "<f8", (4, WIDTHS[dimensions]))])["ring"]


def moved(data: Buffer, by: Points) -> bytearray:
    copy = data if isinstance(data, bytearray) else bytearray(data)
    for kind, dimensions, start, end in runs_in(copy)[0]:
        width = 2 + dimensions % 2
        coordinates_of(memoryview(copy)[start:end], kind, dimensions)[..., :width] += by[:width]
    return copy


def as_simple(data: Buffer) -> Buffer:
    """With faces as polygons, which every GIS reads. Only their type codes differ."""
    if head_of(data, 0)[0] < COLLECTION:
        return data
    copy, heads = data if isinstance(data, bytearray) else bytearray(data), list[int]()
    if head_of(copy, 0)[0] == POLYHEDRALSURFACE:
        heads.append(0)
    else:
        runs_in(copy, 0, heads)
    for at in heads:
        kind, dimensions, count = head_of(copy, at)
        struct.pack_into("<I", copy, at + 1, 1000 * dimensions + AS_SIMPLE.get(kind, kind))
        if kind == TIN and count:
            np.ndarray(count, "<u4", copy, at + HEAD + 1, [triangle_bytes(dimensions)]).fill(
                1000 * dimensions + POLYGON
            )
    return copy
