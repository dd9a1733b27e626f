"""
Surpac's strings (.str), and wireframes (.dtm) with the string file of their vertices. Both are text, with every digit.

A row's columns are the description fields of its points, and the header names them. Each row of faces is an object.
"""

import re
from datetime import date
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..fields import Column
from ..read.surpac import HEADINGS_MARK
from ..report import Refusal, count
from ..shapes import Points
from .layers import Layer, Numbers, fetch_layer, merged
from .output import Output, joined, only, put_lines, spelt
from .source import AS_IT_IS, TRIANGULATED, Source

MOST_NUMBER = 32_000  # of a string, an object or a trisolation
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
BREAK, END = "0, 0, 0, 0,\n", "0, 0, 0, 0, END\n"


def fetch(source: Source, output: Output) -> Layer:
    """In a string file a polygon is its outline."""
    return fetch_layer(source, TRIANGULATED if output.suffix == ".dtm" else AS_IT_IS)


def descriptions_of(layer: Layer, output: Output) -> Column:
    parts: list[str | Column] = []
    for name, values in layer.columns().items():
        texts = values.cast(pa.string())
        if breaks := pc.sum(pc.match_substring_regex(texts, r"[\r\n]")).as_py():
            output.notes.append(f"line ends became spaces in {count(breaks, 'text')} of {name}")
        texts = pc.replace_substring_regex(texts, r"[\r\n]+", " ")
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
        parts += [",", pc.if_else(pc.match_substring_regex(texts, '[,"]'), quoted, texts)]
    return joined(pa.repeat(", ", len(layer.labels)), *parts[1:], "\n")


def string_numbers(layer: Layer) -> Column:
    """A row keeps its name, if that is a string's number, as it is when it was loaded from Surpac."""
    is_number = pc.match_substring_regex(layer.labels, r"^[1-9]\d{0,4}$")
    numbers = pc.if_else(is_number, layer.labels, "1").cast(pa.int64()).to_numpy()
    return spelt(np.where((numbers <= MOST_NUMBER) & (layer.label_column == "name"), numbers, 1))


def write(layers: list[Layer], output: Output) -> None:
    whole, is_dtm = merged(layers), output.suffix == ".dtm"
    path, dtm = (output.path.with_suffix(s.upper() if output.path.suffix.isupper() else s) for s in (".str", ".dtm"))
    faces, path = whole.faces, path if is_dtm else output.path
    if is_dtm and not len(faces):
        raise Refusal("a .dtm holds faces, and there are none; write a .str")
    if is_dtm and path.exists() and not output.path.exists():
        raise Refusal(f"its vertices would replace {path}, which is not its partner; choose another name")
    if not is_dtm and dtm.exists():
        raise Refusal(f"it would be taken for the vertices of {dtm}; choose another name")
    numbers, descriptions = string_numbers(whole), descriptions_of(whole, output)

    def put_points(
        file: BinaryIO, points: Points, rows: Numbers, ends: NDArray[np.bool_], order: Numbers | None = None
    ) -> None:
        def parts(some: slice) -> list[str | Column]:
            at = some if order is None else order[some]
            x, y, z = map(spelt, points[at].T)
            return [
                numbers.take(rows[at]),
                ", ",
                y,
                ", ",
                x,
                ", ",
                z,
                descriptions.take(rows[at]),
                only(ends[some], BREAK),
            ]

        put_lines(file, len(ends), parts)

    types = {pa.float64(): "", pa.int64(): ":bigint"}
    names = " ".join(re.sub(r"[\s,:]", "_", each.name) + types.get(each.type, ":text") for each in whole.table.schema)
    today = date.today()
    with output.open(path) as file:
        title = re.sub(r"[\s,]", "_", path.stem)
        file.write(
            f"{title},{today:%d}-{MONTHS[today.month - 1]}-{today:%y},{HEADINGS_MARK * bool(names)}{names},\n".encode(
                errors="replace"
            )
        )
        file.write(b"0, 0, 0, 0, 0, 0, 0\n")
        if is_dtm:
            put_points(file, faces.vertices, faces.vertex_rows, np.diff(faces.vertex_rows, append=-1) != 0)
        else:
            rings = faces.corners[:, [0, 1, 2, 0]].ravel()
            put_points(file, faces.vertices, faces.vertex_rows, np.tile([False, False, False, True], len(faces)), rings)
        put_points(file, whole.segments.vertices, whole.segments.vertex_rows, whole.segments.line_ends()[1])
        put_points(file, whole.points.vertices, whole.points.rows, np.ones(len(whole.points), bool))
        file.write(END.encode())
    if is_dtm:
        with output.open() as file:
            file.write(f"{path.name},\n{END}".encode(errors="replace"))
            put_triangles(file, whole)


def put_triangles(file: BinaryIO, layer: Layer) -> None:
    """A corner is its record's number, from 1, and each row before it adds a break."""
    faces = layer.faces
    starts = np.flatnonzero(faces.starts_row)
    per_object = -(-len(starts) // MOST_NUMBER)

    def parts(some: slice) -> list[str | Column]:
        position = np.arange(some.start, some.stop)
        part = starts.searchsorted(position, "right") - 1
        head = joined(
            only(part % per_object == 0, joined("OBJECT, ", spelt(part // per_object + 1), ",\n")),
            "TRISOLATION, ", spelt(part % per_object + 1), ", neighbours=no,validated=false\n",
        )  # fmt: skip
        corners = (piece for column in faces.corners[some].T for piece in (", ", spelt(column + part + 1)))
        return [only(faces.starts_row[some], head), spelt(position - starts[part] + 1), *corners, ", 0, 0, 0,\n"]

    put_lines(file, len(faces), parts)
    file.write(b"END\n")
