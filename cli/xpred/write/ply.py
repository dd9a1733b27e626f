"""Binary PLY, of doubles. It is one mesh, but rows share no vertices, and their numbers are on their faces and edges."""

import re
from typing import Any

import numpy as np

from ..fields import distinct
from ..read.ply import PLACES
from .layers import Layer, as_floats, merged, note_columns_left_out
from .layers import fetch as fetch
from .output import BATCH, Output

CORNERS: dict[str, tuple[list[str], list[Any]]] = {
    "face": (["list uchar int vertex_indices"], [("size", "u1"), ("corners", "<i4", 3)]),
    "edge": (["int vertex1", "int vertex2"], [("corners", "<i4", 2)]),
    "vertex": (["double x", "double y", "double z"], [("corners", "<f8", 3)]),
}


def write(layers: list[Layer], output: Output) -> None:
    whole = merged(layers)
    numbers = {name: floats for name, values in whole.columns().items() if (floats := as_floats(values)) is not None}
    names = distinct((re.sub(r"\W", "_", name, flags=re.ASCII) for name in numbers), (*PLACES, "size", "corners"))
    properties = dict(zip(names, numbers.values(), strict=True))
    vertex_rows = np.concatenate([kind.vertex_rows for kind in whole.kinds]) if len(whole.points) else None
    elements = {
        "vertex": (np.concatenate([kind.vertices for kind in whole.kinds]), vertex_rows),
        "face": (whole.faces.corners, whole.faces.rows),
        **(
            {"edge": (whole.segments.corners + len(whole.faces.vertices), whole.segments.rows)}
            if len(whole.segments)
            else {}
        ),
    }
    with output.open() as file:
        file.write(b"ply\nformat binary_little_endian 1.0\n")
        for element, (corners, rows) in elements.items():
            lines = CORNERS[element][0] + [f"double {name}" for name in names if rows is not None]
            file.write("\nproperty ".join([f"element {element} {len(corners)}", *lines]).encode() + b"\n")
        file.write(b"end_header\n")
        for element, (corners, rows) in elements.items():
            layout = CORNERS[element][1] + [(name, "<f8") for name in names if rows is not None]
            for start in range(0, len(corners), BATCH):
                records = np.full(len(corners[start : start + BATCH]), 3, layout)
                records["corners"] = corners[start : start + BATCH]
                for name, values in properties.items() if rows is not None else ():
                    records[name] = values[np.asarray(rows)[start : start + BATCH]]
                file.write(records.tobytes())
    whole.label_column = None
    note_columns_left_out(
        whole, [name for name in whole.table.column_names if name not in numbers], "PLY holds only numbers", output
    )
    output.notes += ["PLY has no objects, so the rows are one mesh"] * (whole.row_count > 1)
