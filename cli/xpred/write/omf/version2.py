"""OMF 2: a ZIP, not compressed, of Parquet arrays and a JSON index."""

import gzip
import json
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...fields import Column, distinct
from ..output import Output
from .elements import MOST_PARTS, BlockModel, Element, Mesh

COMMENT = b"Open Mining Format 2.0-beta.1"  # the version of the files that its reference library writes
MOST_CATEGORIES = 10_000  # beyond which text is not a category
SUBBLOCK = [f"{part}_{axis}" for part in ("parent", "corner_min", "corner_max") for axis in "uvw"]

Json = dict[str, Any]


class Archive:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive

    def array(self, names: Iterable[str], columns: Iterable[Any], has_nulls: bool = False) -> Json:
        arrays, filename = [pa.array(column) for column in columns], f"{len(self.archive.filelist) + 1}.parquet"
        schema = pa.schema([pa.field(name, array.type, has_nulls) for name, array in zip(names, arrays, strict=True)])
        with self.archive.open(filename, "w", force_zip64=True) as member:
            pq.write_table(
                pa.table(arrays, schema=schema), member, compression="gzip", compression_level=1, store_schema=False
            )
        return {"filename": filename, "item_count": len(arrays[0])}

    def attribute(self, name: str, values: Column, rows: Any, location: str) -> Json:
        encoded = values.dictionary_encode() if values.type == pa.string() else None
        if encoded is not None and 0 < len(encoded.dictionary) <= MOST_CATEGORIES:
            numbers = self.array(["index"], [encoded.indices.take(rows).cast(pa.uint32())], True)
            data = {"type": "Category", "values": numbers, "names": self.array(["name"], [encoded.dictionary])}
        else:
            kind, heading = {pa.string(): ("Text", "text"), pa.bool_(): ("Boolean", "bool")}.get(
                values.type, ("Number", "number")
            )
            data = {"type": kind, "values": self.array([heading], [values.take(rows)], True)}
        return {"name": name, "location": location, "data": data}

    def mesh(self, mesh: Mesh) -> Json:
        geometry: Json = {"type": mesh.kind, "vertices": self.array("xyz", mesh.primitives.vertices.T)}
        corners = mesh.primitives.corners.T.astype(np.uint32)
        if mesh.kind != "PointSet":
            geometry["triangles" if mesh.kind == "Surface" else "segments"] = self.array("abc"[: len(corners)], corners)
        return geometry

    def block_model(self, model: BlockModel) -> Json:
        if all(np.ptp(steps) == 0 for steps in model.steps):
            grid: Json = {
                "type": "Regular",
                "size": [steps[0] for steps in model.steps],
                "count": [*map(len, model.steps)],
            }
        else:
            grid = {
                "type": "Tensor",
                **{n: self.array(["scalar"], [steps]) for n, steps in zip("uvw", model.steps, strict=True)},
            }
        orient = {"origin": model.origin.tolist(), **dict(zip("uvw", model.axes.tolist(), strict=True))}
        geometry: Json = {"type": "BlockModel", "orient": orient, "grid": grid}
        if model.shares is not None:
            counts = [parts_in(np.unique(model.shares[:, axis::3])) for axis in range(3)]
            corners = (model.shares * np.tile(counts, 2)).round().astype(np.uint32) if all(counts) else model.shares
            rows = self.array(SUBBLOCK, [*model.parents.T.astype(np.uint32), *corners.T])
            geometry["subblocks"] = {
                "subblocks": rows,
                **({"type": "Regular", "count": counts} if all(counts) else {"type": "Freeform"}),
            }
        return geometry

    def element(self, name: str, element: Element) -> Json:
        rows, location, attributes = element.rows, "Primitives", []
        if isinstance(element, BlockModel):
            geometry = self.block_model(element)
            rows, location = (element.rows_of_cells("F"), location) if element.shares is None else (rows, "Subblocks")
        else:
            assert isinstance(element, Mesh)
            geometry, location = self.mesh(element), "Vertices" if element.kind == "PointSet" else location
            if (measures := element.primitives.measures) is not None:
                attributes.append(
                    self.attribute("M", pa.array(measures, from_pandas=True), np.arange(len(measures)), "Vertices")
                )
        attributes[:0] = [
            self.attribute(heading, values, rows, location) for heading, values in element.columns.items()
        ]
        return {"name": name, "attributes": attributes, "geometry": geometry}


def parts_in(shares: Any) -> int:
    """The fewest equal parts of a parent that have an edge at each share; or 0."""
    return next((n for n in range(1, 4 * MOST_PARTS + 1) if ((shares * n).round() / n == shares).all()), 0)


def write(elements: Sequence[Element], file: BinaryIO, output: Output) -> None:
    with ZipFile(file, "w") as archive:
        archive.comment, names = COMMENT, distinct(element.name for element in elements)
        project = {
            "name": output.path.stem,
            "application": "xpred",
            "date": datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "coordinate_reference_system": output.system,
            "units": output.unit(),
            "elements": [
                Archive(archive).element(name, element) for name, element in zip(names, elements, strict=True)
            ],
        }
        archive.writestr("index.json.gz", gzip.compress(json.dumps(project).encode()))
