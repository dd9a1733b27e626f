"""Coordinate systems. xpred's coordinates are Cartesian, so degrees never reach a table."""

import numpy as np

from ..database import Connection, Target, one
from ..report import Refusal
from ..shapes import first
from ..tables.numbers import Floats, Numbers
from ..tables.roles import LATITUDE, LONGITUDE, key_of

WGS84 = 4326
MOST_SCALE_ERROR = 0.01


def definition_of(connection: Connection, srid: int) -> str:
    text = one(
        connection, "SELECT coalesce(nullif(srtext, ''), proj4text, '') FROM spatial_ref_sys WHERE srid = %s", srid
    )
    if text is None:
        raise Refusal(f"SRID {srid} is not in spatial_ref_sys; for a local mine grid, give no SRID")
    return str(text)


def srid_for(target: Target, given: int | None) -> int:
    present = target.srid()
    if present is not None and given not in (None, present):
        raise Refusal(f"the table {target} has SRID {present}, and --srid is {given}")
    if given and definition_of(target.connection, given).startswith(("GEOGCS", "GEOGCRS", "+proj=longlat")):
        raise Refusal(f"SRID {given} is in degrees; give a projected one, such as the UTM zone's, with --srid")
    return given or present or 0


def plan_positions(connection: Connection, numbers: Numbers, srid: int, from_srid: int | None) -> tuple[Floats, Floats]:
    """The table's x and y, in the SRID."""
    table, x, y = numbers.table, numbers.of_role("x"), numbers.of_role("y")
    in_degrees = [key_of(table.heading(r)) in names.split() for r, names in (("x", LONGITUDE), ("y", LATITUDE))]
    if from_srid is None and in_degrees[0] != in_degrees[1]:
        cause = f"one of {table.heading('x')} and {table.heading('y')} is in degrees; choose a pair with --column"
        raise Refusal(cause, table.header.line, table.file)
    if from_srid is None and not in_degrees[0] and look_like_degrees(x, y):
        cause = f"{x[0]}, {y[0]} may be degrees; give --from-srid {WGS84} if they are, and --from-srid 0 if not"
        raise table.refusal(0, cause)
    source = WGS84 if from_srid is None and in_degrees[0] else from_srid
    if not source or source == srid or len(x) == 0:
        return x, y
    if not srid:
        zone = (32600 if y[0] >= 0 else 32700) + int(x[0] + 180) // 6 % 60 + 1
        if source != WGS84:
            raise table.refusal(0, f"give the SRID to project to from {source}, with --srid")
        raise table.refusal(0, f"the positions are in degrees; give a projected SRID, such as --srid {zone}")
    return projected(connection, numbers, (x, y), source, srid)


def look_like_degrees(x: Floats, y: Floats) -> bool:
    """Off the origin, close together for their size, and with more decimals than millimetres."""
    if len(x) == 0 or np.abs(x).max() > 180 or np.abs(y).max() > 90:
        return False
    is_compact = np.ptp(x) < 5 and np.ptp(y) < 5 and max(abs(x[0]), abs(y[0])) > 5
    return bool(
        is_compact and ((x != x.round(3)) | (y != y.round(3))).any() or is_compact and 0 < np.ptp(x) + np.ptp(y) < 1
    )


def projected(
    connection: Connection, numbers: Numbers, xy: tuple[Floats, Floats], source: int, srid: int
) -> tuple[Floats, Floats]:
    from pyproj import CRS, Proj, Transformer  # it takes a while, and most loads do without

    table, (old, new) = numbers.table, (CRS(definition_of(connection, s)) for s in (source, srid))
    if old.is_geographic and new.axis_info[0].unit_conversion_factor != 1:
        table.say(f"SRID {srid} is in {new.axis_info[0].unit_name}, and so must the elevations and depths be")
    x, y = (
        np.asarray(v) for v in Transformer.from_crs(old, new, always_xy=True).transform(xy[0].tolist(), xy[1].tolist())
    )
    if (row := first(~np.isfinite(x + y))) is not None:
        raise table.refusal(row, f"{xy[0][row]}, {xy[1][row]} is no position in SRID {source} (--from-srid, --column)")
    grid = Proj(new)
    factors = grid.get_factors(*grid(x, y, inverse=True))
    error = np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max(axis=0)
    if (row := first(~(error <= MOST_SCALE_ERROR))) is not None:
        cause = f"SRID {srid} stretches lengths by {error[row]:.0%} at {xy[0][row]}, {xy[1][row]}"
        raise table.refusal(row, cause + "; give one that is meant for that place with --srid")
    table.say(
        f"projected from SRID {source} (--from-srid) to {srid}; azimuths are taken from grid north, "
        f"which is up to {np.abs(factors.meridian_convergence).max():.2f}° off true north"
    )
    return x, y
