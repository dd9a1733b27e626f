"""A source's rows with their geometries as they are, for a GIS or a CSV."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from .output import Output
from .source import AS_IT_IS, Source
from .wkb import DIMENSIONS, NAMES, Buffer, as_simple, head_of, moved

BATCH_BYTES = 1 << 25


@dataclass
class Features:
    source: Source
    geometries: list[Buffer | None]

    @property
    def row_count(self) -> int:
        return len(self.geometries)

    def make_simple(self) -> None:
        for row, wkb in enumerate(self.geometries):
            self.geometries[row] = wkb and as_simple(wkb)

    def types(self) -> list[tuple[str, str]]:
        """Each one's name and dimensions."""
        heads = {head_of(wkb, 0)[:2] for wkb in self.geometries if wkb}
        return [(NAMES[kind], DIMENSIONS[dimensions]) for kind, dimensions in sorted(heads)]

    def reader(self, geometry: str) -> Any:
        """Its rows as a stream of Arrow batches. A large geometry is in one by itself, and is not copied."""
        table, has_geometry = self.source.table, self.source.geometry is not None
        schema = table.schema.append(pa.field(geometry, pa.binary())) if has_geometry else table.schema
        sizes = np.fromiter((len(wkb or b"") for wkb in self.geometries), np.int64)
        is_large = sizes > BATCH_BYTES
        starts = np.flatnonzero(
            (np.diff(np.cumsum(sizes + 100) // BATCH_BYTES, prepend=-1) > 0) | np.roll(is_large, 1)
        ).tolist()

        def batches() -> Iterator[Any]:
            for start, end in zip(starts, [*starts[1:], self.row_count], strict=False):
                columns = [column[start:end].combine_chunks() for column in table.columns]
                if is_large[start]:
                    buffers = [
                        None,
                        pa.py_buffer(np.array([0, sizes[start]], np.int32)),
                        pa.py_buffer(self.geometries[start]),
                    ]
                    columns.append(pa.Array.from_buffers(pa.binary(), 1, buffers))
                elif has_geometry:
                    columns.append(pa.array(self.geometries[start:end], pa.binary()))
                yield pa.record_batch(columns, schema=schema)

        return pa.RecordBatchReader.from_batches(schema, batches())


def fetch(source: Source, output: Output) -> Features:
    rows = source.rows(AS_IT_IS)
    return Features(source, [moved(wkb, -source.origin) if wkb and source.origin is not None else wkb for wkb in rows])
