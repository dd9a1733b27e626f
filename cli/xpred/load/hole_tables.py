"""Drill-hole tables: matches their rows by hole, and reports what does not fit."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..fields import Field, Floats, floats
from ..options import Options
from ..report import Refusal, count, some
from ..shapes import Indices, Points, first
from ..spreadsheets import unguarded
from ..tables.columns import Columns
from ..tables.numbers import Numbers
from ..tables.roles import COLLARS, INTERVALS, Kind
from ..tables.table import Table

NO_COLLAR = -1


class HoleTable:
    def __init__(self, file: Path, options: Options, kind: Kind, name: str | None = None) -> None:
        self.table = Table(file, options, kind, name=name)
        self.numbers = Numbers(self.table)
        self.names: list[str] = []

    def spellings(self) -> dict[int, set[str]]:
        """For each column that may be of ids, those that it has, in lower case."""
        columns = (column for rank in self.table.header.candidates["hole"] for column in rank)
        return {c: {name.casefold() for name in unguarded(self.table.cells[c].unique()).to_pylist()} for c in columns}

    def choose_ids(self, known: set[str]) -> None:
        """Of several columns of ids, that which has most of the known ones is taken."""
        spellings = self.spellings()
        self.table.roles["hole"] = column = max(spellings, key=lambda column: len(spellings[column] & known))
        self.table.say_roles()
        self.names = unguarded(self.table.cells[column]).to_pylist()
        for name, what in (("", "empty"), ('"', "a ditto mark; fill the column down")):
            if name in self.names:
                raise self.table.refusal(self.names.index(name), f"{self.table.heading('hole')} is {what}")

    def match(self, collars: "Collars") -> Indices:
        """The row of each row's collar."""
        self.choose_ids({name.casefold() for name in collars.row_of})
        rows = collars.rows_named(self.names)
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
        return own + Columns(self.numbers).fields(others, [*(field.name for field in own), "geom"])


class Collars(HoleTable):
    def __init__(self, file: Path, options: Options) -> None:
        super().__init__(file, options, COLLARS)
        self.row_of: dict[str, int] = {}
        self.rows: Indices = np.empty(0, np.int64)  # without duplicates
        if len(self.table.lines) == 0:
            raise Refusal("it has no rows", file=file)

    def identify(self, other: HoleTable) -> None:
        """By the ids that another table uses."""
        self.choose_ids(set[str]().union(*other.spellings().values()) if other is not self else set())
        repeats = [row for row, name in enumerate(self.names) if self.row_of.setdefault(name, row) != row]
        for row in repeats:
            earlier = self.row_of[self.names[row]]
            if any(cells[row] != cells[earlier] for cells in self.table.cells):
                cause = f"hole {self.names[row]} is a duplicate of line {self.table.lines[earlier]}, with other values"
                raise self.table.refusal(row, cause)
        self.report(np.array(repeats, np.int64), "duplicate collar", "skipped")
        self.rows = np.array(list(self.row_of.values()), np.int64)

    def rows_named(self, names: list[str]) -> Indices:
        """In another letter case too, if that is not in doubt."""
        spellings = Counter(name.casefold() for name in self.row_of)
        by_case = {name.casefold(): row for name, row in self.row_of.items() if spellings[name.casefold()] == 1}
        return np.array([self.row_of.get(n, by_case.get(n.casefold(), NO_COLLAR)) for n in names], np.int64)

    def report_twins(self, places: Points) -> None:
        _, place, uses = np.unique(places[self.rows].round(2), axis=0, return_inverse=True, return_counts=True)
        self.report(self.rows[uses[place.ravel()] > 1], "collar", "at the same place as another")

    def deepest(self, tables: Iterable[tuple[Indices, Floats]]) -> Floats:
        """Of each hole, in tables of collars' rows and depths."""
        most = np.zeros(len(self.names) + 1)  # the last is that of NO_COLLAR
        for collar, depths in tables:
            np.maximum.at(most, collar, depths)
        return most[:-1]

    def lengths(self, reach: Floats, stations: Sequence[tuple[Indices, Floats, NDArray[np.bool_]]]) -> Floats:
        """`reach` is the end of each hole's deepest interval. Stations have a collar, a depth, and may be dummies."""
        given = np.nan_to_num(self.numbers.of_role("length", False))
        self.refuse_any(given < 0, "a negative length; if that means none, say so with --null=VALUE")
        surveyed = self.deepest((collar, depth * ~is_dummy) for collar, depth, is_dummy in stations)
        length = np.where(given > 0, given, np.where(reach > 0, reach, surveyed))
        has_dummy = self.deepest((collar, depth * is_dummy) for collar, depth, is_dummy in stations) > 0
        for mask, what in (
            (has_dummy & (given == 0) & (reach == 0), "whose last station is a dummy, and is not taken as the length"),
            (length == 0, "with no length, interval or station below the collar, loaded with a length of 0"),
            (reach > length, "with intervals past the end, which are placed along the survey all the same"),
        ):
            self.report(self.rows[mask[self.rows]], "hole", what)
        return length

    def fields(self) -> list[Field]:
        return self.other_fields([Field("hole", pa.array(self.names))], ["hole"])


class Intervals(HoleTable):
    """All are loaded, whatever is reported of them."""

    collar: Indices
    start: Floats
    to: Floats

    def attach(self, collars: Collars) -> None:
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
            Field("hole", pa.array(self.names, pa.string())),
            floats("from_measure", self.start),
            floats("to_measure", self.to),
        ]
        return self.other_fields(own, INTERVALS.required)
