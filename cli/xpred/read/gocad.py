"""GOCAD's text objects: TSurf, PLine and VSet. A file may hold several, and of other kinds."""

import re
from array import array
from pathlib import Path

import numpy as np

from ..options import Options
from ..report import Refusal
from ..shapes import Cloud, Mesh, Scene, Strings, points_of
from ..units import unit_in
from .lines import Lines, point

KINDS = ("TSurf", "PLine", "VSet")
HAS_SEGMENTS = -1
NAME = re.compile(r"\s*(?:HEADER\s*\{|HDR\s)?\s*name\s*:([^}]*)")


def read(file: Path, options: Options) -> Scene:
    lines, scene = Lines(file.read_bytes(), options), Scene()
    with lines.parsing():
        for words in lines:
            if words[0] == "GOCAD":
                read_object(lines, words[1], scene)
            elif not words[0].startswith("#") and words != ["END"]:
                raise Refusal("an object must start with GOCAD and its type")
    return scene


def read_object(lines: Lines, kind: str, scene: Scene) -> None:
    """Vertices are named by ids, which hold across the object's TFACEs. A group holds whole objects."""
    name, is_depth = "", False
    units = scene.units
    lines_in_order: list[list[int]] = [[]]  # the vertices of each ILINE that has no SEG
    positions: dict[int, int] = {}
    coordinates, triangles, segments = array("d"), array("q"), array("q")

    def position(word: str) -> int:
        if int(word) not in positions:
            raise Refusal(f"there is no vertex {word} before this line")
        return positions[int(word)]

    while (words := lines.take(f"the END of a {kind}"))[0] != "END":
        keyword = words[0]
        if keyword in ("VRTX", "PVRTX"):
            positions[int(words[1])] = len(coordinates) // 3
            lines_in_order[-1].append(len(coordinates) // 3)
            coordinates.extend(point(words, 2))
        elif keyword == "TRGL" and kind == "TSurf":
            triangles.extend(position(words[i]) for i in (1, 2, 3))
        elif keyword == "SEG" and kind == "PLine":
            segments.extend(position(words[i]) for i in (1, 2))
            lines_in_order[-1] = [HAS_SEGMENTS]
        elif keyword == "ILINE":
            lines_in_order.append([])
        elif keyword in ("ATOM", "PATOM"):
            positions[int(words[1])] = position(words[2])
            lines_in_order[-1].append(position(words[2]))
        elif keyword == "AXIS_UNIT":
            units = unit_in(words[1]), unit_in(words[3])
            if None in units or (scene.objects or scene.clouds) and scene.units not in (units, (None, None)):
                raise Refusal(f"{lines.text.strip()} is not of lengths, or is unlike that of the objects before it")
        elif keyword == "PROPERTIES":
            scene.skipped.update(f"property {word}" for word in words[1:])
        elif keyword == "ZPOSITIVE":
            is_depth = words[1].lower() == "depth"
        elif keyword == "GOCAD" and kind.endswith("Group") and not words[1].endswith("Group"):
            read_object(lines, words[1], scene)
        elif keyword == "GOCAD":
            raise Refusal(f"the {kind} before this line has no END")
        elif not name and (header := NAME.match(lines.text)):
            name = header[1].strip()

    vertices = points_of(coordinates)
    scene.units = units if kind in KINDS else scene.units
    if is_depth and kind in KINDS:
        vertices[:, 2] = 0.0 - vertices[:, 2]
        scene.notes.append(f"the z of {name or 'an object'} is a depth, and is negated")
    if kind == "TSurf":
        scene.meshes.append(Mesh.of_equal_faces(name, vertices, np.array(triangles, np.int64).reshape(-1, 3)))
    elif kind == "PLine":
        strings = Strings.of_segments(name, vertices, np.array(segments, np.int64).reshape(-1, 2))
        strings.lines += [vertices[line] for line in lines_in_order if line[1:] and line[0] != HAS_SEGMENTS]
        scene.strings.append(strings)
        scene.skipped["ILINE of one vertex"] += sum(
            len(line) == 1 and line != [HAS_SEGMENTS] for line in lines_in_order
        )
    elif kind == "VSet":
        scene.clouds.append(Cloud(name, vertices))
    elif not kind.endswith("Group"):
        scene.skipped[kind] += 1
