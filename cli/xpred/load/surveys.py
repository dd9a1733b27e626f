"""The stations by which holes are desurveyed, from the survey table and the collars, and the checks on them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..fields import Field, Floats, floats
from ..report import Refusal, count
from ..shapes import Indices, first
from ..tables.columns import Columns
from ..tables.roles import key_of
from .hole_tables import NO_COLLAR, Collars, HoleTable

SURE_SHARE = 0.8  # of the holes that must dip one way, for that to be taken as down
MOST_DOGLEG = 10 / 30  # degrees in a metre
DUMMY_DEPTHS_FROM = 20_000  # and 9999; no hole is that deep in metres, and few in feet


@dataclass
class Norths:
    """Their azimuths on the new table's grid, at each collar."""

    true: Floats | None = None  # if there is an SRID
    source: Floats | None = None  # of the grid that the collars were projected from


@dataclass
class Stations:
    """Rows of one table, in the order of their holes and depths."""

    source: HoleTable
    rows: Indices
    collar: Indices
    depth: Floats
    azimuth: Floats
    dip: Floats

    @property
    def is_dummy(self) -> NDArray[np.bool_]:
        stated = (self.depth / self.source.numbers.scales.get("depth", 1)).round(6)
        return np.asarray((stated >= DUMMY_DEPTHS_FROM) | (stated == 9999))

    def refuse_any(self, is_wrong: NDArray[np.bool_], cause: str) -> None:
        self.source.refuse_any(np.isin(np.arange(len(self.source.names)), self.rows[is_wrong]), cause)


def surveyed(survey: HoleTable, collars: Collars) -> Stations:
    """Each station once, with a collar and a direction."""
    collar, depth = survey.match(collars), survey.numbers.of_role("depth", is_required=False)
    azimuth, dip = (survey.numbers.of_role(role, is_required=False) for role in ("azimuth", "dip"))
    Columns(survey.numbers).say_rules()
    is_blank = np.isnan(azimuth) & np.isnan(dip)
    survey.refuse_any(np.isnan(depth) & ~is_blank, "a station with no depth")
    survey.refuse_any(depth < 0, "a station at a negative depth")
    survey.report(np.flatnonzero(is_blank), "station", "with no azimuth and no dip, skipped")
    survey.report(np.flatnonzero((collar == NO_COLLAR) & ~is_blank), "station", "with no collar, skipped")

    order = np.lexsort([depth, collar])
    order = order[(collar[order] != NO_COLLAR) & ~is_blank[order]]
    earlier, later = order[:-1], order[1:]
    is_repeat = (collar[earlier] == collar[later]) & (depth[earlier] == depth[later])
    is_turned = (np.nan_to_num(azimuth[earlier] - azimuth[later]) % 360 != 0) & (np.abs(dip[later]) != 90)
    if (pair := first(is_repeat & (is_turned | (dip[earlier] != dip[later])))) is not None:
        row, other = later[pair], survey.table.lines[earlier[pair]]
        cause = f"has a duplicate station at depth {depth[row]:g}, in another direction than line {other}"
        raise survey.table.refusal(row, f"hole {survey.names[row]} {cause}")
    survey.report(later[is_repeat], "duplicate station", "skipped")
    rows = np.delete(order, np.flatnonzero(is_repeat) + 1)
    return Stations(survey, rows, collar[rows], depth[rows], azimuth[rows], dip[rows])


def unsurveyed(collars: Collars, bare: Indices) -> Stations:
    """Those of the holes that have a direction in the collar table."""
    none = np.full(len(collars.names), np.nan)
    azimuth, dip = (collars.numbers.of_role(role, False) if len(bare) else none for role in ("azimuth", "dip"))
    has_own = ~np.isnan(dip[bare]) | (np.nan_to_num(azimuth[bare]) != 0)
    collars.report(bare[has_own], "hole", "with no survey, given the collar's own azimuth and dip")
    collars.report(bare[~has_own], "hole", "with no survey, taken as straight down")
    rows = bare[has_own]
    return Stations(collars, rows, rows, np.zeros(len(rows)), azimuth[rows], dip[rows])


