"""STL, in text or binary. A binary one may start with "solid" too, so its length decides."""

from array import array
from pathlib import Path

import numpy as np

from ..limits import check_count
from ..options import Options
from ..report import Refusal
from ..shapes import Mesh, Points, Scene, float32_note, points_of
from .lines import Lines, point

HEADER_BYTES = 84
PADDING = b"\0 \r\n\x1a\xff"  # with which some programs fill a last block of the disk
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read(file: Path, options: Options) -> Scene:
    data = file.read_bytes()
    claimed, held = int.from_bytes(data[80:HEADER_BYTES], "little"), (len(data) - HEADER_BYTES) // FACET.itemsize
    if claimed != held and b"solid" in data[:80].replace(b"\0", b"").lower() and b"\0\0" not in data[:400]:
        return read_text(Lines(data, options))
    padding = data[HEADER_BYTES + check_count(claimed, "triangles", "its header") * FACET.itemsize :]
    if claimed > held or claimed < held and padding.strip(PADDING):
        raise Refusal(f"it claims {claimed:,} triangles and holds {max(held, 0):,}, so it is damaged or is not STL")
    with np.errstate(invalid="ignore"):
        corners = points_of(np.frombuffer(data, FACET, claimed, HEADER_BYTES)["corners"])
    return Scene([mesh_of("", corners)], notes=float32_note(corners))


def read_text(lines: Lines) -> Scene:
    scene, coordinates, name, in_facet = Scene(), array("d"), None, 0
    with lines.parsing():
        for words in lines:
            keyword = words[0].lower()
            if keyword == "solid" and name is None:
                name, coordinates = lines.rest(), array("d")
            elif name is None or keyword not in ("vertex", "facet", "outer", "endloop", "endfacet", "endsolid"):
                raise Refusal(f"{words[0][:40]!r} is out of place")
            elif keyword == "vertex":
                coordinates.extend(point(words, 1))
                in_facet += 1
            elif in_facet != 3 * (keyword == "endloop"):
                raise Refusal("a facet does not have three vertices")
            elif keyword == "endsolid":
                scene.meshes.append(mesh_of(name, points_of(coordinates)))
                name = None
            else:
                in_facet = 0
    if name is not None:
        raise lines.cut_short("endsolid")
    return scene


def mesh_of(name: str, corners: Points) -> Mesh:
    return Mesh.of_equal_faces(name, corners, np.arange(len(corners)).reshape(-1, 3))
