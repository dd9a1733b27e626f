"""Wavefront OBJ: an object for each row, with every digit."""

from typing import BinaryIO

import numpy as np
import pyarrow.compute as pc

from ..fields import Column
from .layers import Layer, Primitives, merged, note_columns_left_out
from .layers import fetch as fetch
from .output import Output, joined, only, put_lines, spelt


def one_line(labels: Column) -> Column:
    """A backslash would join the next line to it."""
    return pc.replace_substring_regex(labels, r"[\p{Cc}\p{Zl}\p{Zp}\\]", "_")


def put_primitives(file: BinaryIO, primitives: Primitives, names: Column, first: int) -> None:
    vertices, corners = primitives.vertices, primitives.corners + first
    put_lines(
        file, len(vertices), lambda some: ["v", *(p for axis in vertices[some].T for p in (" ", spelt(axis))), "\n"]
    )
    starts, ends = primitives.line_ends() if corners.shape[1] == 2 else np.ones((2, len(vertices)), bool)

    def parts(some: slice) -> list[str | Column]:
        name = only(primitives.starts_row[some], names.take(primitives.rows[some]))
        numbers = [joined(" ", spelt(column)) for column in corners[some].T]
        if len(numbers) != 2:
            return [name, "f" if numbers[1:] else "p", *numbers, "\n"]
        start, end = primitives.corners[some].T
        return [name, only(starts[start], joined("l", numbers[0])), numbers[1], only(ends[end], "\n")]

    put_lines(file, len(primitives), parts)


def write(layers: list[Layer], output: Output) -> None:
    whole, first = merged(layers), 1
    with output.open() as file:
        for primitives in whole.kinds:
            put_primitives(file, primitives, joined("o ", one_line(whole.labels), "\n"), first)
            first += len(primitives.vertices)
    for layer in layers:
        note_columns_left_out(layer, layer.table.column_names, "OBJ holds only names", output)