def stations_of(collars: Collars, survey: HoleTable | None, norths: Norths, metres: float) -> list[Stations]:
    """With azimuths from grid north, and dips negative downward."""
    parts = [surveyed(survey, collars)] if survey else []
    parts.append(unsurveyed(collars, np.setdiff1d(collars.rows, parts[0].collar) if parts else collars.rows))
    if not (parts := [stations for stations in parts if len(stations.rows)]):
        return []
    options, table = collars.table.options, parts[0].source.table
    options.use("--down", "--azimuth-offset")
    for stations in parts:
        stations.refuse_any(np.isnan(stations.dip), "a station with no dip")
        if options.down == "zero":
            stations.dip = stations.dip - 90
    down = options.down or guess_down(parts)
    table.say("dips are from the vertical (--down)" if down == "zero" else f"dips are {down} downward (--down)")
    for stations in parts:
        stations.refuse_any(np.abs(stations.dip) > 90, "a dip beyond ±90; check the columns (--column, --down)")
        stations.dip = -stations.dip if down == "positive" else stations.dip
        turn_to_grid(stations, norths)
        report_bends(stations, metres)
    return parts


def guess_down(parts: list[Stations]) -> str:
    """Most holes go down, except underground. There positive dips are common, so they decide only if all are."""
    collar, dip = (np.concatenate([getattr(stations, name) for stations in parts]) for name in ("collar", "dip"))
    lean, table = np.bincount(collar, dip), parts[0].source.table
    negative, positive = int((lean < 0).sum()), int((lean > 0).sum())
    is_inclination = key_of(table.heading("dip")).startswith("inc")
    if not negative and is_inclination and (np.median(dip) < 45 or dip.min() < 5 or dip.max() > 90):
        advice = "give --down zero if it is, and --down positive or --down negative if it is from the level"
        raise table.refusal(None, f"{table.heading('dip')} may be from the vertical; {advice}")
    if negative >= SURE_SHARE * (negative + positive):
        return "negative"
    if negative == 0:
        return "positive"
    raise Refusal(
        f"the dip is negative in {count(negative, 'hole')} and positive in {positive:,}; "
        "say which is downward with --down negative or --down positive",
        file=table.file,
    )


def turn_to_grid(stations: Stations, norths: Norths) -> None:
    """A vertical station needs no azimuth. One that --column names is taken as it is."""
    table, azimuth = stations.source.table, stations.azimuth
    azimuth = np.where(np.isnan(azimuth) & (np.abs(stations.dip) == 90), 0, azimuth)
    stations.refuse_any(np.isnan(azimuth), "a station with no azimuth")
    stations.refuse_any((azimuth < 0) | (azimuth > 360), "an azimuth outside 0 to 360")
    heading, offset = table.heading("azimuth") if "azimuth" in table.roles else "", table.options.azimuth_offset
    north = "" if table.is_named("azimuth") else key_of(heading).removesuffix("azimuth")
    if offset is not None:
        azimuth, north = (azimuth + offset) % 360, "grid"
    if north == "magnetic":
        advice = "give what must be added to it for grid north with --azimuth-offset, which may be 0"
        raise table.refusal(None, f"{heading} is from magnetic north; {advice}")
    if (turn := norths.true if north == "true" else norths.source) is not None:
        azimuth, source = (
            (azimuth + turn[stations.collar]) % 360,
            "true north" if north == "true" else "the collars' own grid",
        )
        table.say(f"{heading} is turned from {source} to the SRID's, by up to {np.abs(turn).max():.2f}°")
    elif north == "true":
        table.say(f"{heading} is taken as it is, since with no SRID the y axis stands for north (--azimuth-offset)")
    elif norths.true is not None:
        table.say(f"azimuths are from grid north, which is up to {np.abs(norths.true).max():.2f}° off true north")
    stations.azimuth = azimuth


def report_bends(stations: Stations, metres: float) -> None:
    azimuth, dip = np.radians(stations.azimuth), np.radians(stations.dip)
    ahead = np.column_stack([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])
    turn = np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(np.diff(ahead, axis=0), axis=1) / 2, 1)))
    follows, later = np.diff(stations.collar) == 0, stations.rows[1:]
    is_dogleg = follows & (turn.round(9) > MOST_DOGLEG * metres * np.diff(stations.depth))
    stations.source.report(later[is_dogleg], "dogleg", "of over 10° in 30 m")
    stations.source.report(later[follows & (dip[1:] * dip[:-1] < 0)], "station", "where the dip changes sign")


def fields_of(parts: list[Stations]) -> list[Field]:
    def joined(name: str) -> Floats:
        return np.concatenate([np.empty(0), *(getattr(stations, name) for stations in parts)])

    numbers = Field("number", pa.array(joined("collar").astype(np.int64)))
    return [numbers, *(floats(name, joined(name)) for name in ("depth", "azimuth", "dip"))]
