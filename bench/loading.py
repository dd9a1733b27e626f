"""Writes one closed mesh as DXF and as PLY, and times the commands that load and export it."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import OUTPUT, Runner, Timing, psql
from numpy.typing import NDArray

RING = 500  # vertices
FACE = "0\n3DFACE\n8\nore\n" + "".join(f"{axis}{corner}\n%.4f\n" for corner in range(4) for axis in (1, 2, 3))
PLY = """ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty double x\nproperty double y\nproperty double z
element face {}\nproperty list uchar int vertex_indices\nend_header\n"""


def torus(triangles: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    rings = triangles // (2 * RING)
    u, v = np.meshgrid(*(np.arange(n) * 2 * np.pi / n for n in (rings, RING)), indexing="ij")
    radius = rings / 4 + 60 + 50 * np.cos(v)
    points = np.stack([5e5 + radius * np.cos(u), 7e6 + radius * np.sin(u), 50 * np.sin(v)], axis=-1)
    a = np.arange(rings * RING).reshape(rings, RING)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    return points.reshape(-1, 3).round(4), np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def written(triangles: int, suffix: str) -> Path:
    (vertices, faces), file = torus(triangles), OUTPUT / f"torus{triangles}.{suffix}"
    with file.open("wb") as out:
        if suffix == "ply":
            records = np.empty(len(faces), [("size", "u1"), ("corners", "<i4", 3)])
            records["size"], records["corners"] = 3, faces
            out.write(PLY.format(len(vertices), len(faces)).encode() + vertices.tobytes() + records.tobytes())
            return file
        out.write(b"0\nSECTION\n2\nENTITIES\n")
        for some in np.array_split(faces[:, [0, 1, 2, 2]], 100):
            out.write((FACE * len(some) % tuple(vertices[some].ravel().tolist())).encode())
        out.write(b"0\nENDSEC\n0\nEOF\n")
    return file


def timed(*command: str | Path) -> Timing:
    """The whole command, with its peak memory."""
    start, peak = time.perf_counter(), OUTPUT / "peak"
    subprocess.run(["time", "-f%M", "-o", peak, *command], stdout=subprocess.DEVNULL, check=True)
    return Timing(time.perf_counter() - start, [], {"megabytes": int(peak.read_text()) / 1024})


def loader(*command: str | Path) -> Runner:
    """Into a new table. Its answer is the number of triangles there."""

    def run() -> Timing:
        psql("-c", "SET client_min_messages = warning; DROP TABLE IF EXISTS loaded")
        timing, triangles = timed(*command), psql("-c", "SELECT sum(ST_NPoints(geom)) / 4 FROM loaded")
        return Timing(timing.seconds, triangles.split(), timing.stats)

    return run


def xpred_import(file: Path) -> Runner:
    return loader(Path(sys.executable).with_name("xpred"), "import", file, "--table", "loaded")


def xpred_export(suffix: str) -> Runner:
    """Of what was last loaded."""

    def run() -> Timing:
        with TemporaryDirectory(dir=OUTPUT) as folder:
            return timed(Path(sys.executable).with_name("xpred"), "export", "loaded", f"{folder}/out.{suffix}")

    return run


def ogr2ogr(file: Path) -> Runner:
    """With COPY, and with no index to build."""
    options = "-nln loaded -dim XYZ -lco GEOMETRY_NAME=geom -lco SPATIAL_INDEX=NONE --config PG_USE_COPY YES"
    quiet = "--config CPL_LOG /dev/null"  # its reader warns of each face, before it closes the ring itself
    return loader("ogr2ogr", "-f", "PostgreSQL", "PG:", file, *options.split(), *quiet.split())
