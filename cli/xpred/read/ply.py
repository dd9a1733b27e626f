"""The Polygon File Format. Text keeps all its digits, even where its header says `float`."""

import re
import struct
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..fields import floats, identifiers
from ..limits import check_count
from ..options import Options
from ..report import Refusal
from ..shapes import Cloud, Indices, Mesh, Points, Scene, Strings, float32_note
from .lines import Lines

PLACES = ("x", "y", "z", "vertex_indices", "vertex_index", "vertex1", "vertex2")
BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
CODES = dict(zip(["char", "uchar", "short", "ushort", "int", "uint", "float", "double"], "bBhHiIfd", strict=True))
CODES |= zip(["int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"], "bBhHiIfd", strict=True)


@dataclass
class Property:
    code: str  # of its values, for struct and numpy
    size_code: str | None  # of a list's size
    values: Points = field(default_factory=lambda: np.empty(0))  # a double holds any of PLY's types
    sizes: Indices = field(default_factory=lambda: np.empty(0, np.int64))

    def indices(self) -> Indices:
        """A value that is no index becomes one that is out of range."""
        is_index = (np.abs(self.values) < 2**32) & (self.values == np.floor(self.values))
        return np.where(is_index, self.values, -1).astype(np.int64)


@dataclass
class Element:
    name: str
    count: int
    properties: dict[str, Property] = field(default_factory=dict)
    first_line: int = 0

    def find(self, *names: str, is_list: bool = False) -> Property:
        for name in names:
            if name in self.properties and bool(self.properties[name].size_code) == is_list:
                return self.properties[name]
        raise Refusal(f"its element {self.name} has no property {names[0]}", "its header")

    def read_each(self, begin_record: Callable[[], Callable[[str], float]]) -> None:
        """`begin_record` gives a function that takes the record's next number, of a type."""
        columns = [(p, array("d"), array("q")) for p in self.properties.values()]
        for _ in range(self.count if columns else 0):
            take = begin_record()
            for p, values, sizes in columns:
                size = int(take(p.size_code)) if p.size_code else 1
                sizes.append(check_count(size, "corners"))
                values.extend(take(p.code) for _ in range(size))
        for p, values, sizes in columns:
            p.values, p.sizes = np.array(values), np.array(sizes, np.int64)


def read(file: Path, options: Options) -> Scene:
    data = file.read_bytes()
    end = re.search(rb"end_header[ \t]*\r?\n", data[: 1 << 20])
    if not end or not data.lstrip(b"\xef\xbb\xbf \r\n").lower().startswith(b"ply"):
        raise Refusal("it has no header from ply to end_header")
    order, elements = read_header(Lines(data[: end.end()], options))
    if order:
        at = end.end()
        for element in elements:
            at = read_binary(element, data, at, order)
    else:
        read_text(Lines(data, options), elements)
    return scene_of({element.name: element for element in elements}, bool(order))


def read_header(lines: Lines) -> tuple[str, list[Element]]:
    order, elements = "", []
    with lines.parsing():
        for keyword, *words in lines:
            try:
                if keyword == "format":
                    order = BYTE_ORDERS[words[0]]
                elif keyword == "element":
                    elements.append(Element(words[0], check_count(int(words[1]), f"of {words[0]}")))
                elif keyword == "property" and words[-1] in elements[-1].properties:
                    raise Refusal(f"the property {words[-1]} comes twice")
                elif keyword == "property":
                    size_code = CODES[words[1]] if words[0] == "list" else None
                    elements[-1].properties[words[-1]] = Property(CODES[words[-2]], size_code)
            except KeyError as unknown:
                raise Refusal(f"{unknown} is no type or format of PLY") from unknown
    return order, elements


def read_text(lines: Lines, elements: list[Element]) -> None:
    def begin_record() -> Callable[[str], float]:
        words = lines.take(f"its last {element.name}")[::-1]
        element.first_line = element.first_line or lines.number
        return lambda _: float(words.pop())

    with lines.parsing():
        while lines.take("end_header")[0] != "end_header":
            pass
        for element in elements:
            element.read_each(begin_record)
        if next(iter(lines), None):
            raise Refusal("there is more than its header claims")


def read_binary(element: Element, data: bytes, start: int, order: str) -> int:
    """Returns where the element ends. If all its records are laid out as the first is, they are read at once."""
    at = start

    def take(code: str) -> float:
        nonlocal at
        [value] = struct.unpack_from(order + code, data, at)
        at += struct.calcsize(order + code)
        return float(value)

    try:
        if element.count == 0 or not element.properties:
            return start
        count, element.count = element.count, 1
        element.read_each(lambda: take)
        element.count, record_bytes, at = count, at - start, start
        if start + count * record_bytes <= len(data) and read_alike(element, data, start, order):
            return start + count * record_bytes
        if start + count * sum(np.dtype(p.size_code or p.code).itemsize for p in element.properties.values()) > len(
            data
        ):
            raise struct.error
        element.read_each(lambda: take)
        return at
    except (struct.error, ValueError, OverflowError) as error:
        raise Refusal(f"it ends before its last {element.name}, so it is cut short", f"byte {len(data):,}") from error


def read_alike(element: Element, data: bytes, start: int, order: str) -> bool:
    properties = list(enumerate(element.properties.values()))
    fields = []
    for i, p in properties:
        if p.size_code:
            fields.append((f"size{i}", order + p.size_code, 1))
        fields.append((f"values{i}", order + p.code, int(p.sizes[0])))
    records = np.frombuffer(data, [(name, code, (size,)) for name, code, size in fields], element.count, start)
    if any(p.size_code and (records[f"size{i}"] != p.sizes[0]).any() for i, p in properties):
        return False
    for i, p in properties:
        with np.errstate(invalid="ignore"):
            p.values, p.sizes = records[f"values{i}"].astype(np.float64).ravel(), np.full(element.count, p.sizes[0])
    return True


def scene_of(elements: dict[str, Element], is_binary: bool) -> Scene:
    points = elements.pop("vertex", Element("vertex", 0))
    vertices = np.column_stack([points.find(axis).values for axis in "xyz"])
    scene = Scene(notes=float32_note(vertices) if is_binary and points.find("x").code == "f" else [])
    if (faces := elements.pop("face", None)) and faces.count:
        corners, line = faces.find("vertex_indices", "vertex_index", is_list=True), faces.first_line
        scene.meshes.append(Mesh("", vertices, corners.indices(), corners.sizes))
        if line:
            scene.meshes[0].check(lambda face: line + face)
    if (edges := elements.pop("edge", None)) and edges.count:
        segments = np.column_stack([edges.find("vertex1").indices(), edges.find("vertex2").indices()])
        scene.strings.append(Strings.of_segments("", vertices, segments))
    if not scene.meshes and not scene.strings:
        names = [name for name, p in points.properties.items() if name not in ("x", "y", "z") and not p.size_code]
        columns = zip(identifiers(names, ["geom"]), names, strict=True)
        scene.clouds.append(
            Cloud("", vertices, [floats(name, points.properties.pop(own).values) for name, own in columns])
        )
    for element in filter(None, (points, faces, edges)):
        scene.skipped.update(f"{element.name} property {name}" for name in element.properties if name not in PLACES)
    scene.skipped.update({element.name: element.count for element in elements.values()})
    return scene
