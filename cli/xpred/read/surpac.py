"""
Surpac's strings (.str), and its wireframes (.dtm), whose vertices are the records of a string file.

Both are text, or big-endian binary after a text header. The northing comes first. A triangle names a record by its
number, from 1, and the breaks between strings are counted too.
"""

import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

import numpy as np

from ..report import Refusal, about
from ..shapes import Indices, Mesh, Points, Scene, first, points_of
from ..text import decode
from .lines import Lines, point

BINARY_MARK = bytes(5)
BREAK = 0
OBJECT, TRISOLATION, TRIANGLE, END = 1, 2, 3, -1
NUMBERS_IN = {OBJECT: 1, TRISOLATION: 1, TRIANGLE: 7}

Record = tuple[int, tuple[int, ...], str]  # of a .dtm: its tag, numbers and options


@dataclass
class Trisolation:
    object_number: int
    name: str
    corners: "array[int]" = field(default_factory=lambda: array("q"))


class Binary:
    def __init__(self, data: bytes, at: int) -> None:
        self.data, self.at = data, at

    def numbers(self, layout: str) -> tuple[int, ...]:
        self.at += struct.calcsize(layout)
        self.need(self.at <= len(self.data))
        return struct.unpack_from(layout, self.data, self.at - struct.calcsize(layout))

    def text(self) -> bytes:
        start, self.at = self.at, self.data.find(0, self.at) + 1
        self.need(self.at > 0)
        return self.data[start : self.at - 1]

    def need(self, is_there: bool) -> None:
        if not is_there:
            raise Refusal("it ends before its end mark, so it is cut short", f"byte {len(self.data):,}")

    def points(self) -> Iterator[tuple[int, float, float, float]]:
        while True:
            string, y, x, z = self.numbers(">i3d")
            if self.text().strip() == b"END" and string == BREAK:
                return
            yield string, x, y, z


def as_binary(data: bytes, header_lines: int) -> Binary | None:
    header = re.match(rb"(?:[^\n]*\n){%d}%s" % (header_lines, BINARY_MARK), data)
    return Binary(data, header.end()) if header else None


def read(file: Path) -> Scene:
    if file.suffix.lower() == ".dtm":
        return read_wireframes(file)
    scene, (strings, points) = Scene(), read_points(file)
    starts = np.flatnonzero(np.diff(strings, prepend=BREAK))
    for string, line in zip(strings[starts], np.split(points, starts)[1:], strict=True):
        if string != BREAK:
            scene.add_polyline(str(string), line)
    return scene


def read_points(file: Path) -> tuple[Indices, Points]:
    """Each record's string number and point."""
    data, strings, coordinates = file.read_bytes(), array("q"), array("d")
    binary = as_binary(data, 2)
    for string, *xyz in binary.points() if binary else text_points(Lines(data, ",")):
        strings.append(string)
        coordinates.extend(xyz)
    return np.array(strings, np.int64), points_of(coordinates)


def text_points(lines: Lines) -> Iterator[tuple[int, float, float, float]]:
    with lines.parsing():
        for _ in range(2):
            lines.take("its header's two lines")
        while True:
            words = lines.take("END")
            string = int(np.int32(int(words[0])))
            if string == BREAK and "END" in map(str.strip, words[1:]):
                return
            y, x, z = point(words, 1) if string != BREAK else (0, 0, 0)
            yield string, x, y, z


def text_records(lines: Lines) -> Iterator[Record]:
    """The points before the first object are not its vertices."""
    has_object = False
    with lines.parsing():
        lines.take("its header")
        while True:
            words = lines.take("END")
            keyword = words[0].strip()
            if keyword == "OBJECT":
                has_object = True
                yield OBJECT, (int(words[1]),), ""
            elif keyword == "TRISOLATION":
                yield TRISOLATION, (int(words[1]),), lines.text
            elif has_object and keyword == "END":
                return
            elif has_object:
                yield TRIANGLE, tuple(int(np.int32(int(words[i]))) for i in range(4)), ""


def binary_records(binary: Binary) -> Iterator[Record]:
    for _ in binary.points():
        pass
    while (tag := binary.numbers(">i")[0]) != END:
        if tag not in NUMBERS_IN:
            raise Refusal(f"a record has the unknown tag {tag}", f"byte {binary.at:,}")
        yield tag, binary.numbers(f">{NUMBERS_IN[tag]}i"), binary.text().decode("latin-1")


def strings_of(file: Path, header: str) -> Path:
    """The file that the header names, or else that of the same name. Only the .dtm's own folder is looked in."""
    names = [PureWindowsPath(header.partition(",")[0].strip()).name, file.stem + ".str"]
    beside = [other for other in sorted(file.parent.iterdir()) if other.suffix.lower() == ".str"]
    for name in names:
        if same := [other for other in beside if other.name.lower() == name.lower()]:
            return min(same, key=lambda other: other.name != name)
    raise Refusal(f"its vertices are in {names[0] or names[1]}, which must be in the same folder", 1)


def read_wireframes(file: Path) -> Scene:
    """Each trisolation is a mesh, but a void is a part of the one before it."""
    data, parts, number = file.read_bytes(), list[Trisolation](), 0
    binary = as_binary(data, 1)
    for tag, numbers, options in binary_records(binary) if binary else text_records(Lines(data, ",")):
        if tag == OBJECT:
            number = numbers[0]
        elif tag == TRIANGLE and parts:
            parts[-1].corners.extend(numbers[1:4])
        elif tag == TRIANGLE:
            raise Refusal("it comes before any TRISOLATION", f"triangle {numbers[0]}")
        elif not (parts and parts[-1].object_number == number and "direction=void" in options.lower()):
            parts.append(Trisolation(number, f"{file.stem} {number}.{numbers[0]}"))

    source = strings_of(file, decode(data.partition(b"\n")[0] if binary else data)[0].partition("\n")[0])
    with about(source):
        strings, points = read_points(source)
    scene, is_vertex = Scene(), np.append(strings != BREAK, False)
    for part in parts:
        name, corners = part.name if len(parts) > 1 else file.stem, np.array(part.corners, np.int64) - 1
        if (bad := first(~is_vertex[np.clip(corners, -1, len(points))])) is not None:
            cause = f"record {corners[bad] + 1} of {source.name} is no point, so the two files are not a pair"
            raise Refusal(cause, f"triangle {bad // 3 + 1} of {name}")
        scene.meshes.append(Mesh.of_equal_faces(name, points, corners.reshape(-1, 3)))
    return scene
