"""Knows a block model by its geometry: each row is a box, and all are turned alike."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..shapes import Points, rotation
from .layers import Layer, Numbers

BATCH = 1 << 15  # blocks
ROUNDING = 64  # ulps of the largest coordinate, by which turning and moving a box may have put its corners out


@dataclass
class Blocks:
    rows: Numbers
    centres: Points
    sizes: Points
    axes: Points  # u, v and w as rows, right-handed, and as near to x, y and z as they can be
    azimuth: float | None  # of v, unless they are tilted
    corners: Numbers  # each one's vertices, with u changing fastest
    tolerance: float


def blocks_of(layer: Layer) -> Blocks | None:
    faces, rows = layer.faces, layer.faces.rows[::12]
    if len(layer.segments) or len(layer.points) or not len(faces) or len(faces.vertices) != 8 * len(rows):
        return None
    if len(faces) != 12 * layer.row_count or (faces.rows.reshape(-1, 12) != rows[:, None]).any():
        return None
    boxes, tolerance = faces.vertices.reshape(-1, 8, 3), ROUNDING * float(np.spacing(np.abs(faces.vertices).max()))
    if (turn := axes_of(boxes[np.ptp(boxes[:BATCH], axis=1).min(axis=1).argmax()], tolerance)) is None:
        return None
    axes, azimuth = turn
    sizes, corners = np.empty((len(rows), 3)), np.empty((len(rows), 8), np.int32)
    for start in range(0, len(rows), BATCH):
        some, firsts = slice(start, start + BATCH), 8 * np.arange(start, min(start + BATCH, len(rows)))[:, None]
        offsets = boxes[some] - boxes[some, :1]
        local = ((offsets - offsets.mean(axis=1, keepdims=True)).reshape(-1, 3) @ axes.T).reshape(-1, 8, 3)
        reach, codes = np.abs(local), (local > 0) @ np.array([1, 2, 4], np.uint8)
        sizes[some] = 2 * reach.mean(axis=1)
        if np.abs(reach - sizes[some, None] / 2).max() > tolerance or (np.sort(codes) != np.arange(8)).any():
            return None
        numbers = faces.corners[12 * start : 12 * (start + BATCH)].reshape(-1, 36) - firsts
        if numbers.min() < 0 or numbers.max() > 7:
            return None
        a, b, c = np.take_along_axis(codes, numbers, axis=1).reshape(-1, 3).T
        if ((a ^ b) | (a ^ c) == 7).any():  # a triangle that is in no side
            return None
        corners[some] = codes.argsort() + firsts
    centres = faces.vertices[corners[:, 0]] / 2 + faces.vertices[corners[:, 7]] / 2
    return Blocks(rows, as_meant(centres, tolerance), as_meant(sizes, tolerance), axes, azimuth, corners, tolerance)


def axes_of(box: Points, tolerance: float) -> tuple[Points, float | None] | None:
    """Its edges at one corner are the three offsets to other corners that are at right angles."""
    for edges in map(np.array, combinations(box[1:] - box[0], 3)):
        lengths = np.linalg.norm(edges, axis=1)
        axes, error = edges / lengths[:, None], 4 * tolerance / lengths.min()
        if np.abs(axes @ axes.T - np.identity(3)).max() <= error < 0.01:
            break
    else:
        return None
    w, v, _ = sorted(axes, key=lambda axis: -abs(axis[2]))
    v = max((axis for axis in axes if not np.array_equal(axis, w)), key=lambda axis: abs(axis[1]))
    v, w = v * math.copysign(1, v[1]), w * math.copysign(1, w[2])
    if np.abs(w[:2]).max() > error:
        u = np.cross(v, w) / np.linalg.norm(np.cross(v, w))
        return np.array([u, np.cross(w, u), w]), None
    azimuth = float(as_meant(np.array(math.degrees(math.atan2(v[0], v[1]))), math.degrees(error) / 16)) + 0.0
    return rotation(2, azimuth) + 0.0, azimuth


def as_meant(values: Points, tolerance: float) -> Points:
    """The short decimals from which they differ only by rounding, where there are such."""
    return np.where(np.abs(values.round(5) - values) <= tolerance, values.round(5), values)
