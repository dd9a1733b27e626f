"""
Takes the 3DFACEs and polyfaces of model space out of a text DXF, as arrays.

They are nearly all of a large file, and ezdxf would make an object of each, at a tenth of this speed. It gets the rest.
A DXF is tags of two lines each, a code and a value, and a tag of code 0 starts an entity. The file is split into those
a window at a time, with no loop over its lines.
"""

import mmap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..report import Refusal, progress
from ..shapes import Indices, Points, first, groups_of

WINDOW = 1 << 23
KINDS = [b"3DFACE", b"POLYLINE", b"VERTEX", b"SEQEND", b"SECTION", b"ENDSEC", b"EOF"]
OTHER, FACE, POLYLINE, VERTEX, SEQEND, SECTION, ENDSEC, EOF = range(-1, len(KINDS))
LAYER, SPACE, FLAGS = 8, 67, 70
IS_POLYFACE, HAS_POINT = 64, 64  # flags of a POLYLINE, and of its VERTEX

ENTITY = np.dtype(
    [
        ("kind", "i1"),
        ("in_paper_space", "?"),
        ("opens_entities", "?"),
        ("layer", "i4"),
        ("start", "i8"),  # in bytes
        ("line", "i8"),
        ("integers", "i4", 5),  # codes 70 to 74: its flags, and a polyface's corners
        ("points", "f8", (4, 3)),  # codes 10 to 13, 20 to 23 and 30 to 33
    ]
)
Entities = NDArray[np.void]


@dataclass
class Polyface:
    layer: bytes
    vertices: Points
    faces: Indices  # four corners each, from 1, of either sign; or 0 for none
    lines: Indices


@dataclass
class Bulk:
    loose_faces: list[tuple[bytes, Points]]  # by layer, with four corners each
    polyfaces: list[Polyface]
    rest: bytes


def split_bulk(data: mmap.mmap, task: str) -> Bulk:
    layers = {b"0": 0}
    entities = np.concatenate(list(windows(data, layers, task)))
    kinds, position, names = entities["kind"], np.arange(len(entities)), list(layers)

    def latest(mask: NDArray[np.bool_]) -> Indices:
        return np.maximum.accumulate(np.where(mask, position, 0))

    in_model = entities["opens_entities"][latest((kinds == SECTION) | (kinds == ENDSEC))] & ~entities["in_paper_space"]
    is_face = in_model & (kinds == FACE)
    is_polyface = in_model & (kinds == POLYLINE) & (entities["integers"][:, 0] & IS_POLYFACE != 0)
    owner = latest((kinds != VERTEX) & (kinds != SEQEND))
    in_polyface = is_polyface[owner]

    faces = np.flatnonzero(is_face)
    loose = [loose_faces(entities[faces[group]], names) for group in groups_of(entities["layer"][faces])]
    vertices = np.flatnonzero(in_polyface & (kinds == VERTEX))
    polyfaces = [
        polyface(names[entities["layer"][owner[vertices[group[0]]]]], entities[vertices[group]])
        for group in groups_of(owner[vertices])
    ]
    edges = np.flatnonzero(np.diff(~(is_face | in_polyface), prepend=False, append=False))
    spans = np.append(entities["start"], len(data))[edges].reshape(-1, 2).tolist()
    return Bulk(loose, polyfaces, b"".join(data[start:end] for start, end in spans))


def loose_faces(faces: Entities, names: list[bytes]) -> tuple[bytes, Points]:
    corners = faces["points"].copy()
    has_three = np.isnan(corners[:, 3, 0])
    corners[has_three, 3] = corners[has_three, 2]
    if (bad := first(~np.isfinite(corners).all(axis=(1, 2)))) is not None:
        raise Refusal("a 3DFACE lacks a coordinate, or has one that is not finite", int(faces["line"][bad]))
    return names[faces["layer"][0]], corners


def polyface(layer: bytes, records: Entities) -> Polyface:
    """Its VERTEX records are its points and its faces."""
    is_point = records["integers"][:, 0] & HAS_POINT != 0
    faces = records["integers"][~is_point, 1:].astype(np.int64)
    return Polyface(layer, records["points"][is_point, 0], faces, records["line"][~is_point])


