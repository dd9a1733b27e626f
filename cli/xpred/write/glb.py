"""Binary glTF, through trimesh. Vertices are float32 about a centre, which the nodes' transforms hold as doubles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import trimesh
from trimesh.path.entities import Line

from ..fields import distinct
from ..shapes import Points
from .layers import Layer, Primitives, centre_of, float32_shift, note_columns_left_out
from .layers import fetch as fetch
from .output import Output

Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]], np.float64)
MOST_NODES = 2_000  # from one source; beyond that its rows share one


def geometries_of(kinds: Sequence[Primitives], centre: Points) -> Iterator[Any]:
    faces, segments, points = kinds
    if len(faces):
        yield trimesh.Trimesh(faces.vertices - centre, faces.corners, process=False)
    if len(segments):
        lines = np.split(np.arange(len(segments.vertices)), np.flatnonzero(segments.line_ends()[0])[1:])
        yield trimesh.path.Path3D([Line(line) for line in lines], segments.vertices - centre, process=False)
    if len(points):
        yield trimesh.PointCloud(points.vertices - centre)


def as_json(value: object) -> object:
    is_plain = value is None or isinstance(value, int) or isinstance(value, float) and math.isfinite(value)
    return value if is_plain else str(value)


def write(layers: list[Layer], output: Output) -> None:
    """A row's columns are its mesh's extras."""
    scene, placement, nodes = trimesh.Scene(), np.identity(4), []
    placement[:3, 3] = centre = centre_of(layers)
    for layer in layers:
        if layer.row_count > MOST_NODES:
            nodes += [(layer.name, geometry) for geometry in geometries_of(layer.kinds, centre)]
            note_columns_left_out(
                layer, layer.table.column_names, f"the {layer.row_count:,} rows share one node", output
            )
            continue
        for row in layer.rows.tolist():
            for geometry in geometries_of([kind.of_row(row) for kind in layer.kinds], centre):
                geometry.metadata.update(
                    {name: as_json(layer.table[name][row].as_py()) for name in layer.table.column_names}
                )
                nodes.append((layer.labels[row].as_py(), geometry))
    for name, (_, geometry) in zip(
        distinct((name for name, _ in nodes), [str(scene.graph.base_frame)]), nodes, strict=True
    ):
        scene.add_geometry(geometry, node_name=name, geom_name=name, transform=Y_UP @ placement)
    output.draft().write_bytes(trimesh.exchange.gltf.export_glb(scene))
    if shift := float32_shift(layers, centre):
        where = " ".join(f"{v:.0f}" for v in centre)
        output.notes.append(
            f"GLB holds float32, and loses precision: about the centre {where}, vertices move by up to {shift:.2g}"
        )
