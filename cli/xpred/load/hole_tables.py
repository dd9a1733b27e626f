"""The three kinds of drill-hole table: matches their rows by hole, and reports what does not fit."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..database import Field
from ..report import Refusal, count, some
from ..shapes import Indices, first
from ..tables.numbers import Floats, Numbers
from ..tables.options import TableOptions
from ..tables.roles import COLLARS, INTERVALS, SURVEYS, Kind, key_of
from ..tables.table import Table, read_table

NO_COLLAR = -1
DUMMY_DEPTHS_FROM = 20_000  # and 9999; no hole is that deep in metres, and few in feet
SURE_SHARE = 0.8  # of the holes that must dip one way, for that to be taken as down


def ids_in(table: Table, column: int) -> list[str]:
    return list(table.cells[column].to_pylist())


def folded(table: Table, column: int) -> set[str]:
    return {name.casefold() for name in table.cells[column].unique().to_pylist()}


class HoleTable:
    def __init__(self, file: Path, options: TableOptions, kind: Kind) -> None:
        self.table = read_table(file, options, kind)
        self.numbers = Numbers(self.table)
        self.names: list[str] = []

    def choose_ids(self, column: int) -> None:
        self.table.roles["hole"] = column
        self.table.say_roles()
        self.names = ids_in(self.table, column)
        if "" in self.names:
            raise self.table.refusal(self.names.index(""), f"{self.table.heading('hole')} is empty")

    def match(self, collars: "Collars") -> Indices:
        """The row of each row's collar. Of several columns of ids, that which has most of the collars' is taken."""
        known = {name.casefold() for name in collars.row_of}
        self.choose_ids(max(self.table.header.candidates["hole"], key=lambda c: len(folded(self.table, c) & known)))
        spellings = Counter(name.casefold() for name in collars.row_of)
        by_case = {name.casefold(): row for name, row in collars.row_of.items() if spellings[name.casefold()] == 1}
        rows = np.array([collars.row_of.get(n, by_case.get(n.casefold(), NO_COLLAR)) for n in self.names], np.int64)
        if len(rows) and (rows == NO_COLLAR).all():
            cause = f"no {self.table.heading('hole')}, such as {self.names[0]}, is in {collars.table.file.name}"
            raise self.table.refusal(0, f"{cause}; choose the columns of ids with --column KIND.hole=NAME")
        is_recased = [
            row != NO_COLLAR and name not in collars.row_of for name, row in zip(self.names, rows, strict=True)
        ]
        self.report(np.flatnonzero(is_recased), "row", "matched to a collar in another letter case")
        return rows

    def report(self, rows: Indices, noun: str, what: str) -> None:
        if len(rows):
            lines = {self.names[row]: self.table.lines[row] for row in sorted(rows.tolist(), reverse=True)}
            places = [f"{name} (line {line})" for name, line in sorted(lines.items(), key=lambda item: item[1])]
            self.table.say(f"{count(len(rows), noun)} {what}: {some(places)}")

    def refuse_any(self, is_wrong: NDArray[np.bool_], cause: str) -> None:
        if (row := first(is_wrong)) is not None:
            raise self.table.refusal(row, f"hole {self.names[row]} has {cause}")

    def other_fields(self, own: list[Field], roles: Iterable[str]) -> list[Field]:
        used = {self.table.roles[role] for role in roles}
        others = [column for column in range(len(self.table.cells)) if column not in used]
        fields = own + self.numbers.fields(others, [*(field.name for field in own), "geom"])
        self.numbers.say_rules()
        return fields

    def directions(self, is_required: bool) -> tuple[Floats, Floats]:
        """A vertical hole needs no azimuth."""
        azimuth, dip = self.numbers.of_role("azimuth", False), self.numbers.of_role("dip", is_required)
        azimuth = np.where(np.isnan(azimuth) & (np.abs(dip) == 90), 0, azimuth)
        if is_required:
            self.refuse_any(np.isnan(azimuth), "a station with no azimuth")
        self.refuse_any(np.abs(dip) > 90, "a dip beyond ±90; check the columns (--column)")
        return azimuth, dip


class Collars(HoleTable):
    def __init__(self, file: Path, options: TableOptions) -> None:
        super().__init__(file, options, COLLARS)
        self.row_of: dict[str, int] = {}
        self.rows: Indices = np.empty(0, np.int64)  # without duplicates
        if len(self.table.lines) == 0:
            raise Refusal("it has no rows", file=file)

    def identify(self, surveys: "Surveys") -> None:
        """Of several columns of ids, takes that which the surveys use."""
        used = set[str]().union(*(folded(surveys.table, c) for c in surveys.table.header.candidates["hole"]))
        self.choose_ids(max(self.table.header.candidates["hole"], key=lambda c: len(folded(self.table, c) & used)))
        repeats = [row for row, name in enumerate(self.names) if self.row_of.setdefault(name, row) != row]
        for row in repeats:
            earlier = self.row_of[self.names[row]]
            if any(cells[row] != cells[earlier] for cells in self.table.cells):
                cause = f"hole {self.names[row]} is a duplicate of line {self.table.lines[earlier]}, with other values"
                raise self.table.refusal(row, cause)
        self.report(np.array(repeats, np.int64), "duplicate collar", "skipped")
        self.rows = np.array(list(self.row_of.values()), np.int64)

    def deepest(self, collar: Indices, depths: Floats) -> Floats:
        most = np.zeros(len(self.names) + 1)  # the last is that of NO_COLLAR
        np.maximum.at(most, collar, depths)
        return most[:-1]

    def lengths(self, surveys: "Surveys", logs: list["Intervals"]) -> tuple[Floats, Floats]:
        """Each hole's length, and the end of its deepest interval."""
        given = np.nan_to_num(self.numbers.of_role("length", False))
        self.refuse_any(given < 0, "a negative length; if that means none, say so with --null=VALUE")
        reach = np.max([np.zeros(len(given)), *(self.deepest(log.collar, log.to) for log in logs)], axis=0)
        is_dummy = (surveys.depth >= DUMMY_DEPTHS_FROM) | (surveys.depth == 9999)
        length = np.where(
            given > 0, given, np.where(reach > 0, reach, self.deepest(surveys.collar, surveys.depth * ~is_dummy))
        )
        has_dummy = self.deepest(surveys.collar, surveys.depth * is_dummy) > 0
        for mask, what in (
            (has_dummy & (given == 0) & (reach == 0), "whose last station is a dummy, and is not taken as the length"),
            (length == 0, "with no length, interval or station below the collar, loaded with a length of 0"),
            (reach > length, "with intervals past the end, which are placed along the survey all the same"),
        ):
            self.report(self.rows[mask[self.rows]], "hole", what)
        return length, reach

    def fields(self) -> list[Field]:
        return self.other_fields([Field("hole", "text", pa.array(self.names))], ["hole"])


