"""The Object File Format, as text."""

import re
from array import array
from pathlib import Path

import numpy as np

from ..limits import check_count
from ..options import Options
from ..report import Refusal
from ..shapes import Mesh, Scene, Strings, points_of
from .lines import Lines, point


def read(file: Path, options: Options) -> Scene:
    lines, scene = Lines(file.read_bytes(), options, comment="#"), Scene()
    coordinates, corners, sizes, face_lines, edges = array("d"), array("q"), array("q"), array("q"), array("q")
    with lines.parsing():
        header = re.fullmatch(r"(?:ST)?C?N?OFF([\d ]*)", " ".join(lines.take("its header")))
        if not header:
            raise Refusal("it does not start with OFF, as a text OFF file does")
        counts = header[1].split() or lines.take("its counts")
        vertex_count, face_count = check_count(int(counts[0]), "vertices"), check_count(int(counts[1]), "faces")
        for _ in range(vertex_count):
            coordinates.extend(point(lines.take("its last vertex"), 0))
        for _ in range(face_count):
            words = lines.take("its last face")
            indices = [int(words[1 + i]) for i in range(int(words[0]))]  # a colour may follow
            if len(indices) == 1:
                scene.skipped["point"] += 1
            elif len(indices) == 2:
                edges.extend(indices)
            else:
                corners.extend(indices)
                sizes.append(len(indices))
                face_lines.append(lines.number)
        if next(iter(lines), None):
            raise Refusal(f"there is more than the {face_count:,} faces that it claims")
    mesh = Mesh("", points_of(coordinates), np.array(corners, np.int64), np.array(sizes, np.int64))
    mesh.check(face_lines.__getitem__)
    scene.meshes.append(mesh)
    scene.strings.append(Strings.of_segments("", mesh.vertices, np.array(edges, np.int64).reshape(-1, 2)))
    return scene
