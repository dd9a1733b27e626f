"""One page that needs no network: viewer.html, with the layers and viewer.js in it."""

import base64
import json
from importlib.resources import files
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..report import Refusal
from ..shapes import Points
from .layers import NO_POINTS, Layer, centre_of, float32_shift, vertices_of

MOST_VERTICES = 15_000_000  # a browser's longest string holds not many more


def encoded(array: NDArray[Any], kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()


def primitives(parts: list[tuple[int, Points]], centre: Points) -> dict[str, str]:
    """Their corners, and the row of each primitive."""
    rows = np.repeat([row for row, _ in parts], [len(part) for _, part in parts]) if parts else np.empty(0)
    corners = np.concatenate([NO_POINTS, *(part.reshape(-1, 3) for _, part in parts)])
    return {"corners": encoded(corners - centre, "<f4"), "rows": encoded(rows, "<u4")}


def content_of(layer: Layer, centre: Points) -> dict[str, object]:
    rows = list(enumerate(layer.features))
    return {
        "name": layer.name,
        "columns": [{"name": name, "isNumber": is_number} for name, is_number in layer.columns],
        "rows": [feature.values for feature in layer.features],
        "triangles": primitives([(row, feature.triangles) for row, feature in rows], centre),
        "segments": primitives([(row, part) for row, feature in rows for part in feature.segments()], centre),
        "points": primitives([(row, feature.points) for row, feature in rows], centre),
    }


def write(layers: list[Layer], file: BinaryIO) -> list[str]:
    vertices = vertices_of(layers)
    if len(vertices) > MOST_VERTICES:
        raise Refusal(f"a page holds {MOST_VERTICES:,} vertices, and there are {len(vertices):,}; select fewer rows")
    centre = centre_of(vertices)
    content = {
        "centre": centre.tolist(),
        "box": [(vertices.min(axis=0) - centre).tolist(), (vertices.max(axis=0) - centre).tolist()],
        "layers": [content_of(layer, centre) for layer in layers],
    }
    page, script = ((files(__package__) / name).read_text("utf-8") for name in ("viewer.html", "viewer.js"))
    data = json.dumps(content, separators=(",", ":")).replace("<", r"\u003c")  # so that no text can end the element
    file.write(page.replace("@script@", script).replace("@content@", data).encode())
    shift = float32_shift(vertices - centre)
    return [f"the page draws in float32, which moves vertices by up to {shift:.2g}"] * (shift >= 0.001)
