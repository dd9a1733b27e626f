"""PostGIS's binary geometry, little-endian and with Z, from arrays."""

import struct

import numpy as np
from numpy.typing import NDArray

from .shapes import Mesh, Points, Strings

LINESTRING, POLYGON, MULTILINESTRING, POLYHEDRALSURFACE, TIN, TRIANGLE = 2, 3, 5, 15, 16, 17
HAS_Z, HAS_SRID = 0x80000000, 0x20000000
BATCH = 4096  # faces, whose points stay in the cache between being gathered and being stored


def ring_record(size: int) -> np.dtype[np.void]:
    """A polygon of one ring."""
    return np.dtype([("head", "V13"), ("points", "<f8", (size + 1, 3))])


def head(kind: int, srid: int, count: int) -> bytes:
    return struct.pack("<BIiI", 1, kind | HAS_Z | HAS_SRID, srid, count)


def face_records(kind: int, vertices: Points, faces: NDArray[np.int64]) -> NDArray[np.void]:
    size = faces.shape[1]
    records = np.empty(len(faces), ring_record(size))
    records["head"] = np.void(struct.pack("<BIII", 1, kind | HAS_Z, 1, size + 1))
    rings = [*range(size), 0]
    for start in range(0, len(faces), BATCH):
        records["points"][start : start + BATCH] = vertices.take(faces[start : start + BATCH, rings], axis=0)
    return records


def of_mesh(mesh: Mesh, srid: int) -> bytes:
    """A TIN if it is all triangles. The faces keep their order, so that a part's number is its number in the file."""
    if (mesh.sizes == 3).all():
        records = face_records(TRIANGLE, mesh.vertices, mesh.corners.reshape(-1, 3))
        return b"".join([head(TIN, srid, len(records)), records.view(np.uint8).data])
    starts = np.cumsum(mesh.sizes) - mesh.sizes
    by_size = {}
    for size in np.unique(mesh.sizes).tolist():
        records = face_records(POLYGON, mesh.vertices, mesh.corners[starts[mesh.sizes == size, None] + np.arange(size)])
        by_size[size] = iter(records.view(f"V{records.itemsize}").tolist())
    return b"".join([head(POLYHEDRALSURFACE, srid, len(starts)), *(next(by_size[s]) for s in mesh.sizes.tolist())])


def of_strings(strings: Strings, srid: int) -> bytes:
    points = [line.astype("<f8").tobytes() for line in strings.lines]
    if len(points) == 1:
        return head(LINESTRING, srid, len(strings.lines[0])) + points[0]
    lines = (struct.pack("<BII", 1, LINESTRING | HAS_Z, len(line) // 24) + line for line in points)
    return head(MULTILINESTRING, srid, len(points)) + b"".join(lines)
