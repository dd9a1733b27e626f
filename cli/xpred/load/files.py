"""xpred import: sorts what the files hold into wireframes, strings, blocks and points, which have a table each."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from ..fields import Field
from ..options import Options
from ..read import READERS, read_scene
from ..report import Refusal, about
from ..shapes import Cloud
from ..tables.cells import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from ..tables.roles import POINTS, TRIANGLES
from ..tables.table import Table, say_unread_sheets
from . import datamine
from .coordinates import srid_for
from .points import clouds_of, load_clouds
from .scenes import Scenes, drop_codes, place, report, stated_srid
from .target import Target
from .wireframes import WireframeLoad, load_strings

SUFFIXES = (*READERS, *TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
ADVICE = {
    ".dwg": "DWG is not read, so save it as DXF",
    ".dm": "save Datamine's binary table as CSV",
    ".xls": "save it as xlsx",
}
GEOMETRIES = {"_blocks": "TINZ", "_points": "PointZ"}


def import_files(target: Target, files: Sequence[Path], options: Options) -> list[str]:
    target.check_free()
    for file in files:
        with about(file):
            file.open("rb").close()
            if (suffix := file.suffix.lower()) not in SUFFIXES:
                raise Refusal(
                    f"its extension is none of {' '.join(SUFFIXES)}" + f"; {ADVICE.get(suffix)}" * (suffix in ADVICE)
                )
    tables = [Table(file, options, POINTS, TRIANGLES) for file in files if file.suffix.lower() not in READERS]
    say_unread_sheets(tables)
    pairs = [(table, datamine.points_for(table, tables)) for table in tables if table.header.kind is TRIANGLES]
    options.check_used("--column", "--sheet")
    points = [table for table in tables if not any(table is paired for pair in pairs for paired in pair)]
    if len(points) == len(files):
        srid = srid_for(target, options.srid)
        clouds = clouds_of(target.connection, points, srid)
        if len({cloud.sizes is None for cloud in clouds}) > 1:
            raise Refusal("points and blocks need a table each, so load them in turn")
        options.check_used()
        return [load_clouds(target, clouds, srid)]
    if points:
        raise Refusal("points and wireframes need a table each, so load them in turn", file=points[0].file)
    scenes = [(file, read_scene(file, options)) for file in files if file.suffix.lower() in READERS]
    return load_scenes(target, scenes + [(pair[0].file, datamine.scene_of(*pair)) for pair in pairs], options)


def load_scenes(target: Target, scenes: Scenes, options: Options) -> list[str]:
    """The table itself takes the first there is of wireframes or strings, blocks and points."""
    stated = [stated_srid(file, scene, options) for file, scene in scenes]
    srid = srid_for(target, options.srid, None if options.from_srid else next(filter(None, stated), None))
    place(target.connection, scenes, stated, srid, options)
    for file, scene in scenes:
        drop_codes(scene, options)
        report(file, scene)
    names = [file.name.encode(errors="replace").decode() for file, _ in scenes]
    meshes, strings, clouds = [], [], dict[str, list[Cloud]](_blocks=[], _points=[])
    for name, (_, scene) in zip(names, scenes, strict=True):
        meshes += [(name, mesh) for mesh in scene.meshes]
        strings += [(name, each) for each in scene.strings]
        for cloud in scene.clouds:
            clouds["_points" if cloud.sizes is None else "_blocks"].append(labelled(cloud, name))
    options.use(*["--repair"] * bool(meshes))
    options.check_used()

    present = target.columns().get("geom", "") if target.mode == "append" else ""
    own = "" if meshes or strings or "GeometryZ" in present else next(s for s in GEOMETRIES if clouds[s])
    own = next((suffix for suffix, kind in GEOMETRIES.items() if own and kind in present), own)
    summary = WireframeLoad(target, srid, options).run(meshes) if meshes or strings else []
    for suffix, content in {"_strings": strings, **clouds}.items():
        table = target if suffix == own else target.with_suffix(suffix)
        if table.beside and table.mode != "create" and table.columns():
            if content and not table.is_still_beside():
                raise Refusal(f"the table {table} is not from a load of {target}, so it is left alone; rename it")
            if not content and table.mode == "replace" and table.is_still_beside():
                table.empty()  # or the old strings would stay beside the new wireframes
        if content:
            summary.append(
                load_strings(table, strings, srid) if content is strings else load_clouds(table, clouds[suffix], srid)
            )
    return summary


def labelled(cloud: Cloud, file: str) -> Cloud:
    """Its own attributes of those names come first."""
    labels = {"name": cloud.name, "file": file}.items()
    own = {field.name for field in cloud.fields}
    cloud.fields[:0] = [Field(name, pa.repeat(text, len(cloud.centres))) for name, text in labels if name not in own]
    return cloud
