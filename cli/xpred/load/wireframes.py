"""Loads meshes and polylines, and says what state each mesh is in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import psycopg
import pyarrow as pa
from psycopg.sql import SQL

from .. import ewkb
from ..database import Columns, cause_of, copy_rows, one
from ..fields import Field, fields_of
from ..options import Options
from ..report import count, progress
from ..shapes import Mesh, Strings
from .replacement import SERIAL_KEY
from .target import Target

MOST_CORNERS = 6_000_000  # in a row, so that it is checked within the default xpred.memory_limit
ROW = ("id", "name", "file", "geom")
IDENTITIES = (["name"], ["geom"], ["name", "file"], ["name", "geom"])
DEFECTS = {
    "open_edge": ("open edge", ""),
    "self_intersection": ("pair of faces that cross", "pairs of faces that cross"),
    "duplicate_face": ("duplicate face", ""),
    "flipped_edge": ("edge between flipped faces", "edges between flipped faces"),
    "nonmanifold_edge": ("edge of over two faces", "edges of over two faces"),
    "degenerate_face": ("face with no area", "faces with no area"),
}
DAMAGE = {"self_intersection", "duplicate_face", "flipped_edge"}


@dataclass
class Loaded:
    id: int
    name: str
    triangles: int
    defects: dict[str, int] = field(default_factory=dict)
    volume: float | None = None  # if it is a solid, or has only gaps small enough to be capped
    remark: str = ""

    @property
    def state(self) -> str:
        if DAMAGE & self.defects.keys():
            return "damaged"
        return "open" if "open_edge" in self.defects else "closed" if self.volume else "damaged"

    def __str__(self) -> str:
        facts = [self.state, count(self.triangles, "triangle")]
        if self.volume is None:
            facts.append("no volume")
        else:
            facts.append(f"volume {self.volume:,.10g}" + " with its gaps capped" * ("open_edge" in self.defects))
        facts += [count(self.defects[key], *words) for key, words in DEFECTS.items() if key in self.defects]
        return ", ".join(facts)


def prepare(
    target: Target, objects: Sequence[tuple[str, Mesh | Strings]], srid: int
) -> tuple[Columns, list[tuple[Any, ...]]]:
    """Each object comes with its file's name. Returns the columns to copy, with geom last, and the others' values."""
    names = Field("name", pa.array([shape.name for _, shape in objects], pa.string()))
    files = Field("file", pa.array([file for file, _ in objects], pa.string()))
    attributes = fields_of([shape.attributes for _, shape in objects], ROW)
    columns = [("id", SERIAL_KEY), ("name", "text"), ("file", "text"), ("geom", f"geometry(GeometryZ, {srid})")]
    target.prepare(columns + [(each.name, each.type) for each in attributes], IDENTITIES)
    fields = target.fit([names, files, *attributes])
    rows = list(zip(*(each.values.to_pylist() for each in fields), strict=True))
    return [*((each.name, each.type) for each in fields), ("geom", "geometry")], rows


def load_strings(target: Target, objects: Sequence[tuple[str, Strings]], srid: int) -> str:
    columns, values = prepare(target, objects, srid)
    rows = ((*row, ewkb.of_strings(strings, srid)) for row, (_, strings) in zip(values, objects, strict=True))
    copy_rows(target.connection, target.sql, columns, rows)
    target.finish()
    return f"loaded {count(len(objects), 'string')} into {target}"


class WireframeLoad:
    def __init__(self, target: Target, srid: int, options: Options) -> None:
        self.target, self.connection, self.srid = target, target.connection, srid
        self.tolerance = options.tolerance or 0.0 if options.repair else None
        self.needs_repair = False

    def run(self, meshes: Sequence[tuple[str, Mesh]]) -> list[str]:
        (columns, rows), summary = prepare(self.target, meshes, self.srid), []
        with progress("loading", sum(mesh.triangle_count for _, mesh in meshes), "faces") as bar:
            for row, (_, mesh) in zip(rows, meshes, strict=True):
                summary += [f"  {line}" for line in self.add(columns, row, mesh)]
                bar.update(mesh.triangle_count)
        self.target.finish()
        if self.needs_repair and self.tolerance is None:
            summary.append("--repair would mend the damaged ones")
        return [*summary, f"loaded {count(len(meshes), 'wireframe')} into {self.target}"]

    def add(self, columns: Columns, row: tuple[Any, ...], mesh: Mesh) -> Iterator[str]:
        pieces = [self.insert(columns, row, piece) for piece in mesh.split(MOST_CORNERS)]
        if len(pieces) > 1:
            yield (
                f"{pieces[0].id} to {pieces[-1].id} {mesh.name}: not checked, {count(mesh.triangle_count, 'triangle')}, "
                "too many for one row; join its rows with b_key => 'name'"
            )
            return
        [loaded] = pieces
        try:
            with self.connection.transaction():
                self.examine(loaded)
        except psycopg.errors.ConfigurationLimitExceeded as error:
            yield f"{loaded.id} {loaded.name}: not checked: {cause_of(error)}"
            return
        before = str(loaded)
        self.needs_repair |= loaded.state == "damaged" and self.is_solid(loaded)
        outcome = self.repair(loaded) if self.tolerance is not None and loaded.state != "closed" else ""
        yield f"{loaded.id} {loaded.name}: {before}{outcome}"

    def insert(self, columns: Columns, row: tuple[Any, ...], mesh: Mesh) -> Loaded:
        query = SQL("SELECT coalesce(nextval(pg_get_serial_sequence({}, 'id')), (SELECT max(id) + 1 FROM {}), 1)")
        row_id = one(self.connection, query.format(self.target.sql.as_string(self.connection), self.target.sql))
        copy_rows(
            self.connection,
            self.target.sql,
            [("id", "int8"), *columns],
            [(row_id, *row, ewkb.of_mesh(mesh, self.srid))],
        )
        return Loaded(row_id, mesh.name, mesh.triangle_count)

    def examine(self, loaded: Loaded) -> None:
        query = SQL("SELECT problem, count(*) FROM {}, xpred_check(geom) c WHERE id = {} GROUP BY 1")
        loaded.defects = dict(self.connection.execute(query.format(self.target.sql, loaded.id)).fetchall())
        try:
            with self.connection.transaction():
                query = SQL("SELECT (xpred_mass(geom)).volume FROM {} WHERE id = {}")
                loaded.volume = one(self.connection, query.format(self.target.sql, loaded.id))
        except psycopg.DataError:
            loaded.volume = None

    @staticmethod
    def is_solid(loaded: Loaded) -> bool:
        return loaded.volume is not None or "open_edge" not in loaded.defects

    def repair(self, loaded: Loaded) -> str:
        """A sheet is not damaged by being open. It is left as it is, as is anything of which a repair leaves nothing."""
        if not self.is_solid(loaded) and not self.tolerance:
            return "; left as it is, a sheet (--tolerance welds faces that do not share their corners)"
        query = SQL("""
            UPDATE {table} SET geom = mended
            FROM (SELECT xpred_repair(geom, {tolerance}) FROM {table} WHERE id = {id} OFFSET 0) r(mended)
            WHERE id = {id} AND NOT ST_IsEmpty(mended) RETURNING ST_NPoints(mended) / 4""")
        try:
            with self.connection.transaction():
                triangles = one(
                    self.connection, query.format(table=self.target.sql, tolerance=self.tolerance, id=loaded.id)
                )
                if triangles is None:
                    return "; left as it is, since it encloses nothing"
                mended = Loaded(loaded.id, loaded.name, triangles)
                self.examine(mended)
        except psycopg.DataError as error:
            return f"; left as it is: {cause_of(error)}"
        return f"; repaired: {mended}"
