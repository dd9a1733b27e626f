"""Coordinate systems. xpred's coordinates are Cartesian, so degrees never reach a table."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..database import Connection, one
from ..fields import Floats
from ..report import Refusal
from ..shapes import first
from ..tables.numbers import Numbers
from ..tables.roles import LATITUDE, LONGITUDE, key_of
from .target import Target

if TYPE_CHECKING:
    from pyproj import CRS

WGS84 = 4326
MOST_SCALE_ERROR = 0.01


def definition_of(connection: Connection, srid: int) -> str:
    query = "SELECT coalesce(nullif(srtext, ''), proj4text, '') FROM spatial_ref_sys WHERE srid = %s"
    if (text := one(connection, query, srid)) is None:
        raise Refusal(f"SRID {srid} is not in spatial_ref_sys; for a local mine grid, give no SRID")
    return str(text)


@cache
def parsed(definition: str) -> "CRS":
    from pyproj import CRS  # it takes a while, and most loads do without

    return CRS(definition)


def system_of(connection: Connection, srid: int) -> "CRS":
    return parsed(definition_of(connection, srid))


def is_in_degrees(connection: Connection, srid: int) -> bool:
    return bool(srid) and definition_of(connection, srid).startswith(("GEOGCS", "GEOGCRS", "+proj=longlat"))


def srid_for(target: Target, given: int | None, stated: int | None = None) -> int:
    """`stated` is a file's own."""
    present = target.srid()
    if present is not None and given not in (None, present):
        raise Refusal(f"the table {target} has SRID {present}, and --srid is {given}")
    if given and is_in_degrees(target.connection, given):
        raise Refusal(f"SRID {given} is in degrees; give a projected one, such as the UTM zone's, with --srid")
    own = stated if stated and not is_in_degrees(target.connection, stated) else 0
    return next(srid for srid in (given, present, own) if srid is not None)


def source_of(numbers: Numbers, srid: int) -> int:
    """The SRID of the table's x and y."""
    table, given = numbers.table, numbers.options.from_srid
    if given is not None:
        return given or srid
    in_degrees = [key_of(table.heading(r)) in names.split() for r, names in (("x", LONGITUDE), ("y", LATITUDE))]
    if in_degrees[0] != in_degrees[1]:
        cause = f"one of {table.heading('x')} and {table.heading('y')} is in degrees; choose a pair with --column"
        raise table.refusal(None, cause)
    if in_degrees[0]:
        return WGS84
    x, y, z = (numbers.as_stated(axis) for axis in "xyz")
    if look_like_degrees(x, y, z, bool(srid)):
        cause = f"{x[0]}, {y[0]} may be degrees; give --from-srid {WGS84} if they are, and --from-srid 0 if not"
        raise table.refusal(0, cause)
    return srid


def look_like_degrees(x: Floats, y: Floats, z: Floats, has_srid: bool) -> bool:
    """In their range, either way round, with more decimals than millimetres. A local grid may be so at its origin."""
    if len(x) == 0 or max(np.abs(x).max(), np.abs(y).max()) > 180 or min(np.abs(x).max(), np.abs(y).max()) > 90:
        return False
    is_fine, spread = ((x != x.round(3)) | (y != y.round(3))).any(), max(np.ptp(x), np.ptp(y))
    is_off_origin = max(np.abs(x).min(), np.abs(y).min()) > 5
    is_a_region = spread < 5 or spread < 45 and (np.abs(z) > 3 * spread).any()
    is_uneven = ((x != x.round(1)) | (y != y.round(1))).all()  # and no projected system has a mine at its origin
    return bool(
        has_srid
        and (is_fine or is_uneven)
        or is_off_origin
        and (is_fine and is_a_region or 0 < np.ptp(x) + np.ptp(y) < 1)
    )


def projected(
    connection: Connection, xy: tuple[Floats, Floats], source: int, srid: int, refuse: Callable[[int, str], Refusal]
) -> tuple[Floats, Floats]:
    """`refuse` places a fault by the number of its position."""
    from pyproj import Proj, Transformer

    if not srid and is_in_degrees(connection, source):
        zone = (32600 if xy[1][0] >= 0 else 32700) + int(xy[0][0] + 180) // 6 % 60 + 1
        raise refuse(0, f"the positions are in degrees; give a projected SRID, such as --srid {zone}")
    if not srid:
        raise refuse(0, f"give the SRID to project to from {source}, with --srid")
    old, new = system_of(connection, source), system_of(connection, srid)
    transformer = Transformer.from_crs(old, new, always_xy=True)
    x, y = (np.asarray(v) for v in transformer.transform(xy[0].tolist(), xy[1].tolist()))
    if (row := first(~np.isfinite(x + y))) is not None:
        raise refuse(row, f"{xy[0][row]}, {xy[1][row]} is no position in SRID {source} (--from-srid, --column)")
    grid, ends = Proj(new), np.array([x.argmin(), x.argmax(), y.argmin(), y.argmax()])
    factors = grid.get_factors(*grid(x[ends], y[ends], inverse=True))
    error = np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max(axis=0)
    if (end := first(~(error <= MOST_SCALE_ERROR))) is not None:
        cause = f"SRID {srid} stretches lengths by {error[end]:.0%} at {xy[0][ends[end]]}, {xy[1][ends[end]]}"
        raise refuse(ends[end], cause + "; give one that is meant for that place with --srid")
    return x, y


def plan_positions(connection: Connection, numbers: Numbers, source: int, srid: int) -> tuple[Floats, Floats]:
    """The table's x and y, in the SRID."""
    xy = numbers.of_role("x"), numbers.of_role("y")
    if source != srid and len(xy[0]):
        xy = projected(connection, xy, source, srid, numbers.table.refusal)
        numbers.table.say(f"projected from SRID {source} (--from-srid) to {srid}")
    return xy


def true_north(connection: Connection, srid: int, x: Floats, y: Floats) -> Floats:
    """Its grid azimuth at each place."""
    from pyproj import Proj

    grid = Proj(system_of(connection, srid))
    return -np.asarray(grid.get_factors(*grid(x.tolist(), y.tolist(), inverse=True)).meridian_convergence)
