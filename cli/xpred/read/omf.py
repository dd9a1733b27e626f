"""
The Open Mining Format: its surfaces, grid surfaces and line sets. Each is placed by its own origin and the project's.

Version 1 is zlib arrays and a JSON index. Version 2 is a ZIP of a JSON index and Parquet arrays.
"""

import gzip
import io
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ..limits import MOST_EXPANDED_BYTES, check_archive, check_count
from ..report import Refusal, library_reading
from ..shapes import Mesh, Points, Scene, Strings, grid_faces

MAGIC_1 = b"\x84\x83\x82\x81"
MOST_INDEX_BYTES = 100 << 20
NO_ORIGIN = (0.0, 0.0, 0.0)

Json = dict[str, Any]
Arrays = Callable[[Any, int], NDArray[Any]]  # by a reference and a width


def read(file: Path) -> Scene:
    scene = Scene()
    with library_reading("OMF"), np.errstate(all="ignore"):
        data = file.read_bytes()
        (read_version_1 if data.startswith(MAGIC_1) else read_version_2)(data, scene)
    return scene


def read_version_1(data: bytes, scene: Scene) -> None:
    index, room = json.loads(data[int.from_bytes(data[52:60], "little") :]), MOST_EXPANDED_BYTES

    def arrays(uid: str, width: int) -> NDArray[Any]:
        nonlocal room
        where, inflater = index[uid]["array"], zlib.decompressobj()
        expanded = inflater.decompress(data[where["start"] : where["start"] + where["length"]], room + 1)
        if (room := room - len(expanded)) < 0:
            raise Refusal(f"its arrays expand to over the limit of {MOST_EXPANDED_BYTES:,} bytes")
        if not inflater.eof or where["dtype"] not in ("<f8", "<i8"):
            raise Refusal("an array is cut short or damaged", f"byte {where['start']:,}")
        return np.frombuffer(expanded, where["dtype"]).reshape(-1, width)

    [project] = (entry for entry in index.values() if entry["__class__"] == "Project")
    for element in (index[uid] for uid in project["elements"]):
        geometry = index[element["geometry"]]
        geometry = geometry | {"type": geometry["__class__"].removesuffix("Geometry")}
        if geometry["type"] == "SurfaceGrid":  # as version 2 would say it
            orient = {"origin": geometry.pop("origin"), "u": geometry["axis_u"], "v": geometry["axis_v"]}
            steps = [np.array(geometry[f"tensor_{axis}"], np.float64) for axis in "uv"]
            heights = arrays(geometry["offset_w"], 1) if geometry.get("offset_w") else None
            scene.meshes.append(grid_surface(element.get("name", ""), orient, steps, heights, project))
        else:
            add_element(element.get("name", ""), geometry, arrays, project, scene)


def read_version_2(data: bytes, scene: Scene) -> None:
    archive, room = ZipFile(io.BytesIO(data)), MOST_EXPANDED_BYTES
    check_archive(archive)
    index = gzip.GzipFile(fileobj=archive.open("index.json.gz")).read(MOST_INDEX_BYTES + 1)
    check_count(len(index), "bytes of index, or more", most=MOST_INDEX_BYTES)
    project = json.loads(index)

    def arrays(reference: Json, width: int) -> NDArray[Any]:
        nonlocal room
        parquet = pq.ParquetFile(io.BytesIO(archive.read(reference["filename"])))
        rows = check_count(parquet.metadata.num_rows, "rows", reference["filename"])
        stored = sum(parquet.metadata.row_group(i).total_byte_size for i in range(parquet.num_row_groups))
        if (room := room - max(stored, 8 * width * rows)) < 0:
            raise Refusal(f"its arrays expand to over the limit of {MOST_EXPANDED_BYTES:,} bytes")
        if rows != reference["item_count"] or parquet.metadata.num_columns != width:
            raise Refusal("it is not the array that the index describes", reference["filename"])
        return np.column_stack([column.to_numpy() for column in parquet.read().columns])

    def steps_of(grid: Json, axis: int) -> Points:
        if grid["type"] == "Regular":
            return np.full(check_count(grid["count"][axis], "cells"), grid["size"][axis], np.float64)
        return arrays(grid["uv"[axis]], 1).ravel()

    def add_all(elements: list[Json]) -> None:
        for element in elements:
            name, geometry = element.get("name", ""), element["geometry"]
            if geometry["type"] == "Composite":
                add_all(geometry["elements"])
            elif geometry["type"] == "GridSurface":
                steps = [steps_of(geometry["grid"], axis) for axis in (0, 1)]
                heights = arrays(geometry["heights"], 1) if geometry.get("heights") else None
                scene.meshes.append(grid_surface(name, geometry["orient"], steps, heights, project))
            else:
                add_element(name, geometry, arrays, project, scene)

    add_all(project.get("elements", []))


def placed(points: NDArray[Any], *owners: Json) -> Points:
    for owner in owners:
        points = points.astype(np.float64) + np.array(owner.get("origin", NO_ORIGIN), np.float64)
    return points


def add_element(name: str, geometry: Json, arrays: Arrays, project: Json, scene: Scene) -> None:
    def indices(role: str, width: int) -> NDArray[np.int64]:
        return arrays(geometry[role], width).astype(np.int64, casting="same_kind")

    if geometry["type"] not in ("Surface", "LineSet"):
        scene.skipped[str(geometry["type"])] += 1
        return
    vertices = placed(arrays(geometry["vertices"], 3), geometry, project)
    if geometry["type"] == "Surface":
        scene.meshes.append(Mesh.of_equal_faces(str(name), vertices, indices("triangles", 3)))
    else:
        scene.strings.append(Strings.of_segments(str(name), vertices, indices("segments", 2)))


def grid_surface(name: str, orient: Json, steps: list[Points], heights: NDArray[Any] | None, project: Json) -> Mesh:
    """Its corners go along u first, and each is raised along u × v."""
    check_count((len(steps[0]) + 1) * (len(steps[1]) + 1), "vertices", name)
    u, v = np.array(orient.get("u", (1, 0, 0)), np.float64), np.array(orient.get("v", (0, 1, 0)), np.float64)
    along_u, along_v = (np.concatenate([[0], np.cumsum(s)]) for s in steps)
    points = (along_u[None, :, None] * u + along_v[:, None, None] * v).reshape(-1, 3)
    if heights is not None:
        points = points + heights.reshape(len(points), 1) * np.cross(u, v)
    return Mesh.of_equal_faces(str(name), placed(points, orient, project), grid_faces(len(along_v), len(along_u)))
