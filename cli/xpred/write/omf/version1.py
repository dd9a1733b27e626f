"""OMF 1: a header, zlib arrays, and a JSON index. Blocks come with w changing fastest, as its own library has them."""

import colorsys
import json
import uuid
import zlib
from collections.abc import Sequence
from datetime import datetime, timezone
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...fields import Column, Field
from ...read.omf.version1 import MAGIC
from ..layers import as_floats
from ..output import Output
from .elements import BlockModel, Element, Mesh

HEADER_BYTES = 60
BATCH = 1 << 18
LOCATIONS = {"PointSet": "vertices", "LineSet": "segments", "Surface": "faces"}


def colour(number: int) -> list[int]:
    """Steps of the golden angle keep neighbours apart in hue."""
    return [round(255 * part) for part in colorsys.hsv_to_rgb((0.1 + number * 0.382) % 1, 0.65, 0.85)]


class Index:
    def __init__(self, file: BinaryIO) -> None:
        self.file, self.entries = file, dict[str, dict[str, Any]]()
        self.now = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")

    def add(self, kind: str, **facts: object) -> str:
        uid = str(uuid.uuid4())
        self.entries[uid] = {"__class__": kind, "date_created": self.now, "date_modified": self.now, **facts}
        return uid

    def array(self, kind: str, values: NDArray[Any]) -> str:
        start, deflater, dtype = self.file.tell(), zlib.compressobj(1), "<f8" if values.dtype.kind == "f" else "<i8"
        for at in range(0, len(values), BATCH):
            self.file.write(deflater.compress(values[at : at + BATCH].astype(dtype).tobytes()))
        self.file.write(deflater.flush())
        return self.add(kind, array={"start": start, "length": self.file.tell() - start, "dtype": dtype})

    def data(self, name: str, values: Column, rows: Any, location: str) -> str:
        """It has only numbers and categories, so the description names the type that a column had."""
        facts = {"name": name, "location": location, "description": Field(name, values).type}
        if values.type == pa.int64() and not (taken := values.take(rows)).null_count:
            return self.add("ScalarData", array=self.array("ScalarArray", taken.to_numpy()), **facts)
        if (numbers := as_floats(values)) is not None:
            floats = pa.array(numbers).take(rows).to_numpy(zero_copy_only=False)
            return self.add("ScalarData", array=self.array("ScalarArray", floats), **facts)
        encoded = values.cast(pa.string()).dictionary_encode()
        names = self.add("StringArray", array=encoded.dictionary.to_pylist())
        colours = self.add("ColorArray", array=[colour(number) for number in range(len(encoded.dictionary))])
        legends = [self.add("Legend", name="", description="", values=each) for each in (names, colours)]
        numbers = encoded.indices.take(rows).fill_null(-1).to_numpy()
        return self.add("MappedData", array=self.array("ScalarArray", np.asarray(numbers)), legends=legends, **facts)

    def element(self, element: Element, number: int) -> str:
        if isinstance(element, BlockModel):
            kind, rows, location = "Volume", element.rows_of_cells("C"), "cells"
            facts: dict[str, object] = {"subtype": "volume"}
            grid = {f"tensor_{n}": steps.tolist() for n, steps in zip("uvw", element.steps, strict=True)}
            grid |= {f"axis_{n}": axis.tolist() for n, axis in zip("uvw", element.axes, strict=True)}
            geometry, data = self.add("VolumeGridGeometry", origin=element.origin.tolist(), **grid), list[str]()
        else:
            assert isinstance(element, Mesh)
            kind, rows, location = element.kind, element.rows, LOCATIONS[element.kind]
            geometry, data, facts = self.mesh(element)
        data = [self.data(name, values, rows, location) for name, values in element.columns.items()] + data
        return self.add(
            f"{kind}Element",
            name=element.name,
            description="",
            color=colour(number),
            geometry=geometry,
            data=data,
            **facts,
        )

    def mesh(self, mesh: Mesh) -> tuple[str, list[str], dict[str, object]]:
        """Its geometry, its data other than the columns, and the other facts of its element."""
        primitives, data = mesh.primitives, []
        arrays = {"vertices": self.array("Vector3Array", primitives.vertices)}
        facts: dict[str, object] = {"subtype": "point", "textures": []}
        if mesh.kind == "Surface":
            arrays["triangles"], facts["subtype"] = self.array("Int3Array", primitives.corners), "surface"
        elif mesh.kind == "LineSet":
            arrays["segments"] = self.array("Int2Array", primitives.corners)
            facts = {"subtype": "line" if primitives.measures is None else "borehole"}
        if primitives.measures is not None:
            data.append(self.data("M", pa.array(primitives.measures), np.arange(len(primitives.measures)), "vertices"))
        return self.add(f"{mesh.kind}Geometry", origin=[0.0, 0.0, 0.0], **arrays), data, facts


def write(elements: Sequence[Element], file: BinaryIO, output: Output) -> None:
    index = Index(file)
    file.write(bytes(HEADER_BYTES))
    project = index.add(
        "Project",
        name=output.path.stem,
        description=output.system,
        author="xpred",
        revision="",
        units=output.unit(),
        origin=[0.0, 0.0, 0.0],
        elements=[index.element(element, number) for number, element in enumerate(elements)],
    )
    start = file.tell()
    file.write(json.dumps(index.entries).encode())
    file.seek(0)
    file.write(MAGIC + b"OMF-v0.9.0".ljust(32, b"\0") + uuid.UUID(project).bytes + start.to_bytes(8, "little"))
