"""OMF 2: a ZIP of a JSON index and Parquet arrays."""

import gzip
import io
import json
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ...fields import Column
from ...limits import MOST_EXPANDED_BYTES, check_archive, check_count
from ...options import Options
from ...report import Refusal
from ...shapes import Points, Scene
from .elements import (
    Attribute,
    BlockModel,
    Element,
    Json,
    Surface,
    cells_of,
    grid_surface,
    of_vertices,
    origin_of,
    placed,
)

MOST_INDEX_BYTES = 100 << 20


class Project:
    def __init__(self, data: bytes, scene: Scene, options: Options) -> None:
        self.archive, self.scene, self.room = ZipFile(io.BytesIO(data)), scene, MOST_EXPANDED_BYTES
        check_archive(self.archive)
        index = gzip.GzipFile(fileobj=self.archive.open("index.json.gz")).read(MOST_INDEX_BYTES + 1)
        check_count(len(index), "bytes of index, or more", most=MOST_INDEX_BYTES)
        self.facts: Json = json.loads(index)
        self.system = str(self.facts.get("coordinate_reference_system", ""))

    def columns(self, reference: Json, width: int = 1) -> list[Column]:
        parquet = pq.ParquetFile(io.BytesIO(self.archive.read(reference["filename"])))
        rows = check_count(parquet.metadata.num_rows, "rows", reference["filename"])
        stored = sum(parquet.metadata.row_group(i).total_byte_size for i in range(parquet.num_row_groups))
        self.room -= max(stored, 8 * width * rows)
        if self.room < 0:
            raise Refusal(f"its arrays expand to over the limit of {MOST_EXPANDED_BYTES:,} bytes")
        if rows != reference["item_count"] or len(parquet.schema_arrow) != width:
            raise Refusal("it is not the array that the index describes", reference["filename"])
        return [column.combine_chunks() for column in parquet.read().columns]

    def array(self, reference: Json, width: int) -> NDArray[Any]:
        return np.column_stack([column.to_numpy(zero_copy_only=False) for column in self.columns(reference, width)])

    def indices(self, reference: Json, width: int) -> NDArray[np.int64]:
        return self.array(reference, width).astype(np.int64, casting="same_kind")

    def named_columns(self, attribute: Json) -> Iterator[tuple[str, Column]]:
        """A category's own attributes become those of its members."""
        name, data = str(attribute.get("name", "")), attribute["data"]
        if data["type"] not in ("Number", "Text", "Boolean", "Category", "Vector"):
            self.scene.skipped[f"{data['type']} {name}"] += 1
            return
        [values] = self.columns(data["values"])
        if data["type"] == "Category":
            yield name, self.columns(data["names"])[0].take(values)
            for part, column in (each for own in data.get("attributes", []) for each in self.named_columns(own)):
                yield f"{name} {part}", column.take(values)
        elif pa.types.is_struct(values.type):
            yield from ((f"{name} {axis}", column) for axis, column in zip("xyz", values.flatten(), strict=False))
        else:
            yield name, values

    def steps(self, grid: Json, letters: str) -> list[Points]:
        if grid["type"] == "Regular":
            return [
                np.full(check_count(n, "cells"), size, np.float64)
                for n, size in zip(grid["count"], grid["size"], strict=True)
            ]
        return [self.array(grid[letter], 1).astype(np.float64).ravel() for letter in letters]

    def elements(self, owner: Json | None = None) -> Iterator[Element]:
        for element in (owner or self.facts).get("elements", []):
            name, geometry, kind = str(element.get("name", "")), element["geometry"], element["geometry"]["type"]
            places = [
                (each["location"], *column)
                for each in element.get("attributes", [])
                for column in self.named_columns(each)
            ]
            attributes = [Attribute(heading, place == "Vertices", values) for place, heading, values in places]
            if kind == "Composite":
                self.scene.skipped["attribute of a composite"] += len(attributes)
                yield from self.elements(geometry)
            elif kind == "BlockModel":
                yield self.block_model(name, geometry, attributes, [place == "Primitives" for place, _, _ in places])
            elif kind == "GridSurface":
                heights = self.array(geometry["heights"], 1) if geometry.get("heights") else None
                points, faces = grid_surface(axes_of(geometry), self.steps(geometry["grid"], "uv"), heights)
                yield Surface(name, attributes, placed(points, geometry["orient"], self.facts), faces)
            else:
                vertices = placed(self.array(geometry["vertices"], 3), geometry, self.facts)
                yield of_vertices(kind, name, attributes, vertices, geometry, self.indices)

    def block_model(
        self, name: str, geometry: Json, attributes: list[Attribute], are_of_parents: list[bool]
    ) -> BlockModel:
        """A sub-block takes its parent's attributes too."""
        steps, origin = self.steps(geometry["grid"], "uvw"), origin_of(geometry["orient"], self.facts)
        if not (subblocks := geometry.get("subblocks")):
            return BlockModel(name, attributes, origin, axes_of(geometry), steps, cells_of(steps, "F"))
        rows = self.array(subblocks["subblocks"], 9)
        parents, shares = rows[:, :3].astype(np.int64), rows[:, 3:] / np.tile(subblocks.get("count", [1, 1, 1]), 2)
        numbers = np.ravel_multi_index(tuple(parents.T), [len(each) for each in steps], order="F")
        for attribute, is_of_parents in zip(attributes, are_of_parents, strict=True):
            attribute.values = attribute.values.take(numbers) if is_of_parents else attribute.values
        cells = len(steps[0]) * len(steps[1]) * len(steps[2])
        self.scene.skipped["parent block with no sub-blocks"] += cells - len(np.unique(numbers))
        return BlockModel(name, attributes, origin, axes_of(geometry), steps, parents, shares)


def axes_of(geometry: Json) -> Points:
    return np.array(
        [geometry["orient"].get(letter, axis) for letter, axis in zip("uvw", np.identity(3), strict=True)], np.float64
    )
