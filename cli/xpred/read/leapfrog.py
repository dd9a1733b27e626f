"""Leapfrog's MSH: a text index of arrays, and then those arrays, little-endian."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from ..limits import check_count
from ..options import Options
from ..report import Refusal
from ..shapes import Mesh, Scene

ENTRY = re.compile(rb"(\w+) +(Integer|Double) +(\d{1,3}) +(\d{1,20})")
TYPES = {b"Integer": "<i4", b"Double": "<f8"}
MARKER_BYTES = 12


def read(file: Path, options: Options) -> Scene:
    data = file.read_bytes()
    if not data.startswith(b"%ARANZ-1.0"):
        raise Refusal("it does not start with %ARANZ-1.0, as Leapfrog's meshes do; Gmsh's .msh is not read", 1)
    header = re.search(rb"\[index\](.*?)\[binary\]", data[: 1 << 16], re.DOTALL)
    if not header:
        raise Refusal("it has no [index] and [binary], so it is cut short or damaged")
    arrays, at = {}, header.end() + MARKER_BYTES
    for text in filter(None, map(bytes.strip, header[1].split(b";"))):
        if not (entry := ENTRY.fullmatch(text)):
            raise Refusal(f"{text[:80].decode('latin-1')!r} is no array that is known", "its index")
        name, kind, width = entry[1].decode(), np.dtype(TYPES[entry[2]]), int(entry[3])
        count = check_count(int(entry[4]), f"of {name}", "its index")
        if at + count * width * kind.itemsize > len(data):
            raise Refusal(f"it ends before its last {name}, so it is cut short", f"byte {len(data):,}")
        arrays[name, entry[2], width] = np.frombuffer(data, kind, count * width, at).reshape(count, width)
        at += count * width * kind.itemsize
    vertices, triangles = arrays.pop(("Location", b"Double", 3), None), arrays.pop(("Tri", b"Integer", 3), None)
    if vertices is None or triangles is None:
        raise Refusal("it lacks Tri or Location", "its index")
    return Scene(
        [Mesh.of_equal_faces("", vertices, triangles)], skipped=Counter(f"array {name}" for name, _, _ in arrays)
    )
