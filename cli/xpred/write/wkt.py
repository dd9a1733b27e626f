"""Well-known text, from well-known binary."""

from collections.abc import Iterator

from ..shapes import Points
from .output import BATCH, joined, spelt
from .wkb import (
    AS_SIMPLE,
    COLLECTION,
    DIMENSIONS,
    HEAD,
    LINESTRING,
    NAMES,
    POINT,
    POLYGON,
    TIN,
    TRIANGLE,
    Buffer,
    coordinates_of,
    head_of,
    runs_in,
)


def text_of(data: Buffer, at: int = 0, is_tagged: bool = True) -> Iterator[str]:
    """Its well-known text, in pieces, with faces as polygons and every bit of each coordinate."""
    kind, dimensions, count = head_of(data, at)
    if is_tagged:
        yield f"{NAMES[AS_SIMPLE.get(kind, kind)].upper()} {DIMENSIONS[dimensions]}".rstrip() + " "
    if kind != POINT and count == 0:
        yield "EMPTY"
    elif kind == TIN:
        [run], _ = runs_in(data, at)
        yield from rings_text(coordinates_of(memoryview(data)[run.start : run.end], TIN, dimensions))
    elif kind in (POINT, LINESTRING, POLYGON, TRIANGLE):
        lines = [
            coordinates_of(data[start:end], LINESTRING, dimensions).tolist()
            for _, _, start, end in runs_in(data, at)[0]
        ]
        text = ",".join("(" + ",".join(" ".join(map(repr, point)) for point in line) + ")" for line in lines)
        yield "EMPTY" if text.startswith("(nan nan") else text if kind < POLYGON else f"({text})"
    else:
        at += HEAD
        for member in range(count):
            yield "," if member else "("
            yield from text_of(data, at, kind == COLLECTION)
            at = runs_in(data, at)[1]
        yield ")"


def rings_text(rings: Points) -> Iterator[str]:
    """A TIN's, a batch at a time."""
    for start in range(0, len(rings), BATCH):
        corners = [
            joined(*(part for axis in rings[start : start + BATCH, i].T for part in (" ", spelt(axis))))
            for i in range(3)
        ]
        text = "".join(joined(",((", corners[0], ",", corners[1], ",", corners[2], ",", corners[0], "))").to_pylist())
        yield (text if start else "(" + text[1:]).replace("( ", "(")
    yield ")"
