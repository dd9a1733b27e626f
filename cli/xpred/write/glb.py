"""Binary glTF, through trimesh. Vertices are float32 about a centre, which the nodes' transforms hold as doubles."""

from typing import Any, BinaryIO

import numpy as np
import trimesh
from trimesh.path.entities import Line

from ..shapes import Points
from .layers import Feature, Layer, centre_of, float32_shift, vertices_of, welded

Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]], np.float64)
MOST_NODES = 2_000  # from one source; beyond that its rows share one


def geometries_of(features: list[Feature], centre: Points) -> list[Any]:
    triangles, points = (
        np.concatenate(parts) for parts in zip(*((f.triangles, f.points) for f in features), strict=True)
    )
    lines, geometries = [line for feature in features for line in feature.lines], list[Any]()
    if len(triangles):
        vertices, faces = welded(triangles)
        geometries.append(trimesh.Trimesh(vertices - centre, faces, process=False))
    if lines:
        ends = np.cumsum([len(line) for line in lines])
        entities = [Line(np.arange(end - len(line), end)) for line, end in zip(lines, ends, strict=True)]
        geometries.append(trimesh.path.Path3D(entities, np.concatenate(lines) - centre, process=False))
    if len(points):
        geometries.append(trimesh.PointCloud(points - centre))
    return geometries


def write(layers: list[Layer], file: BinaryIO) -> list[str]:
    vertices, scene, placement = vertices_of(layers), trimesh.Scene(), np.identity(4)
    placement[:3, 3] = centre = centre_of(vertices)
    for layer in layers:
        is_shared = len(layer.features) > MOST_NODES
        for name, features in [(layer.name, layer.features)] if is_shared else [(f.label, [f]) for f in layer.features]:
            for geometry in geometries_of(features, centre):
                node = (
                    f"{name} ({len(scene.geometry)})" if name in scene.graph or name == scene.graph.base_frame else name
                )
                scene.add_geometry(geometry, node_name=node, geom_name=node, transform=Y_UP @ placement)
    file.write(trimesh.exchange.gltf.export_glb(scene))
    shift, where = float32_shift(vertices - centre), " ".join(f"{v:.0f}" for v in centre)
    return [f"GLB holds float32, and loses precision: about the centre {where}, vertices move by up to {shift:.2g}"] * (
        shift > 0
    )
