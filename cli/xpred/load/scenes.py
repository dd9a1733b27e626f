"""Takes what a wireframe file or a grid holds into the new table's coordinate system and unit, by what the file states."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..database import Connection
from ..fields import floats, lone_codes
from ..options import Options
from ..report import Refusal, count, say, some
from ..shapes import Points, Scene
from .coordinates import parsed, projected
from .lengths import Length, settle

Scenes = Sequence[tuple[Path, Scene]]


def stated_srid(file: Path, scene: Scene, options: Options) -> int | None:
    """Only a system with an EPSG code has one."""
    if not scene.system or options.from_srid is not None:
        return options.from_srid
    from pyproj.exceptions import CRSError

    try:
        system = parsed(scene.system)
    except CRSError:
        scene.notes.append(f"its coordinate system {scene.system[:60]!r} is not known, so it is loaded as it is")
        return None
    code = (system.sub_crs_list or [system])[0].to_epsg(min_confidence=50)
    if code is None and system.is_geographic:
        raise Refusal(f"it is in degrees of {system.name}; give its SRID with --from-srid", file=file)
    if code is None:
        scene.notes.append(f"its coordinate system {system.name!r} has no SRID, so it is loaded as it is (--from-srid)")
    return code


def place(connection: Connection, scenes: Scenes, stated: Sequence[int | None], srid: int, options: Options) -> None:
    """--srid 0 sets a file's own projected system aside. Another is projected to only if that is asked for."""
    sources, lengths = [], []
    for (file, scene), own in zip(scenes, stated, strict=True):
        is_own = own and options.from_srid is None and not parsed(f"EPSG:{own}").is_geographic
        if is_own and own != srid and options.srid != 0:
            advice = f"give --from-srid {own} to project it, or --from-srid 0 to take its coordinates as they are"
            raise Refusal(f"it is in SRID {own}, and the table in {srid}; {advice}", file=file)
        sources.append(srid if is_own else own or srid)
        plan, height = scene.units
        lengths.append(Length(file, "the plan", "plan", plan or (None if own else options.units), sources[-1]))
        lengths.append(Length(file, "the elevation", "height", height))
    settle(connection, lengths, srid, options)
    for (file, scene), source, plan_length, height_length in zip(
        scenes, sources, lengths[::2], lengths[1::2], strict=True
    ):
        scale = np.array([plan_length.scale, plan_length.scale, height_length.scale])
        if source != srid or (scale != 1).any():
            move(connection, file, scene, scale, source, srid)


def move(connection: Connection, file: Path, scene: Scene, scale: Points, source: int, srid: int) -> None:
    def moved(points: Points) -> Points:
        points = points * scale
        if source != srid:
            xy = points[:, 0], points[:, 1]
            points[:, 0], points[:, 1] = projected(
                connection, xy, source, srid, lambda _, cause: Refusal(cause, file=file)
            )
        return points

    shared = {id(mesh.vertices): mesh.vertices for mesh in scene.meshes}
    shared = {key: moved(vertices) for key, vertices in shared.items()}
    for mesh in scene.meshes:
        mesh.vertices = shared[id(mesh.vertices)]
    for strings in scene.strings:
        strings.lines = [moved(line) for line in strings.lines]
    for cloud in scene.clouds:
        if cloud.sizes is not None and source != srid:
            raise Refusal("its blocks would not be blocks in another SRID; load them in their own", file=file)
        cloud.centres, cloud.sizes = moved(cloud.centres), None if cloud.sizes is None else cloud.sizes * scale
    scene.notes += [f"projected from SRID {source} (--from-srid) to {srid}"] * (source != srid)


def drop_codes(scene: Scene, options: Options) -> None:
    for cloud in scene.clouds:
        options.use(*["--negative"] * (options.negative == "keep"))
        for position, field in enumerate(cloud.fields):
            values = field.values.to_numpy(zero_copy_only=False) if field.type == "double precision" else np.empty(0)
            if options.negative != "keep" and (codes := lone_codes(values)).any():
                cloud.fields[position] = floats(field.name, np.where(codes, np.nan, values))
                scene.notes.append(
                    f"NULL for {count(int(codes.sum()), 'code')} like {values[codes][0]:g} in {field.name} (--negative keep)"
                )


def report(file: Path, scene: Scene) -> None:
    skipped = [f"{number:,} × {what}" for what, number in (+scene.skipped).items()]
    if not (scene.objects or scene.clouds):
        raise Refusal("it has no faces, polylines or points" + f", only {some(skipped)}" * bool(skipped), file=file)
    for note in scene.notes + ["skipped " + ", ".join(skipped)] * bool(skipped):
        say(f"{file.name}: {note}")
