"""Datamine's wireframes: a table of points with ids, and one of triangles that name those."""

import numpy as np

from ..read import checked
from ..report import Refusal
from ..shapes import Mesh, Scene, first, groups_of
from ..tables.columns import Columns
from ..tables.numbers import Numbers
from ..tables.roles import POINTS, TRIANGLES
from ..tables.table import Table


def points_for(triangles: Table, tables: list[Table]) -> Table:
    """Datamine names the two NAMEtr and NAMEpt. Otherwise there must be no choice."""
    file, stem = triangles.file, triangles.file.stem.lower()
    partner = "pt".join(stem.rsplit("tr", 1)) if "tr" in stem else None
    given = [table for table in tables if table.header.kind is POINTS and "pid" in table.roles]
    named = [table for table in given if table.file.stem.lower() == partner]
    if named or len(given) == 1:
        return min(named or given, key=lambda table: table.file.parent != file.parent)
    for other in sorted(file.parent.iterdir()):
        is_partner = other.stem.lower() == partner and other.suffix == file.suffix
        if is_partner and "pid" in (table := Table(other, triangles.options, POINTS)).roles:
            return table
    raise Refusal("these triangles need their table of PID, XP, YP and ZP, named as NAMEpt is to NAMEtr", file=file)


def scene_of(triangles: Table, points: Table) -> Scene:
    """Each GROUP and SURFACE is an object."""
    of_points, of_triangles = Numbers(points), Numbers(triangles)
    ids, vertices = of_points.of_role("pid"), np.column_stack([of_points.of_role(axis) for axis in "xyz"])
    order = np.argsort(ids, kind="stable")
    is_repeat = (np.diff(ids[order]) == 0) & np.diff(vertices[order], axis=0).any(axis=1)
    if (row := first(is_repeat)) is not None:
        raise points.refusal(order[row + 1], f"its PID is also that of line {points.lines[order[row]]}")
    named = np.column_stack([of_triangles.of_role(role) for role in TRIANGLES.required])
    if (corner := first(~np.isin(named, ids).ravel())) is not None:
        raise triangles.refusal(corner // 3, f"PID {named.flat[corner]:.0f} is not in {points.file.name}")
    faces = order[np.searchsorted(ids[order], named)]

    labels = [triangles.cells[triangles.roles[role]] for role in TRIANGLES.optional if role in triangles.roles]
    codes = [np.asarray(cells.dictionary_encode().indices, np.int64) for cells in labels]
    groups = list(groups_of(sum((code << 32 * i for i, code in enumerate(codes)), np.zeros(len(faces), np.int64))))
    name = triangles.file.stem
    meshes = [
        Mesh.of_equal_faces(
            f"{name} {'.'.join(cells[group[0]].as_py() for cells in labels)}" if groups[1:] else name,
            vertices,
            faces[group],
        )
        for group in groups
    ]
    scene = Scene(meshes)
    for table, numbers in ((points, of_points), (triangles, of_triangles)):
        table.say_roles()
        Columns(numbers).say_rules()
        others = [heading for column, heading in enumerate(table.header.headings) if column not in table.roles.values()]
        scene.skipped.update(f"column {heading} of {table.file.name}" for heading in others)
    scene.units = points.unit("x"), points.unit("z")
    return checked(scene, triangles.file)
