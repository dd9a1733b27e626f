"""Elevation grids, ESRI's text and GeoTIFF, through rasterio. Each cell's centre is a vertex of one sheet."""

import warnings
from pathlib import Path

import numpy as np
import rasterio

from ..fields import is_code
from ..limits import check_count
from ..options import Options
from ..report import Refusal, library_reading
from ..shapes import Mesh, Scene, grid_triangles
from ..units import unit_in

SURE_CODES_BELOW = -9000  # no mine is that deep


def read(file: Path, options: Options) -> Scene:
    """Only the one driver is tried, since others would follow a file's references to other files and hosts."""
    is_text = file.suffix.lower() == ".asc"
    driver, name = ("AAIGrid", "an ESRI grid") if is_text else ("GTiff", "a GeoTIFF")
    with library_reading(name), warnings.catch_warnings(), rasterio.Env(AAIGRID_DATATYPE="Float64"):
        warnings.simplefilter("ignore")
        with rasterio.open(file.resolve(), driver=driver) as grid:
            if grid.count != 1 or grid.colorinterp[0].name == "palette":
                raise Refusal("it is a picture or has several bands, and an elevation grid has one band of heights")
            if grid.transform.is_identity:
                raise Refusal("it does not say where it lies; save it as a GeoTIFF, or with its world file")
            check_count(grid.width * grid.height, "cells")
            cells = grid.read(1, masked=True).astype(np.float64).filled(np.nan)
            cells[is_code(cells) & (cells < SURE_CODES_BELOW)] = np.nan
            rows, columns = np.indices(cells.shape) + 0.5
            (a, b, c, d, e, f), z = grid.transform[:6], cells * grid.scales[0] + grid.offsets[0]
            scene = Scene(system=grid.crs.to_wkt() if grid.crs else "", units=(None, unit_in(grid.units[0] or "")))
    vertices = np.stack([a * columns + b * rows + c, d * columns + e * rows + f, z], axis=-1).reshape(-1, 3)
    triangles = grid_triangles(np.isfinite(z))
    scene.meshes.append(Mesh.of_equal_faces("", vertices, triangles if a * e > b * d else triangles[:, ::-1]))
    is_used = np.bincount(triangles.ravel(), minlength=z.size) > 0
    scene.skipped["cell with no value"] = int((~np.isfinite(z)).sum())
    scene.skipped["cell with too few neighbours for a triangle"] = int((np.isfinite(z).ravel() & ~is_used).sum())
    return scene
