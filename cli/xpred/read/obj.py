"""Wavefront OBJ. An object is an `o`; in a file with none, it is a group."""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..options import Options
from ..report import Refusal
from ..shapes import Mesh, Scene, Spot, Strings, points_of
from .lines import Lines, point

SKIPPED = {"curv": "free-form curve", "surf": "free-form surface"}


@dataclass
class Elements:
    corners: "array[int]" = field(default_factory=lambda: array("q"))
    sizes: "array[int]" = field(default_factory=lambda: array("q"))
    face_lines: "array[int]" = field(default_factory=lambda: array("q"))
    polylines: list[tuple[int, list[int]]] = field(default_factory=list)  # and points, each with its line


def read(file: Path, options: Options) -> Scene:
    lines, scene, coordinates = Lines(file.read_bytes(), options), Scene(), array("d")
    objects: defaultdict[tuple[str, int], Elements] = defaultdict(Elements)
    key = ("", 0)  # a name, and the line of its `o`
    with lines.parsing():
        for words in lines:
            while words and words[-1] == "\\":
                words[-1:] = lines.take("the rest of a line")
            kind = words[0]
            if kind == "v":
                coordinates.extend(point(words, 1))
            elif kind in ("f", "l", "p"):
                indices = indices_in(words[1:], len(coordinates) // 3)
                if kind == "l":
                    objects[key].polylines.append((lines.number, indices))
                elif kind == "p":
                    objects[key].polylines += [(lines.number, [index]) for index in indices]
                else:
                    objects[key].corners.extend(indices)
                    objects[key].sizes.append(len(indices))
                    objects[key].face_lines.append(lines.number)
            elif kind == "o":
                key = (lines.rest(), lines.number)
            elif kind == "g" and not key[1]:
                key = (lines.rest(), 0)
            elif kind in SKIPPED:
                scene.skipped[SKIPPED[kind]] += 1

    vertices = points_of(coordinates)
    for (name, _), elements in objects.items():
        mesh = Mesh(name, vertices, np.array(elements.corners, np.int64), np.array(elements.sizes, np.int64))
        mesh.check(elements.face_lines.__getitem__)
        scene.meshes.append(mesh)
        for number, indices in elements.polylines:
            if not indices or min(indices) < 0 or max(indices) >= len(vertices):
                raise Refusal(f"it names a vertex that is not among the {len(vertices):,}", number)
        scene.strings.append(Strings(name, [vertices[indices] for _, indices in elements.polylines if indices[1:]]))
        scene.spots += [Spot(name, vertices[indices[0]]) for _, indices in elements.polylines if not indices[1:]]
    scene.notes += lines.doubt_of_end()
    return scene


def indices_in(words: list[str], vertex_count: int) -> list[int]:
    """They count from 1, or back from the latest vertex. What follows a slash is of textures and normals."""
    indices = []
    for word in words:
        if word[0] == "#":
            break
        index = int(word.partition("/")[0])
        indices.append(index + vertex_count if index < 0 else index - 1)
    return indices
