"""The Open Mining Format. `version1` and `version2` give elements, which `elements` turns into shapes."""

from pathlib import Path

import numpy as np

from ...options import Options
from ...report import library_reading
from ...shapes import Scene
from ...units import unit_in
from . import version1, version2


def read(file: Path, options: Options) -> Scene:
    scene, data = Scene(), file.read_bytes()
    with library_reading("OMF"), np.errstate(all="ignore"):
        project = (version1.Project if data.startswith(version1.MAGIC) else version2.Project)(data, scene, options)
        for element in project.elements():
            element.add_to(scene)
        scene.system, unit = project.system, unit_in(str(project.facts.get("units") or ""))
    scene.units = unit, unit
    scene.name_by_attribute()
    return scene
