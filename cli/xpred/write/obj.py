"""Wavefront OBJ: an object for each row, with every digit."""

from typing import BinaryIO

import numpy as np

from ..report import printable
from .layers import Layer, features_of, welded


def write(layers: list[Layer], file: BinaryIO) -> list[str]:
    written = 0
    for feature in features_of(layers):
        parts = list(feature.vertices())
        vertices, indices = welded(np.concatenate(parts))
        corners, *lines, points = np.split(indices + written + 1, np.cumsum([len(part) for part in parts])[:-1])
        text = ["o " + printable(feature.label).replace("\\", "_")]  # a backslash would join the next line to it
        text += [f"v {x!r} {y!r} {z!r}" for x, y, z in vertices.tolist()]
        text += [f"f {a} {b} {c}" for a, b, c in corners.reshape(-1, 3).tolist()]
        text += ["l " + " ".join(map(str, line.tolist())) for line in lines]
        text += [f"p {point}" for point in points.tolist()]
        file.write("\n".join([*text, ""]).encode())
        written += len(vertices)
    return []
