"""Binary PLY, of doubles. It is one mesh, but rows share no vertices."""

from typing import BinaryIO

import numpy as np

from .layers import Layer, features_of, welded

HEADER = """ply
format binary_little_endian 1.0
element vertex {}
property double x
property double y
property double z
element face {}
property list uchar int vertex_indices
"""
EDGES = "element edge {}\nproperty int vertex1\nproperty int vertex2\n"


def write(layers: list[Layer], file: BinaryIO) -> list[str]:
    features, vertices, faces, edges, written = features_of(layers), [], [], [], 0
    for feature in features:
        corners = feature.triangles.reshape(-1, 3)
        ends = [segments.reshape(-1, 3) for segments in feature.segments()]
        distinct, indices = welded(np.concatenate([corners, *ends, feature.points]))
        vertices.append(distinct)
        faces.append(indices[: len(corners)].reshape(-1, 3) + written)
        edges.append(indices[len(corners) : len(indices) - len(feature.points)] + written)
        written += len(distinct)
    records = np.empty(sum(map(len, faces)), [("size", "u1"), ("corners", "<i4", 3)])
    records["size"], records["corners"] = 3, np.concatenate(faces)
    edge_count = sum(map(len, edges)) // 2
    file.write(
        (HEADER.format(written, len(records)) + EDGES.format(edge_count) * bool(edge_count) + "end_header\n").encode()
    )
    for array in (np.concatenate(vertices).astype("<f8"), records, np.concatenate(edges).astype("<i4")):
        file.write(array.tobytes())
    return ["PLY has no objects, so the rows are one mesh, with no names"] * (len(features) > 1)
