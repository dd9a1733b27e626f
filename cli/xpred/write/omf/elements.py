"""What both versions of OMF hold, and the grid on which a layer's blocks lie."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...fields import Column, distinct
from ...limits import MOST_ITEMS
from ...report import Refusal
from ...shapes import Indices, Points
from ..blocks import Blocks, as_meant
from ..layers import Primitives, as_keys

MOST_PARTS = 64  # of a parent block, along one axis
MOST_EMPTY_SHARE = 100  # cells of a large grid for each block, beyond which only the blocks are listed


@dataclass
class Element:
    name: str
    columns: dict[str, Column]
    rows: NDArray[Any]  # of each primitive or block


@dataclass
class Mesh(Element):
    primitives: Primitives

    @property
    def kind(self) -> str:
        return ("PointSet", "LineSet", "Surface")[self.primitives.corners.shape[1] - 1]


@dataclass
class BlockModel(Element):
    origin: Points
    axes: Points
    steps: list[Points]
    parents: Indices
    shares: Points | None  # the least and the greatest corner of each sub-block, from 0 to 1

    def rows_of_cells(self, order: Any) -> Column:
        """NULL where there is no block."""
        shape = [len(steps) for steps in self.steps]
        rows = np.full(math.prod(shape), -1, np.int32)
        rows[np.ravel_multi_index(tuple(self.parents.T), shape, order=order)] = self.rows
        return pa.array(rows, mask=rows < 0)


def block_model(name: str, columns: dict[str, Column], blocks: Blocks) -> BlockModel:
    # A turn is known to the tolerance over one block, so a corner far from the first is known that much less well.
    local = (blocks.centres - blocks.centres[0]) @ blocks.axes.T
    tolerance = blocks.tolerance * (4 if blocks.azimuth == 0 else 4 + np.abs(local).max() / blocks.sizes.max())
    grids = [
        axis_grid(centres - sizes / 2, sizes, tolerance) for centres, sizes in zip(local.T, blocks.sizes.T, strict=True)
    ]
    starts, steps, parents, least, greatest = zip(*grids, strict=True)
    cells, shares = np.column_stack(parents), np.column_stack([*least, *greatest])
    filled = np.bincount(as_keys(cells).dictionary_encode().indices, (shares[:, 3:] - shares[:, :3]).prod(axis=1))
    if filled.max() > 1.0001 or len(as_keys(np.hstack([cells, shares])).unique()) < len(cells):
        raise Refusal("its blocks overlap, and OMF's cannot; give each block one row, or select one domain", name)
    size = math.prod(map(len, steps))
    is_whole = (shares == [0, 0, 0, 1, 1, 1]).all() and size <= min(
        MOST_ITEMS, max(MOST_EMPTY_SHARE * len(cells), 1 << 20)
    )
    has_value = np.any([np.asarray(values.is_valid())[blocks.rows] for values in columns.values()], axis=0)
    if is_whole and not np.all(has_value) and (columns or size > len(cells)):  # or it would look like no block
        columns = columns | {distinct(["in_model"], columns)[0]: pa.repeat(1, int(blocks.rows.max()) + 1)}
    origin = as_meant(blocks.centres[0] + np.array(starts) @ blocks.axes, blocks.tolerance)
    return BlockModel(name, columns, blocks.rows, origin, blocks.axes, list(steps), cells, None if is_whole else shares)


def axis_grid(starts: Points, sizes: Points, tolerance: float) -> tuple[float, Points, Indices, Points, Points]:
    """The grid's start and steps along one axis; and each block's cell, with the shares of that where it starts and ends."""
    ends, zeros = starts + sizes, np.zeros(len(starts))
    places = np.unique(np.concatenate([starts, ends]))
    edges = places[np.diff(places, prepend=-np.inf) > tolerance]
    first, last = (edges.searchsorted(each + tolerance) - 1 for each in (starts, ends))
    spans = edges[np.column_stack(np.divmod(np.unique(first * len(edges) + last), len(edges)))]

    def fits(start: float, step: float) -> bool:
        cells = np.floor((spans[:, 0] - start + tolerance) / step)
        return bool((spans[:, 1] <= start + (cells + 1) * step + tolerance).all())

    is_even = np.ptp(sizes) <= tolerance and fits(edges[0], sizes[0])
    if not is_even and (last - first == 1).all():
        return edges[0], as_meant(np.diff(edges), tolerance), first, zeros, zeros + 1
    start, step = next(each for each in parents_to_try(starts, sizes, edges, tolerance) if fits(*each))
    cells = np.floor((starts - start + tolerance) / step).astype(np.int64)
    least, greatest = (np.clip((each - start) / step - cells, 0, 1) for each in (starts, ends))
    for parts in range(1, 4 * MOST_PARTS + 1):
        if np.abs((steps := (edges - start) / step * parts) - steps.round()).max() <= tolerance / step * parts:
            least, greatest = (least * parts).round() / parts, (greatest * parts).round() / parts
            break
    return start, np.full(cells.max() + 1, step), cells, least, greatest


def parents_to_try(starts: Points, sizes: Points, edges: Points, tolerance: float) -> Iterator[tuple[float, float]]:
    """Starts and steps: the largest block's, then multiples of the smallest, and at last one parent for them all."""
    largest, smallest = float(sizes.max()), float(sizes.min())
    anchor = float(starts[sizes.argmax()])
    yield anchor - math.ceil((anchor - edges[0] - tolerance) / largest) * largest, largest
    for parts in range(math.ceil((largest - tolerance) / smallest), MOST_PARTS + 1):
        yield from ((edges[0] - shift * smallest, parts * smallest) for shift in range(parts))
    yield edges[0], edges[-1] - edges[0]
