"""
DXF R12, which all mining programs read: 3DFACEs, 3D polylines and points.

It is written here because ezdxf's streaming writer rounds to six decimals, and its document would hold an object for
each face. Each row has a layer of its own, since that is all that keeps loose faces apart. A row's columns are extended
data, in pairs of name and value: on its polylines and points, and on the layer of its faces.
"""

import math
import re
import unicodedata
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from ..fields import Column
from ..report import count
from .layers import Layer, Primitives, note_columns_left_out
from .layers import fetch as fetch
from .output import Output, joined, only, put_lines, spelt

MOST_LAYERS = 10_000  # from one source; beyond that its rows share one
MOST_NAME, MOST_TEXT = 31, 255  # characters
HEADER = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_1252\n0\nENDSEC\n"
TABLES = "0\nSECTION\n2\nTABLES\n0\nTABLE\n2\nAPPID\n70\n1\n0\nAPPID\n2\nXPRED\n70\n0\n0\nENDTAB\n0\nTABLE\n2\nLAYER\n70\n{}\n"
LAYER = "0\nLAYER\n2\n{}\n70\n0\n62\n{}\n6\nCONTINUOUS\n{}"


class Drawing:
    def __init__(self) -> None:
        self.layers: dict[str, tuple[str, str]] = {}  # by its name in lower case: that name, and its extended data
        self.copies: dict[str, int] = {}  # of each name of a layer of faces
        self.changed = self.cut = 0

    def layer_for(self, label: str, data: str | None) -> str:
        """Faces come with their data, and need a layer that no other faces have."""
        letters = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
        name = stem = re.sub(r"[^A-Za-z0-9$_-]+", "_", letters)[:MOST_NAME]
        while data is not None and name.lower() in self.copies:
            self.copies[stem.lower()] += 1
            suffix = f"_{self.copies[stem.lower()]}"
            name = stem[: MOST_NAME - len(suffix)] + suffix
        if data is not None:
            self.copies[name.lower()], self.layers[name.lower()] = 1, (name, data)
        self.changed += name != label
        return self.layers.setdefault(name.lower(), (name, ""))[0]

    def tag(self, value: object) -> str:
        if isinstance(value, float) and math.isfinite(value):
            return f"1040\n{value!r}\n"
        if isinstance(value, int) and abs(value) < 2**31:
            return f"1071\n{int(value)}\n"
        units = np.frombuffer(str(value).encode("utf-16-le"), "<u2").tolist()
        text = "".join(
            chr(unit) if 32 <= unit < 127 and chr(unit) not in "\\^" else f"\\U+{unit:04X}" for unit in units
        )
        if len(text) > MOST_TEXT:
            text, self.cut = re.sub(r"\\.{0,5}$", "", text[:MOST_TEXT]), self.cut + 1
        return f"1000\n{text}\n"

    def data_of(self, layer: Layer) -> Column:
        parts = []
        for name, values in layer.columns().items():
            encoded, heading = values.dictionary_encode(), self.tag(name)
            parts.append(
                pa.array([heading + self.tag(v) for v in encoded.dictionary.to_pylist()], pa.string()).take(
                    encoded.indices
                )
            )
        return joined(pa.repeat("1001\nXPRED\n" * bool(parts), len(layer.labels)), *parts)

    def place(self, layer: Layer, output: Output) -> tuple[Column, Column]:
        """For each row, the tag of its layer and its extended data."""
        is_shared = layer.row_count > MOST_LAYERS
        data = pa.repeat("", len(layer.labels)) if is_shared and len(layer.faces) else self.data_of(layer)
        if is_shared:
            output.notes.append(f"{layer.name}: its {layer.row_count:,} rows share one layer")
            note_columns_left_out(
                layer, layer.table.column_names * bool(len(layer.faces)), "faces have no data of their own", output
            )
            return pa.repeat(f"8\n{self.layer_for(layer.name, None)}\n", len(layer.labels)), data
        names, with_faces = [""] * len(layer.labels), set(layer.faces.rows[layer.faces.starts_row].tolist())
        for row in layer.rows.tolist():
            names[row] = self.layer_for(layer.labels[row].as_py(), data[row].as_py() if row in with_faces else None)
        return joined("8\n", pa.array(names, pa.string()), "\n"), data


def point(axes: list[Column], number: int = 0) -> list[str | Column]:
    return [f"1{number}\n", axes[0], f"\n2{number}\n", axes[1], f"\n3{number}\n", axes[2], "\n"]


def put_faces(file: BinaryIO, faces: Primitives, layers: Column) -> None:
    axes = [spelt(axis) for axis in faces.vertices.T]

    def parts(some: slice) -> list[str | Column]:
        a, b, c = ([axis.take(corners) for axis in axes] for corners in faces.corners[some].T)
        return ["0\n3DFACE\n", layers.take(faces.rows[some]), *point(a), *point(b, 1), *point(c, 2), *point(c, 3)]

    put_lines(file, len(faces), parts)


def put_vertices(file: BinaryIO, primitives: Primitives, layers: Column, data: Column) -> None:
    """Those of lines, or points."""
    is_lines = primitives.corners.shape[1] == 2
    starts, ends = primitives.line_ends() if is_lines else np.empty((2, 0), bool)

    def parts(some: slice) -> list[str | Column]:
        layer, own = (column.take(primitives.vertex_rows[some]) for column in (layers, data))
        place = point([spelt(axis) for axis in primitives.vertices[some].T])
        if not is_lines:
            return ["0\nPOINT\n", layer, *place, own]
        head = only(starts[some], joined("0\nPOLYLINE\n", layer, "66\n1\n10\n0\n20\n0\n30\n0\n70\n8\n", own))
        return [head, "0\nVERTEX\n", layer, *place, "70\n32\n", only(ends[some], joined("0\nSEQEND\n", layer))]

    put_lines(file, len(primitives.vertices), parts)


def write(layers: list[Layer], output: Output) -> None:
    drawing = Drawing()
    placed = [drawing.place(layer, output) for layer in layers]
    with output.open() as file:
        file.write((HEADER + TABLES.format(min(len(drawing.layers), 32767))).encode())
        file.writelines(
            LAYER.format(name, 1 + i % 6, data).encode() for i, (name, data) in enumerate(drawing.layers.values())
        )
        file.write(b"0\nENDTAB\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n")
        for layer, (names, data) in zip(layers, placed, strict=True):
            put_faces(file, layer.faces, names)
            put_vertices(file, layer.segments, names, data)
            put_vertices(file, layer.points, names, data)
        file.write(b"0\nENDSEC\n0\nEOF\n")
    if drawing.changed:
        output.notes.append(
            f"{count(drawing.changed, 'name')} changed, to be layers that are valid in R12 and distinct"
        )
    if drawing.cut:
        output.notes.append(f"{count(drawing.cut, 'text')} cut to the {MOST_TEXT} characters that DXF holds")
