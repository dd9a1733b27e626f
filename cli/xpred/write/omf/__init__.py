"""
The Open Mining Format: a surface for each row of faces, and for each layer a line set, a point set or a block model.

It is version 1, which more programs read, unless there are sub-blocks, which only version 2 holds. Neither has a
well-kept library on PyPI.
"""

from collections.abc import Iterator

import numpy as np

from ..blocks import Blocks, blocks_of
from ..layers import Layer
from ..layers import fetch as fetch
from ..output import Output
from . import version1, version2
from .elements import BlockModel, Element, Mesh, block_model

MOST_WIREFRAMES = 1_000  # that are boxes; more are surely blocks


def overlap(blocks: Blocks) -> bool:
    local = (blocks.centres - blocks.centres[0]) @ blocks.axes.T
    is_within_reach = np.abs(local[:, None] - local) < (blocks.sizes[:, None] + blocks.sizes) * 0.4999
    return bool(is_within_reach.all(axis=2).sum() > len(local))


def elements_of(layer: Layer) -> Iterator[Element]:
    """Boxes with a name each, or a few that overlap as stopes may, are wireframes."""
    columns, blocks = layer.columns(), blocks_of(layer)
    is_named = layer.label_column == "name" and len(layer.labels.unique()) == len(layer.labels)
    if blocks and (layer.row_count > MOST_WIREFRAMES or not (is_named or overlap(blocks))):
        yield block_model(layer.name, columns, blocks)
        return
    for row in layer.faces.rows[layer.faces.starts_row].tolist():
        faces, own = layer.faces.of_row(row), {name: values[row : row + 1] for name, values in columns.items()}
        yield Mesh(layer.labels[row].as_py(), own, faces.rows * 0, faces)
    yield from (Mesh(layer.name, columns, kind.rows, kind) for kind in (layer.segments, layer.points) if len(kind))


def write(layers: list[Layer], output: Output) -> None:
    elements = [element for layer in layers for element in elements_of(layer)]
    has_subblocks = any(isinstance(each, BlockModel) and each.shares is not None for each in elements)
    if has_subblocks and not output.is_omf_2:
        output.notes.append("it is OMF 2, since OMF 1 holds only whole grids of blocks, with no sub-blocks")
    with output.open() as file:
        (version2 if has_subblocks or output.is_omf_2 else version1).write(elements, file, output)
