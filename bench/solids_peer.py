"""Manifold as a peer. Usage: solids_peer.py difference|differences|union|slice FILE...

Each file has a TIN in each line, as hexadecimal WKB. It prints the seconds, and then the volume and area of the result,
or for slices at each bench their area, or for the differences of two solids both ways round their volumes.
Building from arrays in memory is timed, and reading and welding are not.
"""

import sys
import time
from pathlib import Path

import numpy as np
from manifold3d import Manifold, Mesh64, OpType
from numpy.typing import NDArray

BENCHES = range(-905, -104, 10)
TIN_HEADER = 9
TRIANGLE = np.dtype([("header", "V13"), ("ring", "<f8", (4, 3))])

Arrays = tuple[NDArray[np.float64], NDArray[np.uint64]]


def arrays_of(line: str) -> Arrays:
    """Vertices, and triangles that turn outward."""
    corners = np.frombuffer(bytes.fromhex(line), TRIANGLE, offset=TIN_HEADER)["ring"][:, :3]
    vertices, indices = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    way = 1 if np.linalg.det(corners - corners[0, 0]).sum() > 0 else -1
    return vertices, np.ascontiguousarray(indices.reshape(-1, 3)[:, ::way], np.uint64)


def main(operation: str, *files: str) -> None:
    tables = [[arrays_of(line) for line in Path(file).read_text().split()] for file in files]
    start = time.perf_counter()
    solids = [[Manifold(Mesh64(*arrays)) for arrays in table] for table in tables]
    if operation == "slice":
        area = sum(solid.slice(level).area() for solid in solids[0] for level in BENCHES)
        print(time.perf_counter() - start, area)
        return
    if operation == "differences":
        [a], [b] = solids
        volumes = (a - b).volume(), (b - a).volume()
        print(time.perf_counter() - start, *volumes)
        return
    if operation == "union":
        results = [Manifold.batch_boolean(solids[0], OpType.Add)]
    else:
        results = [a - b for a, b in zip(*solids, strict=True)]
    for result in results:
        result.num_tri()
    seconds = time.perf_counter() - start
    print(seconds, sum(result.volume() for result in results), sum(result.surface_area() for result in results))


if __name__ == "__main__":
    main(*sys.argv[1:])
