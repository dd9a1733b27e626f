"""STL. The binary form holds float32 and one solid, so it is used only where that loses nothing."""

import numpy as np

from ..fields import Column
from ..read.stl import FACET
from ..report import Refusal, count
from ..shapes import Points
from .layers import Layer, centre_of, float32_shift, merged, note_columns_left_out
from .layers import fetch as fetch
from .obj import one_line
from .output import BATCH, Output, joined, only, put_lines, spelt


def normals_of(triangles: Points) -> Points:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return np.asarray(normals / np.where(lengths > 0, lengths, 1))


def write(layers: list[Layer], output: Output) -> None:
    whole = merged(layers)
    if not len(whole.faces):
        raise Refusal("STL holds only faces, and there are none; write OBJ or DXF")
    if others := len(np.union1d(whole.segments.rows, whole.points.rows)):
        output.notes.append(f"STL holds only faces, so the lines and points of {count(others, 'row')} are skipped")
    for layer in layers:
        note_columns_left_out(layer, layer.table.column_names, "STL holds only names", output)
    shift = float32_shift([whole])
    if shift == 0 and whole.faces.starts_row.sum() == 1:
        write_binary(whole, output)
        return
    write_text(whole, output)
    if shift:
        advice = f"; --origin {','.join(f'{v:.0f}' for v in centre_of([whole]))} lessens that" * (shift > 0.001)
        output.notes.append(
            f"the STL is text, with every digit; a program that reads it as float32 loses precision, "
            f"and moves vertices by up to {shift:.2g}{advice}"
        )


def write_binary(layer: Layer, output: Output) -> None:
    with output.open() as file:
        file.write(b"xpred".ljust(80) + len(layer.faces).to_bytes(4, "little"))
        for start in range(0, len(layer.faces), BATCH):
            triangles = layer.faces.vertices[layer.faces.corners[start : start + BATCH]]
            facets = np.zeros(len(triangles), FACET)
            facets["normal"], facets["corners"] = normals_of(triangles), triangles
            file.write(facets.tobytes())


def write_text(layer: Layer, output: Output) -> None:
    faces, names = layer.faces, one_line(layer.labels)
    vertices = joined("vertex", *(part for axis in faces.vertices.T for part in (" ", spelt(axis))), "\n")
    ends_row = np.roll(faces.starts_row, -1)

    def parts(some: slice) -> list[str | Column]:
        normals, name = normals_of(faces.vertices[faces.corners[some]]).astype(np.float32), names.take(faces.rows[some])
        return [
            only(faces.starts_row[some], joined("solid ", name, "\n")),
            "facet normal",
            *(part for axis in normals.T for part in (" ", spelt(axis))),
            "\nouter loop\n",
            *(vertices.take(corners) for corners in faces.corners[some].T),
            "endloop\nendfacet\n",
            only(ends_row[some], joined("endsolid ", name, "\n")),
        ]

    with output.open() as file:
        put_lines(file, len(faces), parts)
