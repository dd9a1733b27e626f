"""CSV: a point as x, y and z, a block as its centre and sizes, and any other geometry as well-known text."""

import codecs
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..fields import Column, distinct
from ..report import count
from ..spreadsheets import guarded
from .blocks import blocks_of
from .features import Features
from .features import fetch as fetch
from .layers import layer_of
from .output import BATCH, Output, joined, put_lines
from .wkb import POINT, TIN, head_of
from .wkt import text_of


def places_of(features: Features) -> dict[str, Column] | None:
    """The columns that say where each row is, if all are points, or all are blocks that are not tilted."""
    heads = {head if head[0] != POINT else head[:2] for head in (head_of(wkb, 0) for wkb in features.geometries if wkb)}
    is_of_points = heads in ({(POINT, 0)}, {(POINT, 1)})
    if not is_of_points and heads != {(TIN, 1, 12)}:
        return None
    layer = layer_of(features.source, features.geometries)
    del features.source.facts["with no Z, put at 0"]
    if is_of_points:
        rows, numbers = layer.points.rows, dict(zip("xyz"[: 2 + min(heads)[1]], layer.points.vertices.T, strict=False))
    elif (blocks := blocks_of(layer)) and blocks.azimuth is not None:
        rows, numbers = (
            blocks.rows,
            dict(zip(("x", "y", "z", "dx", "dy", "dz"), [*blocks.centres.T, *blocks.sizes.T], strict=True)),
        )
        numbers |= {"block_azimuth": np.full(len(rows), blocks.azimuth)} if blocks.azimuth else {}
    else:
        return None
    places = np.full((len(numbers), features.row_count), np.nan)
    places[:, rows] = list(numbers.values())
    return {name: pa.array(values, from_pandas=True) for name, values in zip(numbers, places, strict=True)}


def beside(columns: dict[str, Column], places: dict[str, Column]) -> dict[str, Column]:
    """Places that the columns have already are not repeated. If those differ, these are geom_x and so on."""
    own = {name.lower(): values for name, values in columns.items()}
    is_same = [
        own[name].type in (pa.float64(), pa.int64()) and own[name].cast(pa.float64(), safe=False).equals(values)
        for name, values in places.items()
        if name in own
    ]
    if all(is_same) and not own.keys() & {"xc", "easting", "east", "xcollar", "longitude", "xinc"}:
        return {name: values for name, values in places.items() if name not in own}
    names = distinct((name if name == "block_azimuth" else f"geom_{name}" for name in places), columns)
    return dict(zip(names, places.values(), strict=True))


def cells_of(values: Column, output: Output) -> Column:
    """Text is always quoted, so an empty text is unlike NULL."""
    if values.type != pa.string():
        return values.cast(pa.string())
    safe = values if output.is_plain_text else guarded(values)
    return pc.binary_join_element_wise('"', pc.replace_substring(safe, '"', '""'), '"', "")


def write(layers: list[Features], output: Output) -> None:
    [features] = layers
    table, places = features.source.table, places_of(features)
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    columns |= beside(columns, places) if places else {}
    has_text = places is None and features.source.geometry is not None
    names = pa.array([*columns, *distinct(["wkt"] * has_text, columns)], pa.string())
    texts = [names, *(values for values in columns.values() if values.type == pa.string())]
    changed = sum(pc.sum(pc.not_equal(guarded(each), each)).as_py() or 0 for each in texts)
    if changed and not output.is_plain_text:
        output.notes.append(
            f"{count(changed, 'text')} got an apostrophe, lest a spreadsheet run or change it (--plain-text)"
        )

    digits, features.source.rounded = features.source.rounded, {}

    def parts(rows: slice) -> list[str | Column]:
        cells = (digits[name][rows] if name in digits else cells_of(columns[name][rows], output) for name in columns)
        return [*chain.from_iterable((",", each) for each in cells)][1:]

    with output.open() as file:
        if not all(pc.all(pc.string_is_ascii(each), min_count=0).as_py() for each in texts):
            file.write(codecs.BOM_UTF8)  # without which Excel takes it for the system's code page
        file.write(f"{','.join(cells_of(names, output).to_pylist())}\n".encode())
        if has_text:
            starts = (joined(*parts(slice(i, i + BATCH)), ",").to_pylist() for i in range(0, features.row_count, BATCH))
            put_with_text(file, chain.from_iterable(starts) if columns else iter([""] * features.row_count), features)
        else:
            put_lines(file, features.row_count, lambda rows: [*parts(rows), "\n"])


def put_with_text(file: BinaryIO, starts: Iterator[str], features: Features) -> None:
    for start, wkb in zip(starts, features.geometries, strict=True):
        file.writelines(piece.encode() for piece in chain([start], chain('"', text_of(wkb), '"') if wkb else "", "\n"))
