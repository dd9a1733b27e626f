"""xpred import-holes: desurveys collars and surveys, and places intervals along the holes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import psycopg
import pyarrow as pa
from psycopg.sql import SQL, Composable, Literal

from ..database import Connection, cause_of, listed, staged
from ..fields import Field, Floats, floats
from ..options import Options
from ..report import Refusal, count
from ..shapes import Indices
from ..tables.roles import INTERVALS, SURVEYS
from ..tables.table import say_unread_sheets
from .coordinates import is_in_degrees, plan_positions, source_of, srid_for, true_north
from .hole_tables import Collars, HoleTable, Intervals
from .lengths import settle_tables
from .placed import PLACE, Placed, placed_along
from .replacement import Identities
from .surveys import Norths, fields_of, stations_of
from .target import USUAL_KEYS, Target

# Stations past a hole's length only steer it, so a longer path has the same start. Intervals are placed on that, so
# that one that runs past the collar table's length is not cut off.
PATHS = """
    CREATE TABLE pg_temp.xpred_paths AS
    SELECT number, {hole} AS geom, CASE WHEN reach > length THEN {reach} END AS longer
    FROM pg_temp.xpred_collars c
    LEFT JOIN (SELECT number, array_agg(depth) AS depths, array_agg(azimuth) AS azimuths, array_agg(dip) AS dips
               FROM pg_temp.xpred_stations GROUP BY number) s USING (number)"""
DESURVEY = "xpred_desurvey(ST_SetSRID(ST_MakePoint(x, y, z), {}), depths, azimuths, dips, {}, {})"


def import_holes(
    target: Target, collar: Path, survey: Path | None, intervals: Sequence[tuple[str, Path]], options: Options
) -> list[str]:
    connection = target.connection
    targets = [Target.named(connection, name, target.mode, target.advice) for name, _ in intervals]
    if len({each.parts for each in (target, *targets)}) <= len(targets):
        raise Refusal("the holes and each table of intervals need a name of their own")
    for each in (target, *targets):
        each.check_free()
    srid = srid_for(target, options.srid)

    collars, surveys = Collars(collar, options), HoleTable(survey, options, SURVEYS) if survey else None
    logs = [Intervals(file, options, INTERVALS, name) for name, file in intervals]
    others = [surveys, *logs] if surveys else [*logs]
    say_unread_sheets([each.table for each in (collars, *others)])
    options.check_used("--column", "--sheet")
    collars.identify(others[0] if others else collars)
    source = source_of(collars.numbers, srid)
    metres = settle_tables(connection, [(each.numbers, source) for each in (collars, *others)], srid)
    x, y = plan_positions(connection, collars.numbers, source, srid)
    places = np.column_stack([x, y, collars.numbers.of_role("z")])
    collars.report_twins(places)
    norths = Norths(true_north(connection, srid, x, y) if srid else None)
    if norths.true is not None and source != srid and not is_in_degrees(connection, source):
        norths.source = norths.true - true_north(connection, source, *(collars.numbers.of_role(axis) for axis in "xy"))
    stations = stations_of(collars, surveys, norths, metres)
    for log in logs:
        log.attach(collars)
    earlier = [Placed(table, collars) for table in placed_along(target, targets)]
    reach = collars.deepest([(log.collar, log.to) for log in logs] + [(table.collar, table.to) for table in earlier])
    length = collars.lengths(reach, [(part.collar, part.depth, part.is_dummy) for part in stations])
    collar_fields, log_fields = collars.fields(), [log.fields() for log in logs]
    options.check_used()

    with staged(connection, "xpred_stations", fields_of(stations)):
        desurvey(connection, collars, np.column_stack([places, length, reach]), srid, survey or collar)
    collar_fields = [replace(field, values=field.values.take(collars.rows)) for field in collar_fields]
    fill(target, srid, collar_fields, collars.rows, SQL("p.geom"), [["hole"]], ["hole"])
    summary = [f"loaded {count(len(collars.rows), 'hole')} into {target}"]
    for log, fields, each in zip(logs, log_fields, targets, strict=True):
        shared = [field.name for field in fields if field.name in each.columns()]
        fill(each, srid, fields, log.collar, SQL(PLACE), [shared[:3], shared], USUAL_KEYS)
        summary.append(f"loaded {count(len(log.collar), 'interval')} into {each}")
    summary += [table.place_again(srid) for table in earlier]
    target.finish()
    for each in targets:
        each.finish()
    for each in targets + [table.target for table in earlier]:
        each.write_record(holes=target.parts)
    return summary


def desurvey(connection: Connection, collars: Collars, starts: Floats, srid: int, file: Path) -> None:
    """The extension refuses a survey by its depth. To name the hole too, each is then tried by itself."""
    method = Literal(collars.table.options.method)
    hole, reach = (SQL(DESURVEY).format(srid, SQL(column), method) for column in ("length", "reach"))
    paths, names = SQL(PATHS).format(hole=hole, reach=reach), ("x", "y", "z", "length", "reach")
    fields = [floats(name, values) for name, values in zip(names, starts[collars.rows].T, strict=True)]
    with staged(connection, "xpred_collars", [Field("number", pa.array(collars.rows)), *fields]):
        try:
            with connection.transaction():
                connection.execute(paths)
        except (psycopg.DataError, psycopg.errors.ProgramLimitExceeded):
            for row in collars.rows.tolist():
                try:
                    with connection.transaction(force_rollback=True):
                        connection.execute(paths + SQL(" WHERE number = {}").format(row))
                except psycopg.Error as error:
                    raise Refusal(cause_of(error), f"hole {collars.names[row]}", file) from error
            raise
    connection.execute("ANALYZE pg_temp.xpred_paths (number)")


def fill(
    target: Target,
    srid: int,
    fields: list[Field],
    collars: Indices,
    geometry: Composable,
    identities: Identities,
    keys: Sequence[str],
) -> None:
    """In the file's order, each row with the path of its collar's number."""
    target.prepare([*((f.name, f.type) for f in fields), ("geom", f"geometry(LineStringZM, {srid})")], identities, keys)
    links = [Field("the collar", pa.array(collars)), Field("the row", pa.array(np.arange(len(collars))))]
    query = SQL("""INSERT INTO {} ({}, geom) SELECT {}, {} FROM pg_temp.xpred_stage s
                   LEFT JOIN pg_temp.xpred_paths p ON p.number = s."the collar" ORDER BY s."the row\"""")
    names = [field.name for field in fields]
    with staged(target.connection, "xpred_stage", fields + links):
        target.connection.execute(query.format(target.sql, listed(names), listed(names, "s"), geometry))
