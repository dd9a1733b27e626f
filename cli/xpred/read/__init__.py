"""
Files of shapes, by their extensions.

ezdxf reads DXF, rasterio grids, and pyarrow the arrays of OMF 2. The other readers are ours, since no well-kept library
keeps all of doubles, concave faces and separate objects in those formats, and names the line of a fault.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np

from ..fields import fields_of
from ..options import Options
from ..report import Refusal, about
from ..shapes import Cloud, Scene, points_of

READERS = {
    ".dxf": "dxf",
    ".obj": "obj",
    ".stl": "stl",
    ".ply": "ply",
    ".off": "off",
    **dict.fromkeys((".ts", ".tsurf", ".pl", ".vs", ".mx"), "gocad"),
    **dict.fromkeys((".dtm", ".str"), "surpac"),
    ".msh": "leapfrog",
    ".omf": "omf",
    **dict.fromkeys((".asc", ".tif", ".tiff"), "grid"),
}


def read_scene(file: Path, options: Options) -> Scene:
    """Every index in the result is in range, and every coordinate finite."""
    read: Callable[[Path, Options], Scene] = import_module(f"{__name__}.{READERS[file.suffix.lower()]}").read
    with about(file):
        if file.stat().st_size == 0:
            raise Refusal("it is empty")
        return checked(read(file, options), file)


def checked(scene: Scene, file: Path) -> Scene:
    def named(name: str) -> str:
        return name.replace("\0", "").strip() or file.stem.encode(errors="replace").decode()

    scene.meshes = [mesh for mesh in scene.meshes if len(mesh.sizes)]
    scene.strings = [strings for strings in scene.strings if strings.lines]
    for shape in scene.objects:
        shape.name = named(shape.name)
        shape.check()
    fields = fields_of([{"name": named(spot.name), **spot.attributes} for spot in scene.spots], ["geom"])
    scene.clouds.append(Cloud("", points_of([spot.point for spot in scene.spots]), fields))
    scene.clouds, scene.spots = [cloud for cloud in scene.clouds if len(cloud.centres)], []
    for cloud in scene.clouds:
        cloud.name = named(cloud.name)
        if not np.isfinite(cloud.centres).all():
            raise Refusal("a point has a coordinate that is not a finite number", cloud.name)
        if cloud.sizes is not None and not (np.isfinite(cloud.sizes) & (cloud.sizes > 0)).all():
            raise Refusal("a block has a size that is not positive", cloud.name)
    return scene
