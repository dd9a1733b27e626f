"""One page that needs no network: page.html, with deck.gl as pydeck ships it, our scripts, and the layers."""

import base64
import json
import re
import zlib
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..fields import Column
from ..report import Refusal
from ..shapes import Points
from .blocks import Blocks, blocks_of
from .layers import Layer, Primitives, as_floats, as_keys, bounds_of, centre_of, fetch_layer, float32_shift
from .output import Output
from .source import Source

LIBRARY = "pydeck/nbextension/static/index.js"  # which pydeck puts in its own offline pages
SCRIPTS = ("content.js", "colours.js", "slab.js", "shapes.js", "view.js", "panel.js")
MOST_BYTES = 500_000_000  # a browser's longest string holds not many more


def fetch(source: Source, output: Output) -> Layer:
    return fetch_layer(source, has_other_shapes=False)


def packed(array: NDArray[Any], kind: str) -> dict[str, str]:
    """content.js unpacks it into that kind of typed array."""
    data = zlib.compress(np.ascontiguousarray(array, np.dtype(kind.lower()).newbyteorder("<")).tobytes(), 1)
    return {"array": kind, "data": base64.b64encode(data).decode()}


def column_of(name: str, values: Column) -> dict[str, object]:
    """Numbers, with NaN for NULL; or the number of each row's text, likewise."""
    if values.type != pa.bool_() and (numbers := as_floats(values)) is not None:
        return {"name": name, "values": packed(numbers, "Float64")}
    encoded = values.cast(pa.string()).dictionary_encode()
    numbers = encoded.indices.to_numpy(zero_copy_only=False)
    return {"name": name, "values": packed(np.asarray(numbers), "Float64"), "texts": encoded.dictionary.to_pylist()}


def primitives_of(primitives: Primitives, centre: Points) -> dict[str, object]:
    return {
        "vertices": packed(primitives.vertices - centre, "Float32"),
        "corners": packed(primitives.corners, "Uint32"),
        "vertexRows": packed(primitives.vertex_rows, "Uint32"),
    }


def neighbours_of(blocks: Blocks) -> NDArray[np.int64]:
    """Along each axis, how many places on the block is that shares a block's whole far side; or 0."""
    local, grain = (blocks.centres - blocks.centres[0]) @ blocks.axes.T, blocks.sizes.min() / 1000
    least, greatest = (((local + side * blocks.sizes) / grain).round().astype(np.int64) for side in (-0.5, 0.5))
    steps = []
    for is_along in np.identity(3, bool):
        near, far = (
            np.hstack([least, np.where(is_along, least, greatest)]),
            np.hstack([np.where(is_along, greatest, least), greatest]),
        )
        found = pc.index_in(as_keys(far), as_keys(near)).fill_null(-1).to_numpy()
        steps.append(np.where(found < 0, 0, found - np.arange(len(found))))
    return np.column_stack(steps)


def content_of(layer: Layer, centre: Points) -> dict[str, object]:
    content = {
        "name": layer.name,
        "length": len(layer.labels),
        "label": layer.label_column,
        "columns": [column_of(name, values) for name, values in layer.columns().items()],
    }
    if blocks := blocks_of(layer):
        arrays = {"centres": packed(blocks.centres - centre, "Float32"), "sizes": packed(blocks.sizes, "Float32")}
        arrays |= {"rows": packed(blocks.rows, "Uint32"), "neighbours": packed(neighbours_of(blocks), "Int32")}
        return content | {"blocks": {**arrays, "axes": blocks.axes.tolist()}}
    kinds = zip(("faces", "segments", "points"), layer.kinds, strict=True)
    return content | {name: primitives_of(kind, centre) for name, kind in kinds if len(kind)}


def write(layers: list[Layer], output: Output) -> None:
    centre = centre_of(layers)
    content = {
        "centre": centre.tolist(),
        "box": [(corner - centre).tolist() for corner in bounds_of(layers)],
        "unit": {"meters": "m", "feet": "ft"}.get(output.unit(), ""),
        "layers": [content_of(layer, centre) for layer in layers],
    }
    folder = files("xpred") / "page"
    parts = {
        "library": Path(str(distribution("pydeck").locate_file(LIBRARY)))
        .read_text("utf-8")
        .partition("//# sourceMappingURL=index")[0],
        "script": "\n".join((folder / name).read_text("utf-8") for name in SCRIPTS),
        "content": json.dumps(content, separators=(",", ":")).replace("<", r"\u003c"),  # so no text can end the element
    }
    if len(parts["content"]) > MOST_BYTES:
        raise Refusal(
            f"a page holds {MOST_BYTES:,} bytes, and this needs {len(parts['content']):,}; select fewer rows or columns"
        )
    with output.open() as file:
        for position, piece in enumerate(
            re.split(r"@(library|script|content)@", (folder / "page.html").read_text("utf-8"))
        ):
            file.write((parts[piece] if position % 2 else piece).encode())
    if (shift := float32_shift(layers, centre)) >= 0.001:
        output.notes.append(f"the page draws in float32, which moves vertices by up to {shift:.2g}")
