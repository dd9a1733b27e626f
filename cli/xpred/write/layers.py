"""A source's rows as triangles, segments and points. The extension cuts the faces."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..fields import Column, Floats
from ..report import Refusal, count
from ..shapes import Indices, Points
from .output import Output
from .source import TRIANGULATED, Source
from .wkb import LINESTRING, POINT, TIN, WIDTHS, Buffer, coordinates_of, runs_in, triangle_bytes

BATCH_BYTES = 1 << 23
WELDED_AT_ONCE = 1 << 16  # triangles, whose hash table stays in the cache

Numbers = NDArray[np.int32]


@dataclass
class Primitives:
    """Triangles, segments or points, in the order of their rows. Rows share no vertices, and a line's follow in order."""

    vertices: Points
    corners: Numbers  # three, two or one for each
    rows: Numbers
    measures: Floats | None = None  # M at each vertex of lines; NaN where there is none

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def joined(cls, parts: Sequence["Primitives"], size: int, first_rows: Iterable[int] | None = None) -> "Primitives":
        if len(parts) == 1 and first_rows is None:
            return parts[0]
        firsts = np.cumsum([0, *(len(part.vertices) for part in parts)]).tolist()
        corners = [part.corners + first for part, first in zip(parts, firsts, strict=False)]
        rows = [part.rows + first for part, first in zip(parts, first_rows or [0] * len(parts), strict=False)]
        measures = [
            np.full(len(part.vertices), np.nan) if part.measures is None else part.measures
            for part in parts
            if size == 2
        ]
        return cls(
            np.concatenate([np.empty((0, 3)), *(part.vertices for part in parts)]),
            np.concatenate([np.empty((0, size), np.int32), *corners]),
            np.concatenate([np.empty(0, np.int32), *rows]),
            np.concatenate(measures) if any(part.measures is not None for part in parts) else None,
        )

    @cached_property
    def starts_row(self) -> NDArray[np.bool_]:
        return np.asarray(np.diff(self.rows, prepend=-1) != 0)

    @cached_property
    def vertex_rows(self) -> Numbers:
        rows = np.zeros(len(self.vertices), np.int32)
        rows[self.corners] = self.rows[:, None]
        return rows

    def line_ends(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Of segments: which vertices start a line, and which end one."""
        starts, ends = np.ones((2, len(self.vertices)), bool)
        starts[self.corners[:, 1]] = ends[self.corners[:, 0]] = False
        return starts, ends

    def of_row(self, row: int) -> "Primitives":
        start, end = self.rows.searchsorted(np.array([row, row + 1], np.int32))
        corners = self.corners[start:end]
        first, last = (corners.min(), corners.max()) if end > start else (0, -1)
        return Primitives(self.vertices[first : last + 1], corners - first, self.rows[start:end])


@dataclass
class Layer:
    name: str
    table: Any  # the columns, for rows with no geometry too
    labels: Column
    label_column: str | None
    faces: Primitives
    segments: Primitives
    points: Primitives

    @property
    def kinds(self) -> tuple[Primitives, Primitives, Primitives]:
        return self.faces, self.segments, self.points

    @cached_property
    def rows(self) -> Indices:
        """Those with a geometry."""
        return np.unique(np.concatenate([kind.rows[kind.starts_row] for kind in self.kinds])).astype(np.int64)

    @property
    def row_count(self) -> int:
        return len(self.rows)

    def columns(self) -> dict[str, Column]:
        return {name: self.table[name].combine_chunks() for name in self.table.column_names}


class Gatherer:
    """Takes the runs of one kind, and turns them into primitives a batch at a time."""

    def __init__(self, kind: int) -> None:
        self.kind, self.dimensions, self.size = kind, 0, 0
        self.runs: list[Buffer] = []
        self.rows: list[int] = []
        self.parts: list[Primitives] = []
        self.flat_rows: set[int] = set()

    def add(self, row: int, dimensions: int, run: Buffer) -> None:
        if self.rows and (dimensions != self.dimensions or self.size > BATCH_BYTES and row != self.rows[-1]):
            self.flush()
        self.dimensions, self.size = dimensions, self.size + len(run)
        self.runs.append(run)
        self.rows.append(row)

    def flush(self) -> None:
        step = triangle_bytes(self.dimensions) if self.kind == TIN else 8 * WIDTHS[self.dimensions]
        lengths = np.fromiter(map(len, self.runs), np.int64) // step
        rows = np.repeat(np.array(self.rows, np.int32), lengths)
        given = coordinates_of(b"".join(self.runs) if self.runs[1:] else self.runs[0], self.kind, self.dimensions)
        self.flat_rows.update(self.rows if self.dimensions % 2 == 0 else ())
        self.runs, self.rows, self.size = [], [], 0
        if self.kind == TIN:
            part = welded(given[:, :3, : 2 + self.dimensions % 2], rows)
        elif self.kind == POINT:
            is_kept = ~np.isnan(given[:, :2]).all(axis=1)  # an empty point is all NaN
            part = Primitives(
                with_z(given[is_kept], self.dimensions),
                np.arange(is_kept.sum(), dtype=np.int32)[:, None],
                rows[is_kept],
            )
        else:
            starts = np.delete(np.arange(len(given), dtype=np.int32), np.cumsum(lengths) - 1)
            part = Primitives(with_z(given, self.dimensions), np.column_stack([starts, starts + 1]), rows[starts])
            part.measures = given[:, -1].copy() if self.dimensions >= 2 else None
        self.parts.append(part)

    def primitives(self) -> Primitives:
        if self.rows:
            self.flush()
        return Primitives.joined(self.parts, {TIN: 3, LINESTRING: 2, POINT: 1}[self.kind])


def with_z(coordinates: Points, dimensions: int) -> Points:
    return coordinates[:, :3].copy() if dimensions % 2 else np.pad(coordinates[:, :2], [(0, 0), (0, 1)])


def as_keys(records: NDArray[Any]) -> Column:
    """Each row of a matrix as one value, for Arrow's hash tables."""
    data = pa.py_buffer(np.ascontiguousarray(records).reshape(-1).view(np.uint8))
    return pa.FixedSizeBinaryArray.from_buffers(
        pa.binary(records.itemsize * records.shape[1]), len(records), [None, data]
    )


def distinct_rows(records: Points) -> tuple[Points, Numbers]:
    """In the order in which they first come, and each record's number among them."""
    encoded, width = as_keys(records).dictionary_encode(), records.shape[1]
    distinct = np.frombuffer(encoded.dictionary.buffers()[1], np.float64, len(encoded.dictionary) * width)
    return distinct.reshape(-1, width), np.asarray(encoded.indices)


def welded(triangles: Points, rows: Numbers) -> Primitives:
    """Equal corners of one row become one vertex: within each batch, and then among the batches' vertices."""
    batches, corners, first = [], np.empty((len(rows), 3), np.int32), 0
    for start in range(0, len(rows), WELDED_AT_ONCE):
        some = slice(start, start + WELDED_AT_ONCE)
        keys = np.zeros((len(rows[some]), 3, 4))
        keys[:, :, : triangles.shape[2]] += triangles[some]  # so that -0 is 0
        keys[:, :, 3] = rows[some, None]
        vertices, numbers = distinct_rows(keys.reshape(-1, 4))
        corners[some] = numbers.reshape(-1, 3) + first
        batches.append(vertices)
        first += len(vertices)
    if batches[1:]:
        vertices, numbers = distinct_rows(np.concatenate(batches))
        corners = numbers[corners]
    return Primitives(vertices[:, :3].copy(), corners, rows)


def layer_of(source: Source, geometries: Iterable[Buffer | None]) -> Layer:
    """A polygon that has not been cut into triangles gives its rings, as lines."""
    gatherers, total = {kind: Gatherer(kind) for kind in (TIN, LINESTRING, POINT)}, 0
    for total, wkb in enumerate(geometries, 1):
        for kind, dimensions, start, end in runs_in(wkb)[0] if wkb else ():
            if end - start > (8 * WIDTHS[dimensions] if kind == LINESTRING else 0):
                gatherers[kind].add(total - 1, dimensions, memoryview(wkb or b"")[start:end])
    faces, segments, points = (gatherer.primitives() for gatherer in gatherers.values())
    source.facts["with no Z, put at 0"] = len(set[int]().union(*(each.flat_rows for each in gatherers.values())))
    return Layer(source.name, source.table, source.labels(total), source.label_column(), faces, segments, points)


def fetch_layer(source: Source, shape: str = TRIANGULATED, has_other_shapes: bool = True) -> Layer:
    if source.geometry is None:
        raise Refusal(
            "it needs one geometry column; a table without is written as .csv, .gpkg or .parquet", source.name
        )
    layer = layer_of(source, source.rows(shape, has_other_shapes))
    for kind in layer.kinds:
        if not np.isfinite(kind.vertices).all():
            raise Refusal("it has a coordinate that is not a finite number", source.name)
        if source.origin is not None:
            kind.vertices = kind.vertices - source.origin
    source.facts["with no geometry, skipped"] = len(layer.labels) - layer.row_count
    return layer


def fetch(source: Source, output: Output) -> Layer:
    return fetch_layer(source)


def merged(layers: Sequence[Layer]) -> Layer:
    """For a format of one table. It has all their columns, and one that says which layer a row is from."""
    if len(layers) == 1:
        return layers[0]
    firsts, columns = np.cumsum([0, *(len(layer.labels) for layer in layers)]).tolist(), {}
    for name in dict.fromkeys(name for layer in layers for name in layer.table.column_names):
        types = {layer.table[name].type for layer in layers if name in layer.table.column_names}
        kind = types.pop() if len(types) == 1 else pa.string()
        parts = [layer.columns().get(name, pa.nulls(len(layer.labels))).cast(kind) for layer in layers]
        columns[name] = pa.concat_arrays(parts)
    own = next(name for name in ("layer", "source", "source_layer") if name not in columns)
    columns[own] = pa.concat_arrays([pa.repeat(layer.name, len(layer.labels)) for layer in layers])
    faces, segments, points = (Primitives.joined([layer.kinds[i] for layer in layers], 3 - i, firsts) for i in range(3))
    return Layer(
        "all", pa.table(columns), pa.concat_arrays([layer.labels for layer in layers]), None, faces, segments, points
    )


def note_columns_left_out(layer: Layer, names: Iterable[str], why: str, output: Output) -> None:
    if names := [name for name in names if name != layer.label_column]:
        output.notes.append(f"{count(len(names), 'column')} left out, since {why}: {', '.join(names)}")


def as_floats(values: Column) -> Floats | None:
    """With NaN for NULL. None unless they are numbers that doubles hold exactly."""
    if values.type not in (pa.float64(), pa.int64(), pa.bool_()):
        return None
    try:
        return np.asarray(values.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def bounds_of(layers: Sequence[Layer]) -> tuple[Points, Points]:
    vertices = [kind.vertices for layer in layers for kind in layer.kinds if len(kind)]
    return np.min([each.min(axis=0) for each in vertices], axis=0), np.max(
        [each.max(axis=0) for each in vertices], axis=0
    )


def centre_of(layers: Sequence[Layer]) -> Points:
    low, high = bounds_of(layers)
    return np.asarray(np.round(low / 2 + high / 2))


def float32_shift(layers: Sequence[Layer], centre: Points | float = 0.0) -> float:
    """The most by which a coordinate about that centre moves when it is rounded to single precision."""
    with np.errstate(over="ignore"):
        offsets = (kind.vertices - centre for layer in layers for kind in layer.kinds)
        return max(float(np.abs(each.astype(np.float32) - each).max(initial=0)) for each in offsets)
