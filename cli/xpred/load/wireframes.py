"""Loads meshes and polylines, and says what state each mesh is in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import psycopg
from psycopg.sql import SQL

from .. import ewkb
from ..database import SERIAL_KEY, Target, cause_of, copy_rows, one
from ..report import Refusal, count, progress, say, some
from ..shapes import Mesh, Scene

MOST_CORNERS = 6_000_000  # in a row, so that it is checked within the default xpred.memory_limit
ROW = [("id", "int8"), ("name", "text"), ("file", "text"), ("geom", "geometry")]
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


class WireframeLoad:
    """`tolerance` is that of a repair, or None for no repair."""

    def __init__(self, target: Target, srid: int, tolerance: float | None) -> None:
        self.target, self.strings, self.connection = target, target.with_suffix("_strings"), target.connection
        self.srid, self.tolerance = srid, tolerance
        self.columns = [
            ("id", SERIAL_KEY),
            *ROW[1:3],
            ("geom", f"geometry(GeometryZ, {srid})"),
        ]
        self.summary: list[str] = []
        self.counts = {"wireframe": 0, "string": 0}
        self.needs_repair = False

    def run(self, scenes: Iterable[tuple[Path, Scene]]) -> list[str]:
        self.target.prepare(self.columns)
        if self.target.mode == "replace" and [name for name, _ in self.strings.columns()] == [name for name, _ in ROW]:
            self.strings.prepare(self.columns)  # or the old strings would stay beside the new wireframes
        for file, scene in scenes:
            self.add(file, scene)
        self.target.analyze()
        if self.needs_repair and self.tolerance is None:
            self.summary.append("--repair would mend the damaged ones")
        self.summary.append(f"loaded {count(self.counts['wireframe'], 'wireframe')} into {self.target}")
        if self.counts["string"]:
            self.strings.analyze()
            self.summary.append(f"loaded {count(self.counts['string'], 'string')} into {self.strings}")
        return self.summary

    def add(self, file: Path, scene: Scene) -> None:
        skipped = [f"{number:,} × {what}" for what, number in (+scene.skipped).items()]
        if not scene.meshes and not scene.strings:
            raise Refusal("it has no faces and no polylines" + f", only {some(skipped)}" * bool(skipped), file=file)
        for note in scene.notes + ["skipped " + ", ".join(skipped)] * bool(skipped):
            say(f"{file.name}: {note}")
        name = file.name.encode(errors="replace").decode()
        if scene.strings and not self.counts["string"]:
            self.strings.prepare(self.columns)
        if scene.strings:
            rows = ((strings.name, name, ewkb.of_strings(strings, self.srid)) for strings in scene.strings)
            copy_rows(self.connection, self.strings.sql, ROW[1:], rows)
            self.counts["string"] += len(scene.strings)
        with progress(name, sum(mesh.triangle_count for mesh in scene.meshes), "faces") as bar:
            for mesh in scene.meshes:
                self.summary += [f"  {line}" for line in self.add_mesh(name, mesh)]
                bar.update(mesh.triangle_count)
        self.counts["wireframe"] += len(scene.meshes)

    def add_mesh(self, file: str, mesh: Mesh) -> Iterator[str]:
        pieces = [self.insert(file, piece) for piece in mesh.split(MOST_CORNERS)]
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

    def insert(self, file: str, mesh: Mesh) -> Loaded:
        query = SQL("SELECT coalesce(nextval(pg_get_serial_sequence({}, 'id')), (SELECT max(id) + 1 FROM {}), 1)")
        row_id = one(self.connection, query.format(self.target.sql.as_string(self.connection), self.target.sql))
        copy_rows(self.connection, self.target.sql, ROW, [(row_id, mesh.name, file, ewkb.of_mesh(mesh, self.srid))])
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