def windows(data: mmap.mmap, layers: dict[bytes, int], task: str) -> Iterator[Entities]:
    """Each window starts at an entity. Its last may go on beyond it, and so starts the next."""
    at, line, size = 3 * (data[:3] == b"\xef\xbb\xbf"), 1, WINDOW
    with progress(task, len(data), "B") as bar:
        while True:
            is_last = at + size >= len(data)
            text = data[at : at + size]
            entities = entities_in(text + b"\n" * is_last, line, layers)
            entities["start"] += at
            if (end := first(entities["kind"] == EOF)) is not None:
                yield entities[: end + 1]
                return
            if is_last:
                raise Refusal("it ends before EOF, so it is cut short", line + text.count(b"\n"))
            if len(entities) < 2:
                size *= 2
                continue
            yield entities[:-1]
            bar.update(int(entities["start"][-1]) - at)
            at, line, size = int(entities["start"][-1]), int(entities["line"][-1]), WINDOW


def entities_in(text: bytes, line: int, layers: dict[bytes, int]) -> Entities:
    offsets = np.concatenate([[0], np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1])
    lines = pa.Array.from_buffers(
        pa.large_string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    )

    def words(positions: Indices) -> Any:
        return pc.ascii_trim(lines.take(positions), " \t\r\n\x1a")

    def numbers(positions: Indices, kind: Any, what: str) -> NDArray[Any]:
        return parsed(pc.ascii_ltrim(words(positions), "+"), kind, what, lambda i: line + int(positions[i]))

    def tags(mask: NDArray[np.bool_]) -> tuple[Indices, Indices, Indices]:
        """Their entities, codes and the positions of their values."""
        found = np.flatnonzero(mask & (owner >= 0))
        return owner[found], codes[found], 2 * found + 1

    tag_count = len(lines) // 2
    if b"EOF" in text:  # after which there may be anything
        firsts, seconds = (words(2 * np.arange(tag_count) + i).view(pa.large_binary()) for i in (0, 1))
        end = pc.index(pc.and_(pc.equal(firsts, b"0"), pc.equal(seconds, b"EOF")), True).as_py()
        tag_count = end + 1 if end >= 0 else tag_count
    codes = numbers(2 * np.arange(tag_count), pa.int32(), "a group code")
    owner = np.cumsum(codes == 0) - 1

    _, _, values = tags(codes == 0)
    entities = np.zeros(len(values), ENTITY)
    known = pc.index_in(words(values).view(pa.large_binary()), pa.array(KINDS, pa.large_binary()))
    entities["kind"] = known.fill_null(OTHER).to_numpy()
    entities["start"], entities["line"] = offsets[values - 1], line + values - 1
    entities["points"][:, :, :2] = np.nan

    owners, found, values = tags((codes >= 10) & (codes < 40) & (codes % 10 < 4))
    entities["points"][owners, found % 10, found // 10 - 1] = numbers(values, pa.float64(), "a number")

    kinds = np.append(entities["kind"], OTHER)[owner]
    is_bulk = (kinds >= FACE) & (kinds <= VERTEX)
    owners, found, values = tags(is_bulk & (codes >= FLAGS) & (codes < FLAGS + 5))
    entities["integers"][owners, found - FLAGS] = numbers(values, pa.int32(), "an integer")
    owners, _, values = tags(is_bulk & (codes == SPACE))
    entities["in_paper_space"][owners] = numbers(values, pa.int32(), "an integer") != 0
    owners, _, values = tags((kinds == SECTION) & (codes == 2))
    entities["opens_entities"][owners] = [
        name == b"ENTITIES" for name in words(values).view(pa.large_binary()).to_pylist()
    ]

    owners, _, values = tags(is_bulk & (codes == LAYER))
    names = words(values).view(pa.large_binary()).dictionary_encode()
    ids = np.array([layers.setdefault(name, len(layers)) for name in names.dictionary.to_pylist()], np.int32)
    entities["layer"][owners] = ids[names.indices.to_numpy()]
    return entities


def parsed(words: Any, kind: Any, what: str, line_of: Callable[[int], int]) -> NDArray[Any]:
    """Arrow rounds correctly, but does not say which word it could not read. Bisection finds that."""
    try:
        return np.asarray(words.cast(kind))
    except (pa.ArrowInvalid, UnicodeDecodeError):
        if len(words) == 1:
            word = words.view(pa.large_binary())[0].as_py()[:40].decode("latin-1")
            raise Refusal(f"{word!r} is not {what}", line_of(0)) from None
    half = len(words) // 2
    parsed(words[:half], kind, what, line_of)
    return parsed(words[half:], kind, what, lambda i: line_of(half + i))