class Surveys(HoleTable):
    """Once it is attached, it has the stations to use: each once, with a collar, and with dips negative downward."""

    collar: Indices
    depth: Floats
    azimuth: Floats
    dip: Floats

    def __init__(self, file: Path, options: TableOptions) -> None:
        super().__init__(file, options, SURVEYS)

    def attach(self, collars: Collars, down: str | None) -> None:
        collar, depth, (azimuth, dip) = self.match(collars), self.numbers.of_role("depth"), self.directions(True)
        self.numbers.say_rules()
        self.refuse_any(depth < 0, "a station at a negative depth")
        self.report(np.flatnonzero(collar == NO_COLLAR), "station", "with no collar, skipped")
        stations = np.column_stack([collar, depth, azimuth, dip])[self.distinct(collar, depth, azimuth, dip)]

        own_azimuth, own_dip = collars.directions(False)
        bare = np.setdiff1d(collars.rows, collar)
        has_own = ~np.isnan(own_azimuth + own_dip)[bare]
        collars.report(bare[has_own], "hole", "with no survey, given the collar's own azimuth and dip")
        collars.report(bare[~has_own], "hole", "with no survey, taken as straight down")
        own = bare[has_own]
        stations = np.vstack([stations, np.column_stack([own, np.zeros(len(own)), own_azimuth[own], own_dip[own]])])
        self.collar, (self.depth, self.azimuth, self.dip) = stations[:, 0].astype(np.int64), stations.T[1:].copy()
        down = down or self.guess_down()
        self.table.say(f"dips are {down} downward (--down)")
        self.dip = -self.dip if down == "positive" else self.dip

    def distinct(self, collar: Indices, depth: Floats, azimuth: Floats, dip: Floats) -> Indices:
        order = np.lexsort([depth, collar])
        order = order[collar[order] != NO_COLLAR]
        earlier, later = order[:-1], order[1:]
        is_repeat = (collar[earlier] == collar[later]) & (depth[earlier] == depth[later])
        is_turned = ((azimuth[earlier] - azimuth[later]) % 360 != 0) & (np.abs(dip[later]) != 90)
        if (pair := first(is_repeat & (is_turned | (dip[earlier] != dip[later])))) is not None:
            row, other = later[pair], self.table.lines[earlier[pair]]
            cause = f"hole {self.names[row]} has a duplicate station at depth {depth[row]:g}, in another direction than line {other}"
            raise self.table.refusal(row, cause)
        self.report(later[is_repeat], "duplicate station", "skipped")
        return np.setdiff1d(order, later[is_repeat])

    def guess_down(self) -> str:
        """Most holes go down, except underground. There positive dips are common, so they decide only if all are."""
        lean = np.bincount(self.collar, self.dip)
        negative, positive = int((lean < 0).sum()), int((lean > 0).sum())
        if (
            key_of(self.table.heading("dip")).startswith("inc")
            and not negative
            and positive
            and np.median(self.dip) < 30
        ):
            cause = f"{self.table.heading('dip')} may be from the vertical; make it a dip, or if it is one give --down"
            raise Refusal(cause, self.table.header.line, self.table.file)
        if negative >= SURE_SHARE * (negative + positive):
            return "negative"
        if negative == 0:
            return "positive"
        raise Refusal(
            f"the dip is negative in {count(negative, 'hole')} and positive in {positive:,}; "
            "say which is downward with --down negative or --down positive",
            file=self.table.file,
        )

    def fields(self) -> list[Field]:
        columns = {"depth": self.depth, "azimuth": self.azimuth, "dip": self.dip}
        return [
            Field("number", "int8", pa.array(self.collar)),
            *(Field(n, "float8", pa.array(v)) for n, v in columns.items()),
        ]


