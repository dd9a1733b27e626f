"""
Surpac's strings (.str), and its wireframes (.dtm), whose vertices are the records of a string file.

Both are text, or big-endian binary after a text header. The northing comes first. A triangle names a record by its
number, from 1, and the breaks between strings are counted too.
"""

import csv
import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

import numpy as np

from ..options import Options
from ..report import Refusal, about
from ..shapes import Attributes, Indices, Mesh, Points, Scene, Spot, first, points_of
from .lines import Lines, point

BINARY_MARK = bytes(5)
BREAK = 0
OBJECT, TRISOLATION, TRIANGLE, END = 1, 2, 3, -1
NUMBERS_IN = {OBJECT: 1, TRISOLATION: 1, TRIANGLE: 7}

HEADINGS_MARK = "columns="  # in the header of a file that xpred export wrote, before NAME:TYPE for each field
INTEGER = re.compile(r"-?\d{1,18}")
NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[-+]?\d+)?")

Record = tuple[int, tuple[int, ...], str]  # of a .dtm: its tag, numbers and options


@dataclass
class Trisolation:
    object_number: int
    name: str
    corners: "array[int]" = field(default_factory=lambda: array("q"))


@dataclass
class Records:
    """Those of a string file. Each has the number of its description among the distinct ones."""

    strings: Indices
    points: Points
    described: Indices
    descriptions: list[Attributes]

    def shared(self, records: Indices) -> tuple[Attributes, bool]:
        """The description fields that are the same in all of them, and whether any others differ."""
        some = [self.descriptions[number] for number in np.unique(self.described[records]).tolist()]
        same = {name: value for name, value in some[0].items() if all(each.get(name) == value for each in some)}
        return same, any(each != same for each in some)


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

    def points(self) -> Iterator[tuple[int, float, float, float, bytes]]:
        while True:
            string, y, x, z = self.numbers(">i3d")
            if (description := self.text().strip()) == b"END" and string == BREAK:
                return
            yield string, x, y, z, description


def as_binary(data: bytes, header_lines: int) -> Binary | None:
    header = re.match(rb"(?:[^\n]*\n){%d}%s" % (header_lines, BINARY_MARK), data)
    return Binary(data, header.end()) if header else None


def read(file: Path, options: Options) -> Scene:
    """A string's points are loaded too, if they have descriptions of their own."""
    if file.suffix.lower() == ".dtm":
        return read_wireframes(file, options)
    scene, records = Scene(), read_records(file, options)
    for segment in np.split(np.arange(len(records.strings)), np.flatnonzero(np.diff(records.strings)) + 1):
        if len(segment) and (string := int(records.strings[segment[0]])) != BREAK:
            attributes, differ = records.shared(segment)
            scene.add_polyline(str(string), records.points[segment], attributes)
            for record in segment.tolist() if differ else []:
                scene.spots.append(
                    Spot(str(string), records.points[record], records.descriptions[records.described[record]])
                )
    scene.name_by_attribute()
    return scene


def read_records(file: Path, options: Options) -> Records:
    data, strings, coordinates, described = file.read_bytes(), array("q"), array("d"), array("q")
    binary, numbers = as_binary(data, 2), dict[bytes, int]()
    for string, x, y, z, description in binary.points() if binary else text_points(Lines(data, options, ",")):
        strings.append(string)
        coordinates.extend((x, y, z))
        described.append(numbers.setdefault(description if string != BREAK else b"", len(numbers)))
    header = options.decode(data.partition(b"\n")[0] if binary else data)[0].partition("\n")[0]
    texts = b"\0".join(numbers)
    descriptions = descriptions_of((options.decode(texts + b"\0")[0] if binary else texts.decode()).split("\0"), header)
    return Records(np.array(strings, np.int64), points_of(coordinates), np.array(described, np.int64), descriptions)


