"""
VTK's unstructured grid, for PyVista and ParaView: blocks as hexahedra, and each row's columns on its cells.

It is written here because meshio cannot hold text, and VTK itself is twice the size of all our other dependencies.
"""

import zlib
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..fields import Column
from ..report import printable
from .blocks import blocks_of
from .layers import Layer, as_floats, merged
from .layers import fetch as fetch
from .output import Output, joined

VERTEX, POLY_LINE, TRIANGLE, HEXAHEDRON = 1, 4, 5, 12
HEXAHEDRON_ORDER = [0, 1, 3, 2, 4, 5, 7, 6]
TYPES = {"f8": "Float64", "i8": "Int64", "i4": "Int32", "u1": "UInt8"}
BLOCK = 1 << 20  # bytes that are compressed together
FILE = """<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">
<UnstructuredGrid><Piece NumberOfPoints="{}" NumberOfCells="{}">
<Points>{}</Points>
<Cells>{}</Cells>
<PointData>{}</PointData>
<CellData>{}</CellData>
</Piece></UnstructuredGrid>
<AppendedData encoding="raw">_"""

Cells = tuple[int, NDArray[Any], NDArray[Any], NDArray[Any]]  # their type, vertices' numbers, sizes and rows


class Arrays:
    """Gives the element for each array, and keeps its data for the end of the file."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def add(self, name: str, kind: str, data: memoryview, components: int = 1) -> str:
        blocks = [zlib.compress(data[start : start + BLOCK], 1) for start in range(0, len(data), BLOCK)]
        offset = sum(map(len, self.pieces))
        self.pieces += [np.array([len(blocks), BLOCK, len(data) % BLOCK, *map(len, blocks)], "<u8").tobytes(), *blocks]
        tag, label = "Array" if kind == "String" else "DataArray", quoteattr(printable(name))
        return (
            f'<{tag} type="{kind}" Name={label} NumberOfComponents="{components}" format="appended" offset="{offset}"/>'
        )

    def numbers(self, name: str, values: NDArray[Any]) -> str:
        data = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
        return self.add(name, TYPES[values.dtype.str[1:]], data, values.shape[1] if values.ndim > 1 else 1)

    def column(self, name: str, values: Column, rows: NDArray[Any]) -> str:
        """NULL is NaN, or an empty text."""
        if values.type == pa.int64() and not values.null_count:
            return self.numbers(name, values.to_numpy()[rows])
        if (numbers := as_floats(values)) is not None:
            return self.numbers(name, numbers[rows])
        texts = joined(values.cast(pa.string()), "\0").cast(pa.large_string()).take(rows)
        _, offsets, data = texts.buffers()
        return self.add(name, "String", memoryview(data)[: int(np.frombuffer(offsets, np.int64)[len(texts)])])


def cells_of(layers: list[Layer]) -> Iterator[Cells]:
    """Vertices are numbered as in the merged layer: those of all faces, then of lines, then of points."""
    first_rows, first = np.cumsum([0, *(len(layer.labels) for layer in layers)]).tolist(), 0
    for kind in range(3):
        for layer, first_row in zip(layers, first_rows, strict=False):
            primitives = layer.kinds[kind]
            if primitives is layer.segments:
                starts = np.flatnonzero(primitives.line_ends()[0])
                numbers, sizes = (
                    np.arange(len(primitives.vertices), dtype=np.int32),
                    np.diff(starts, append=len(primitives.vertices)),
                )
                yield POLY_LINE, numbers + first, sizes, primitives.vertex_rows[starts] + first_row
            elif primitives is layer.faces and (blocks := blocks_of(layer)):
                yield (
                    HEXAHEDRON,
                    blocks.corners[:, HEXAHEDRON_ORDER].ravel() + first,
                    np.full(len(blocks.rows), 8),
                    blocks.rows + first_row,
                )
            else:
                code, sizes = TRIANGLE if kind == 0 else VERTEX, np.full(len(primitives), 3 - kind)
                yield code, primitives.corners.ravel() + first, sizes, primitives.rows + first_row
            first += len(primitives.vertices)


def write(layers: list[Layer], output: Output) -> None:
    whole, arrays, (codes, *parts) = merged(layers), Arrays(), zip(*cells_of(layers), strict=True)
    types = np.repeat(np.array(codes, np.uint8), [len(sizes) for sizes in parts[1]])
    numbers, sizes, rows = map(np.concatenate, parts)
    vertices = np.concatenate([kind.vertices for kind in whole.kinds])
    points, measures = arrays.numbers("Points", vertices), ""
    cells = "".join(
        map(arrays.numbers, ("connectivity", "offsets", "types"), (numbers, np.cumsum(sizes, dtype=np.int32), types))
    )
    if whole.segments.measures is not None:
        padding = len(whole.faces.vertices), len(whole.points.vertices)
        measures = arrays.numbers("M", np.pad(whole.segments.measures, padding, constant_values=np.nan))
    columns = "\n".join(arrays.column(name, values, rows) for name, values in whole.columns().items())
    with output.open() as file:
        file.write(FILE.format(len(vertices), len(rows), points, cells, measures, columns).encode())
        file.writelines([*arrays.pieces, b"\n</AppendedData>\n</VTKFile>\n"])
