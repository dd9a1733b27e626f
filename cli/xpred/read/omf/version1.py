"""OMF 1: a header, zlib arrays, and a JSON index of objects by their ids."""

import json
import math
import re
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...fields import TYPES, Column
from ...limits import MOST_EXPANDED_BYTES
from ...options import Options
from ...report import Refusal
from ...shapes import Scene
from .elements import (
    Attribute,
    BlockModel,
    Element,
    Json,
    Order,
    Surface,
    cells_of,
    grid_surface,
    of_vertices,
    origin_of,
    placed,
)

MAGIC = b"\x84\x83\x82\x81"
LEAST_TO_JUDGE = 200  # blocks
NO_INTEGER = -(2**63)
SYSTEM = re.compile(r"\bEPSG:\d+")  # it has no place for one, so it is in the project's description


def roughness(values: NDArray[np.float64], shape: list[int], order: Order) -> float:
    grid = values.reshape(shape, order=order)
    return sum(float(np.abs(np.diff(grid, axis=axis)).sum()) for axis in range(3))


class Project:
    def __init__(self, data: bytes, scene: Scene, options: Options) -> None:
        self.data, self.scene, self.options, self.room = data, scene, options, MOST_EXPANDED_BYTES
        self.index: dict[str, Json] = json.loads(data[int.from_bytes(data[52:60], "little") :])
        [self.facts] = (entry for entry in self.index.values() if entry["__class__"] == "Project")
        self.system = "".join(SYSTEM.findall(self.facts.get("description", ""))[:1])

    def array(self, uid: str, width: int) -> NDArray[Any]:
        where, inflater = self.index[uid]["array"], zlib.decompressobj()
        expanded = inflater.decompress(self.data[where["start"] : where["start"] + where["length"]], self.room + 1)
        self.room -= len(expanded)
        if self.room < 0:
            raise Refusal(f"its arrays expand to over the limit of {MOST_EXPANDED_BYTES:,} bytes")
        if not inflater.eof or where["dtype"] not in ("<f8", "<i8"):
            raise Refusal("an array is cut short or damaged", f"byte {where['start']:,}")
        return np.frombuffer(expanded, where["dtype"]).reshape(-1, width)

    def indices(self, uid: str, width: int) -> NDArray[np.int64]:
        return self.array(uid, width).astype(np.int64, casting="same_kind")

    def column(self, uid: str) -> Column:
        entry = self.index[uid]
        if entry["__class__"] == "ScalarArray":
            values = self.array(uid, 1).ravel()
            return pa.array(values, mask=np.isnan(values) | (values == NO_INTEGER))
        texts = pa.array(entry["array"], pa.string())
        return texts.cast(TYPES["timestamp with time zone"]) if entry["__class__"] == "DateTimeArray" else texts

    def attributes(self, element: Json) -> Iterator[Attribute]:
        """A description that is the name of a type is from xpred export, for a type that the format lacks."""
        self.scene.skipped["texture"] += len(element.get("textures", []))
        for data in (self.index[uid] for uid in element.get("data", [])):
            name, kind, is_of_vertices = str(data.get("name", "")), data["__class__"], data["location"] == "vertices"
            if kind == "MappedData":
                numbers = self.indices(data["array"], 1).ravel()
                legends = [self.index[uid] for uid in data.get("legends", [])]
                legends = [each for each in legends if self.index[each["values"]]["__class__"] != "ColorArray"]
                keys = pa.array(numbers, mask=numbers < 0)
                columns = {
                    f"{name} {each.get('name', '')}" if n else name: self.column(each["values"]).take(keys)
                    for n, each in enumerate(legends)
                } or {name: keys}
            elif kind in ("ScalarData", "StringData", "DateTimeData"):
                values = self.column(data["array"])
                columns = {name: pc.if_else(pc.equal(values, ""), None, values) if kind == "StringData" else values}
            elif kind in ("Vector2Data", "Vector3Data"):
                vectors = self.array(data["array"], int(kind[6])).T
                columns = {f"{name} {axis}": pa.array(values) for axis, values in zip("xyz", vectors, strict=False)}
            else:
                self.scene.skipped[f"{kind} {name}"] += 1
                continue
            for heading, values in columns.items():
                own_type = TYPES.get(data.get("description", ""), values.type)
                yield Attribute(heading, is_of_vertices, values.cast(own_type))

    def block_order(self, name: str, attributes: list[Attribute], shape: list[int]) -> Order:
        """
        Version 1 does not say in which order blocks come. Its own library and most readers change w fastest, and others
        u. In the wrong order neighbours are strangers, so values that are much smoother in the other put it in doubt.
        """
        self.options.use("--block-order")
        if self.options.block_order:
            return "F" if self.options.block_order == "u" else "C"
        columns = [
            each.values for each in attributes if not each.is_of_vertices and len(each.values) == math.prod(shape)
        ]
        is_ours = self.facts.get("author") == "xpred"
        if columns and not is_ours and len(columns[0]) >= LEAST_TO_JUDGE:
            ranks = [np.asarray(pc.rank(values, tiebreaker="min"), np.float64) for values in columns]
            if (
                sum(roughness(each, shape, "F") for each in ranks)
                < sum(roughness(each, shape, "C") for each in ranks) * 0.7
            ):
                raise Refusal(
                    "its blocks seem to come with u changing fastest, and not w; say which with --block-order", name
                )
        self.scene.notes.append(
            f"the blocks of {name or 'its model'} are taken with w changing fastest (--block-order)"
        )
        return "C"

    def elements(self) -> Iterator[Element]:
        for element in (self.index[uid] for uid in self.facts["elements"]):
            geometry, name = self.index[element["geometry"]], str(element.get("name", ""))
            kind, attributes = geometry["__class__"].removesuffix("Geometry"), list(self.attributes(element))
            if kind.endswith("Grid"):
                letters = "uvw" if kind == "VolumeGrid" else "uv"
                steps = [np.array(geometry[f"tensor_{letter}"], np.float64) for letter in letters]
                axes = np.array([geometry[f"axis_{letter}"] for letter in letters], np.float64)
            if kind == "VolumeGrid":
                cells = cells_of(steps, self.block_order(name, attributes, [len(each) for each in steps]))
                yield BlockModel(name, attributes, origin_of(geometry, self.facts), axes, steps, cells)
            elif kind == "SurfaceGrid":
                points, faces = grid_surface(
                    axes, steps, self.array(geometry["offset_w"], 1) if geometry.get("offset_w") else None
                )
                yield Surface(name, attributes, placed(points, geometry, self.facts), faces)
            else:
                vertices = placed(self.array(geometry["vertices"], 3), geometry, self.facts)
                yield of_vertices(kind, name, attributes, vertices, geometry, self.indices)
