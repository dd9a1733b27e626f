"""
Wireframe files, by their extensions.

ezdxf reads DXF, and pyarrow the arrays of OMF 2. The other readers are ours, since no well-kept library keeps all of
doubles, concave faces and separate objects in those formats, and names the line of a fault.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from ..report import Refusal, about
from ..shapes import Scene

READERS = {
    ".dxf": "dxf",
    ".obj": "obj",
    ".stl": "stl",
    ".ply": "ply",
    ".off": "off",
    ".ts": "gocad",
    ".tsurf": "gocad",
    ".pl": "gocad",
    ".mx": "gocad",
    ".dtm": "surpac",
    ".str": "surpac",
    ".msh": "leapfrog",
    ".omf": "omf",
}


def read_wireframes(file: Path) -> Scene:
    """Every index in the result is in range, and every coordinate finite."""
    read: Callable[[Path], Scene] = import_module(f"{__name__}.{READERS[file.suffix.lower()]}").read
    with about(file):
        if file.stat().st_size == 0:
            raise Refusal("it is empty")
        return checked(read(file), file)


def checked(scene: Scene, file: Path) -> Scene:
    scene.meshes = [mesh for mesh in scene.meshes if len(mesh.sizes)]
    scene.strings = [strings for strings in scene.strings if strings.lines]
    for shape in scene.objects:
        shape.name = shape.name.replace("\0", "").strip() or file.stem
        shape.check()
    return scene
