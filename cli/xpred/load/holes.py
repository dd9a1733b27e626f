"""xpred import-holes: desurveys collars and surveys, and places intervals along the holes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psycopg
import pyarrow as pa
from psycopg.sql import SQL, Composable, Identifier, Literal

from ..database import USUAL_KEYS, Connection, Field, Target, cause_of, staged
from ..report import Refusal, count
from ..tables.numbers import Floats
from ..tables.options import TableOptions
from .coordinates import plan_positions, srid_for
from .hole_tables import Collars, Intervals, Surveys

# Stations past a hole's length only steer it, so a longer path has the same start. Intervals are placed on that, so
# that one that runs past the collar table's length is not cut off.
PATHS = """
    CREATE TABLE pg_temp.xpred_paths AS
    SELECT number, {hole} AS geom, CASE WHEN reach > length THEN {reach} END AS longer
    FROM pg_temp.xpred_collars c
    LEFT JOIN (SELECT number, array_agg(depth) AS depths, array_agg(azimuth) AS azimuths, array_agg(dip) AS dips
               FROM pg_temp.xpred_stations GROUP BY number) s USING (number)"""
DESURVEY = "xpred_desurvey(ST_SetSRID(ST_MakePoint(x, y, z), {}), depths, azimuths, dips, {}, {})"
PLACE = """
    CASE WHEN from_measure < to_measure
         THEN ST_GeometryN(ST_LocateBetween(coalesce(p.longer, p.geom), from_measure, to_measure), 1)
         ELSE (SELECT ST_MakeLine(at, at) FROM ST_GeometryN(ST_LocateAlong(coalesce(p.longer, p.geom), to_measure), 1) at)
    END"""


def floats(name: str, values: Floats) -> Field:
    return Field(name, "float8", pa.array(values, from_pandas=True))


@dataclass
class HoleImport:
    collar: Path
    survey: Path
    intervals: list[tuple[str, Path]]
    options: TableOptions
    srid: int | None
    from_srid: int | None
    down: str | None
    method: str

    def run(self, target: Target) -> list[str]:
        connection = target.connection
        targets = [Target.named(connection, name, target.mode, target.advice) for name, _ in self.intervals]
        if len({t.parts for t in (target, *targets)}) <= len(targets):
            raise Refusal("the holes and each table of intervals need a name of their own")
        for each in (target, *targets):
            each.check_free()
        srid = srid_for(target, self.srid)

        collars, surveys = Collars(self.collar, self.options), Surveys(self.survey, self.options)
        collars.identify(surveys)
        x, y = plan_positions(connection, collars.numbers, srid, self.from_srid)
        surveys.attach(collars, self.down)
        logs = [Intervals(file, self.options, collars) for _, file in self.intervals]
        length, reach = collars.lengths(surveys, logs)

        numbers = Field("number", "int8", pa.array(collars.rows))
        places = zip(
            ("x", "y", "z", "length", "reach"), (x, y, collars.numbers.of_role("z"), length, reach), strict=True
        )
        with (
            staged(connection, "xpred_collars", [numbers, *(floats(n, v[collars.rows]) for n, v in places)]),
            staged(connection, "xpred_stations", surveys.fields()),
        ):
            self.desurvey(connection, srid, collars)

        fields = [Field(f.name, f.type, f.values.take(collars.rows)) for f in collars.fields()]
        self.fill(target, srid, fields, numbers, SQL("p.geom"), ["hole"])
        summary = [f"loaded {count(len(collars.rows), 'hole')} into {target}"]
        for log, each in zip(logs, targets, strict=True):
            self.fill(each, srid, log.fields(), Field("number", "int8", pa.array(log.collar)), SQL(PLACE), USUAL_KEYS)
            summary.append(f"loaded {count(len(log.collar), 'interval')} into {each}")
        return summary

    def desurvey(self, connection: Connection, srid: int, collars: Collars) -> None:
        """The extension refuses a survey by its depth. To name the hole too, each is then tried by itself."""
        paths = SQL(PATHS).format(
            **{
                key: SQL(DESURVEY).format(srid, SQL(column), Literal(self.method))
                for key, column in (("hole", "length"), ("reach", "reach"))
            }
        )
        try:
            with connection.transaction():
                connection.execute(paths)
        except (psycopg.DataError, psycopg.errors.ProgramLimitExceeded):
            for row in collars.rows.tolist():
                try:
                    with connection.transaction(force_rollback=True):
                        connection.execute(paths + SQL(" WHERE number = {}").format(row))
                except psycopg.Error as error:
                    raise Refusal(cause_of(error), f"hole {collars.names[row]}", self.survey) from error
            raise
        connection.execute("ANALYZE pg_temp.xpred_paths (number)")

    @staticmethod
    def fill(
        target: Target, srid: int, fields: list[Field], collars: Field, geometry: Composable, keys: Sequence[str]
    ) -> None:
        """In the file's order, each row with the path of its collar's number."""
        target.prepare([(f.name, f.type) for f in fields] + [("geom", f"geometry(LineStringZM, {srid})")], keys)
        links = [
            Field("the collar", "int8", collars.values),
            Field("the row", "int8", pa.array(np.arange(len(collars.values)))),
        ]
        query = SQL("""INSERT INTO {} SELECT {}, {} FROM pg_temp.xpred_stage s
                       LEFT JOIN pg_temp.xpred_paths p ON p.number = s."the collar" ORDER BY s."the row\"""")
        with staged(target.connection, "xpred_stage", fields + links):
            columns = SQL(", ").join(Identifier("s", f.name) for f in fields)
            target.connection.execute(query.format(target.sql, columns, geometry))
        target.finish()
