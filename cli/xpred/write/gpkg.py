"""GeoPackage, through pyogrio, with faces as polygons."""

import shutil
import struct
import warnings
from contextlib import closing
from pathlib import Path

import apsw
import numpy as np
import pyogrio

from ..fields import distinct
from ..report import Refusal, some
from .features import Features
from .features import fetch as fetch
from .output import Output
from .wkb import HEAD, RING_HEAD, TIN, as_simple, coordinates_of, head_of

LARGE_FROM = 1 << 24  # bytes of a TIN


def write(layers: list[Features], output: Output) -> None:
    names = distinct(each.source.name.replace('"', "") for each in layers)
    if others := [name for name in layers_in(output.path) if name not in names]:
        raise Refusal(f"it would lose its layer {some(others)}; choose another name, or remove the file first")
    for name, features in zip(names, layers, strict=True):
        large = {row: file for row in range(features.row_count) if (file := put_by(features, row, output))}
        features.make_simple()
        geometry = write_layer(name, features, output)
        with closing(apsw.Connection(str(output.draft()))) as database:
            database.config(apsw.SQLITE_DBCONFIG_ENABLE_TRIGGER, 0)  # the spatial index is right as it is
            for row, file in large.items():
                put_back(database, (name, geometry, row + 1), len(features.geometries[row] or b""), file)


def layers_in(file: Path) -> list[str]:
    """None if it is missing, or is no GeoPackage."""
    try:
        with closing(apsw.Connection(str(file), flags=apsw.SQLITE_OPEN_READONLY)) as database:
            return [str(name) for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    except (apsw.CantOpenError, apsw.NotADBError, apsw.SQLError):
        return []


def put_by(features: Features, row: int, output: Output) -> Path | None:
    """GDAL would take five times a TIN's size. So a large one waits in a file, while GDAL gets a triangle with its box."""
    wkb = features.geometries[row]
    if not wkb or len(wkb) < LARGE_FROM or head_of(wkb, 0)[0] != TIN:
        return None
    rings = coordinates_of(memoryview(wkb)[HEAD:], TIN, head_of(wkb, 0)[1])
    low, high = rings.min(axis=0).min(axis=0), rings.max(axis=0).max(axis=0)
    heads = [wkb[: HEAD - 4], struct.pack("<I", 1), wkb[HEAD : HEAD + RING_HEAD]]
    features.geometries[row] = b"".join([*heads, np.array([low, high, high, low], "<f8").tobytes()])
    (file := output.folder / str(row)).write_bytes(as_simple(wkb))
    return file


def put_back(database: apsw.Connection, cell: tuple[str, str, int], stand_in_bytes: int, file: Path) -> None:
    """The cell, of a table, a column and a row, is a header and then the WKB."""
    with database:
        with database.blob_open("main", *cell, False) as blob:
            header = blob.read()[:-stand_in_bytes]
        query = f'UPDATE "{cell[0]}" SET "{cell[1]}" = zeroblob(?) WHERE _rowid_ = ?'
        database.execute(query, (len(header) + file.stat().st_size, cell[2]))
        with database.blob_open("main", *cell, True) as blob, file.open("rb") as wkb:
            blob.write(header)
            shutil.copyfileobj(wkb, blob)
    file.unlink()


def write_layer(name: str, features: Features, output: Output) -> str:
    """Returns the name of its geometry. Version 1.3 opens with no warning in the GDAL of older systems."""
    types, has_geometry = features.types(), features.source.geometry is not None
    geometry, number = distinct(["geom", "fid"], features.source.table.column_names)
    kind, dimensions = types[0] if len(types) == 1 else ("Unknown", "")
    measured = {"M": "Measured LineString", "ZM": "Measured 3D LineString"} if kind == "LineString" else {}
    declared = {"": kind, "Z": f"{kind} Z", **measured}.get(dimensions, "Unknown")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that there is no coordinate system, as on a mine grid
        try:
            pyogrio.write_arrow(
                features.reader(geometry),
                output.draft(),
                layer=name,
                driver="GPKG",
                geometry_name=geometry if has_geometry else None,
                geometry_type=declared if has_geometry else None,
                crs=output.system or None,
                dataset_options={"VERSION": "1.3"},
                layer_options={"FID": number, "GEOMETRY_NAME": geometry},
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise Refusal(str(error), name) from error
    return geometry