def descriptions_of(texts: list[str], header: str) -> list[Attributes]:
    """Their fields are D1, D2 and so on, unless the header names them. One that is always a plain number is of numbers."""
    headings = header.partition(HEADINGS_MARK)[2].partition(",")[0].split()
    rows = [next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), []) for text in texts]
    descriptions: list[Attributes] = [{} for _ in rows]
    for position in range(max(map(len, rows))):
        cells = {
            number: row[position].strip() for number, row in enumerate(rows) if "".join(row[position:][:1]).strip()
        }
        name, _, stated = (headings[position] if position < len(headings) else f"d{position + 1}").partition(":")
        kind, form = (int, INTEGER) if stated == "bigint" else (float, NUMBER)
        is_text = stated == "text" or not all(form.fullmatch(cell) for cell in cells.values())
        for number, cell in cells.items():
            descriptions[number][name] = cell if is_text else kind(cell)
    return descriptions


def text_points(lines: Lines) -> Iterator[tuple[int, float, float, float, bytes]]:
    with lines.parsing():
        for _ in range(2):
            lines.take("its header's two lines")
        while True:
            words = lines.take("END")
            string = int(np.int32(int(words[0])))
            if string == BREAK and "END" in map(str.strip, words[1:]):
                return
            y, x, z = point(words, 1) if string != BREAK else (0, 0, 0)
            yield string, x, y, z, ",".join(words[4:]).replace("\0", "").encode()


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


def strings_of(file: Path, header: str, scene: Scene) -> Path:
    """
    The string file of the same name, or else that which the header names, in the .dtm's own folder.

    A pair that was copied under a new name still has the old one in its header.
    """
    own, stated = file.stem + ".str", PureWindowsPath(header.partition(",")[0].strip()).name
    beside = [other for other in sorted(file.parent.iterdir()) if other.suffix.lower() == ".str"]
    for name in (own, stated):
        if same := [other for other in beside if other.name.lower() == name.lower()]:
            if stated and name.lower() != stated.lower():
                scene.notes.append(
                    f"its header names {stated}, but its vertices are taken from {name}, of its own name"
                )
            return min(same, key=lambda other: other.name != name)
    raise Refusal(f"its vertices are in {stated or own}, which must be in the same folder", 1)


def read_wireframes(file: Path, options: Options) -> Scene:
    """Each trisolation is a mesh, but a void is a part of the one before it."""
    data, scene, parts, number = file.read_bytes(), Scene(), list[Trisolation](), 0
    binary = as_binary(data, 1)
    for tag, numbers, settings in binary_records(binary) if binary else text_records(Lines(data, options, ",")):
        if tag == OBJECT:
            number = numbers[0]
        elif tag == TRIANGLE and parts:
            parts[-1].corners.extend(numbers[1:4])
        elif tag == TRIANGLE:
            raise Refusal("it comes before any TRISOLATION", f"triangle {numbers[0]}")
        elif not (parts and parts[-1].object_number == number and "direction=void" in settings.lower()):
            parts.append(Trisolation(number, f"{file.stem} {number}.{numbers[0]}"))

    header = options.decode(data.partition(b"\n")[0] if binary else data)[0].partition("\n")[0]
    with about(source := strings_of(file, header, scene)):
        records = read_records(source, options)
    points, is_vertex = records.points, np.append(records.strings != BREAK, False)
    for part in parts:
        name, corners = part.name if len(parts) > 1 else file.stem, np.array(part.corners, np.int64) - 1
        if (bad := first(~is_vertex[np.clip(corners, -1, len(points))])) is not None:
            cause = f"record {corners[bad] + 1} of {source.name} is no point, so the two files are not a pair"
            raise Refusal(cause, f"triangle {bad // 3 + 1} of {name}")
        scene.meshes.append(Mesh.of_equal_faces(name, points, corners.reshape(-1, 3)))
        if len(corners):
            scene.meshes[-1].attributes, differ = records.shared(corners)
            scene.skipped[f"wireframe's descriptions that vary, which {source.name} itself would load"] += differ
    scene.name_by_attribute()
    return scene