class Intervals(HoleTable):
    """All are loaded, whatever is reported of them."""

    def __init__(self, file: Path, options: TableOptions, collars: Collars) -> None:
        super().__init__(file, options, INTERVALS)
        self.collar = self.match(collars)
        self.start, self.to = self.numbers.of_role("from"), self.numbers.of_role("to")
        self.refuse_any(self.start < 0, "an interval that starts at a negative depth")
        self.refuse_any(self.to < self.start, "an interval that ends before it starts")
        self.names = [
            collars.names[row] if row != NO_COLLAR else n
            for n, row in zip(self.names, self.collar.tolist(), strict=True)
        ]
        self.report(np.flatnonzero(self.collar == NO_COLLAR), "interval", "with no collar, loaded with no geom")
        self.report(np.flatnonzero(self.to == self.start), "interval", "of no length")
        self.report_overlaps()

    def report_overlaps(self) -> None:
        duplicates, overlaps, last, deepest = list[int](), list[int](), ("", 0.0, 0.0), 0.0
        for hole, start, to, row in sorted(
            zip(self.names, self.start.tolist(), self.to.tolist(), range(len(self.names)), strict=True)
        ):
            deepest = deepest if hole == last[0] else 0
            if (hole, start, to) == last:
                duplicates.append(row)
            elif start < min(deepest, to):
                overlaps.append(row)
            last, deepest = (hole, start, to), max(deepest, to)
        self.report(np.array(duplicates, np.int64), "duplicate interval", "loaded, at the depths of another")
        self.report(np.array(overlaps, np.int64), "interval", "loaded with an overlap on the one above")

    def fields(self) -> list[Field]:
        own = [
            Field("hole", "text", pa.array(self.names, pa.string())),
            Field("from_measure", "float8", pa.array(self.start)),
            Field("to_measure", "float8", pa.array(self.to)),
        ]
        return self.other_fields(own, INTERVALS.required)
