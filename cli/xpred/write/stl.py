"""STL. The binary form holds float32 and one solid, so it is used only where that loses nothing."""

from typing import BinaryIO

import numpy as np

from ..read.stl import FACET
from ..report import Refusal, count, printable
from ..shapes import Points
from .layers import Layer, centre_of, features_of, float32_shift

TEXT_FACET = "facet normal {:.7g} {:.7g} {:.7g}\nouter loop\n" + "vertex {!r} {!r} {!r}\n" * 3 + "endloop\nendfacet\n"


def normals_of(triangles: Points) -> Points:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return np.asarray(normals / np.where(lengths > 0, lengths, 1))


def write(layers: list[Layer], file: BinaryIO) -> list[str]:
    features = features_of(layers)
    solids = [feature for feature in features if len(feature.triangles)]
    if not solids:
        raise Refusal("STL holds only faces, and there are none; write OBJ or DXF")
    others = sum(bool(feature.lines or len(feature.points)) for feature in features)
    notes = [f"STL holds only faces, so the lines and points of {count(others, 'row')} are skipped"] * bool(others)
    triangles = np.concatenate([solid.triangles for solid in solids])
    shift = float32_shift(triangles)
    if shift == 0 and len(solids) == 1:
        facets = np.zeros(len(triangles), FACET)
        facets["normal"], facets["corners"] = normals_of(triangles), triangles
        file.write(b"xpred".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes())
        return notes
    for solid in solids:
        name = printable(solid.label)
        facets_of_text = np.hstack([normals_of(solid.triangles), solid.triangles.reshape(-1, 9)]).tolist()
        file.write(f"solid {name}\n{''.join(TEXT_FACET.format(*f) for f in facets_of_text)}endsolid {name}\n".encode())
    if shift:
        centre = centre_of(triangles.reshape(-1, 3))
        advice = f"; --origin={','.join(f'{v:.0f}' for v in centre)} lessens that" * (shift > 0.001)
        notes.append(
            f"the STL is text, with every digit; a program that reads it as float32 loses precision, "
            f"and moves vertices by up to {shift:.2g}{advice}"
        )
    return notes
