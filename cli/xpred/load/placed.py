"""The tables of intervals that lie along holes which are being replaced, and so must move with them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from psycopg.sql import SQL

from ..database import one, staged
from ..fields import Field
from ..report import count
from .hole_tables import NO_COLLAR, Collars
from .target import Target

PLACE = """
    CASE WHEN from_measure < to_measure
         THEN ST_GeometryN(ST_LocateBetween(coalesce(p.longer, p.geom), from_measure, to_measure), 1)
         ELSE (SELECT ST_MakeLine(at, at) FROM ST_GeometryN(ST_LocateAlong(coalesce(p.longer, p.geom), to_measure), 1) at)
    END"""

# A copy of a table's rows has neither its key nor its compression.
INTERVAL_TABLES = """
    SELECT nspname, relname, has_table_privilege(t.oid, 'SELECT')
    FROM pg_class t JOIN pg_namespace n ON n.oid = relnamespace JOIN pg_attribute g ON g.attrelid = t.oid
    WHERE relkind = 'r' AND relpersistence <> 't' AND attname = 'geom' AND format_type(atttypid, atttypmod) LIKE '%LineStringZM%'
      AND (attcompression = 'l' OR EXISTS (SELECT FROM pg_constraint WHERE conrelid = t.oid AND contype = 'p'))
      AND 3 = (SELECT count(*) FROM pg_attribute WHERE attrelid = t.oid AND attname IN ('hole', 'from_measure', 'to_measure'))
    ORDER BY 1, 2"""
LIES_ALONG = """
    SELECT bool_and(ST_3DDistance(ST_EndPoint(s.geom), ST_EndPoint({place})) < 0.05)
    FROM (SELECT * FROM {table} LIMIT 1000) s
    JOIN (SELECT hole, geom, NULL::geometry AS longer FROM {holes}) p ON p.hole::text = s.hole::text
    WHERE to_measure <= ST_M(ST_EndPoint(p.geom)) AND ST_SRID(s.geom) = ST_SRID(p.geom)"""


def placed_along(holes: Target, being_loaded: Sequence[Target]) -> Iterator[Target]:
    """By its record. One that has none, or whose holes have another name by now, is known by where its rows lie."""
    connection = holes.connection
    if holes.mode != "replace" or not {"hole", "geom"} <= holes.columns().keys():
        return
    for schema, name, is_readable in connection.execute(INTERVAL_TABLES).fetchall():
        table = Target(connection, (schema, name), "append")
        if table.parts in [each.parts for each in (holes, *being_loaded)]:
            continue
        if not one(connection, "SELECT has_schema_privilege(%s, 'USAGE')", schema):
            continue
        record = table.record()
        recorded = Target(connection, tuple(record["holes"]), "append") if "holes" in record else None
        if recorded and recorded.columns():
            yield from [table] * (recorded.parts == holes.parts)
        elif is_readable and list(table.columns())[:3] == ["hole", "from_measure", "to_measure"]:
            query = SQL(LIES_ALONG).format(place=SQL(PLACE), table=table.sql, holes=holes.sql)
            yield from [table] * bool(one(connection, query))


class Placed:
    """For each hole that the table names: the row of its new collar, and the end of its deepest interval."""

    def __init__(self, target: Target, collars: Collars) -> None:
        query = SQL("SELECT hole::text, max(to_measure)::float8, count(*) FROM {} WHERE hole IS NOT NULL GROUP BY 1")
        rows = target.connection.execute(query.format(target.sql)).fetchall()
        self.target, self.names = target, [name for name, _, _ in rows]
        self.collar, self.to = collars.rows_named(self.names), np.array([to or 0.0 for _, to, _ in rows])
        self.intervals = np.array([number for _, _, number in rows], np.int64)

    def place_again(self, srid: int) -> str:
        target, links = (
            self.target,
            [Field("name", pa.array(self.names, pa.string())), Field("number", pa.array(self.collar))],
        )
        if target.srid() != srid:
            target.alter("ALTER geom TYPE geometry(LineStringZM, {}) USING NULL", srid)
        query = SQL("""UPDATE {} s SET geom = {} FROM pg_temp.xpred_stage link
                       LEFT JOIN pg_temp.xpred_paths p USING (number) WHERE link.name = s.hole::text""")
        with staged(target.connection, "xpred_stage", links):
            target.connection.execute(query.format(target.sql, SQL(PLACE)))
        if not target.key():  # to hold its record
            target.add_serial_key()
        lost = int(self.intervals[self.collar == NO_COLLAR].sum())
        placed = count(int(self.intervals.sum()) - lost, "interval")
        return f"placed {placed} of {target} again" + f", and {lost:,} with no collar have no geom" * bool(lost)
