"""GeoPackage, through pyogrio, and GeoParquet. Each geometry stays as it is, except that faces become polygons."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ..fields import distinct
from ..report import Refusal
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


def write(layers: list[Features], output: Output) -> None:
    for features in layers:
        for row, wkb in enumerate(features.geometries):
            features.geometries[row] = wkb and as_simple(wkb)
    if output.suffix == ".parquet":
        write_parquet(layers[0], output)
    else:
        for name, features in zip(distinct(each.source.name.replace('"', "") for each in layers), layers, strict=True):
            write_package(name, features, output)


def write_parquet(features: Features, output: Output) -> None:
    """GeoParquet 1.1, whose types cannot name M. A system of null is unknown, and a missing one would mean degrees."""
    import pyarrow.parquet as pq
    from pyproj import CRS

    columns, types = features.source.table.column_names, features.types()
    [name] = distinct(["geometry"], columns)
    about = {
        "encoding": "WKB",
        "geometry_types": [" ".join(each).strip() for each in types] * all("M" not in each[1] for each in types),
        "crs": CRS(output.system).to_json_dict() if output.system else None,
    }
    reader, facts = features.reader(name), {"version": "1.1.0", "primary_column": name, "columns": {name: about}}
    schema = reader.schema.with_metadata({"geo": json.dumps(facts)} if name in reader.schema.names else None)
    with (
        output.open() as file,
        pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=columns, write_statistics=columns) as writer,
    ):
        for batch in reader:
            writer.write_batch(batch)


def write_package(name: str, features: Features, output: Output) -> None:
    """Version 1.3 opens with no warning in the GDAL of older systems."""
    import pyogrio

    types = features.types()
    geometry, number = distinct(["geom", "fid"], features.source.table.column_names)
    kind, dimensions = types[0] if len(types) == 1 else ("Unknown", "")
    declared = {"": kind, "Z": f"{kind} Z", "M": f"Measured {kind}", "ZM": f"Measured 3D {kind}"}[dimensions]
    if "M" in dimensions and kind not in ("LineString",):
        declared = "Unknown"
    has_geometry = features.source.geometry is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that there is no coordinate system, as on a mine grid
        try:
            pyogrio.write_arrow(
                features.reader(geometry),
                output.draft(),
                layer=name,
                driver="GPKG",
                geometry_name=geometry if has_geometry else None,
                geometry_type=declared if has_geometry else None,
                crs=output.system or None,
                dataset_options={"VERSION": "1.3"},
                layer_options={"FID": number, "GEOMETRY_NAME": geometry},
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise Refusal(str(error), name) from error
