"""Reads a table's numbers. docs/loading.md states the rules."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..fields import Column, Floats, is_code
from ..shapes import first
from ..units import DEGREES
from .table import Table

NO_VALUE = "ns n/s n.s. nss na n/a n.a. #n/a is i/s lnr snr nr nd n.d. bdl null none nan - -- – — . * x"
BELOW_DETECTION = {"half": 0.5, "limit": 1.0, "zero": 0.0, "null": np.nan}
POSSIBLE = {"azimuth": (0, 360), "dip": (-90, 180), "length": (0, np.inf), "depth": (0, np.inf)}
LEAST_GAP = 100  # between a code and the nearest real coordinate

PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
SPACES = r"[ '’\x{a0}\x{202f}]"
MARKS = {"point": (r"\.", ","), "comma": (",", r"\.")}  # of decimals, and of thousands


def sure_decimal(mark: str, other: str) -> str:
    """The numbers that could not be written with the other mark. 1,234 is not among them."""
    return (
        rf"^[<>]?=?\s*[-+]?(\d*{mark}(\d{{1,2}}|\d{{4,}})|(0?|\d{{4,}}){mark}\d+|\d*{mark}\d+[eE][-+]?\d+|"
        rf"\d{{1,3}}(({other}|{SPACES})\d{{3}})+{mark}\d+|\d{{1,3}}({other}\d{{3}}){{2,}})\s*%?$"
    )


@dataclass
class Parsed:
    values: Floats
    is_word: NDArray[np.bool_]  # neither a number nor a way to say that there is none
    is_doubtful: NDArray[np.bool_]  # read as thousands, and may be decimals
    tally: Counter[str]


def matches(cells: Column, pattern: str) -> NDArray[np.bool_]:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def is_among(cells: Column, words: list[str]) -> NDArray[np.bool_]:
    return np.asarray(pc.is_in(pc.utf8_lower(cells), pa.array([word.lower() for word in words], pa.string())))


def sure_marks(columns: list[Column]) -> dict[str, int]:
    """For each decimal mark, a row with a number that must have it."""
    rows: dict[str, int] = {}
    for name, sign in (("comma", ","), ("point", ".")):
        for cells in (cells for cells in columns if pc.any(pc.match_substring(cells, sign)).as_py()):
            if (row := first(matches(cells, sure_decimal(*MARKS[name])))) is not None:
                rows[name] = row
                break
    return rows


class Numbers:
    """Reads a table's numbers by one decimal mark. `scales` take the lengths of its roles into the new table's unit."""

    def __init__(self, table: Table) -> None:
        self.table, self.options = table, table.options
        self.scales: dict[str, float] = {}
        self.null_numbers = [float(word) for word in self.options.null if re.match(PLAIN, word)]
        self.decimal = self.guess_decimal()
        self.options.use("--null", "--negative", "--below-detection", *["--decimal"] * self.is_told())

    def is_told(self) -> bool:
        return self.decimal == self.options.decimal

    def role_cells(self) -> list[Column]:
        return [self.table.cells[column] for role, column in self.table.roles.items() if role != "hole"]

    def guess_decimal(self) -> str:
        """The columns with roles are surely numbers, so they come even before the flag, which is for all the files."""
        table, reading = self.table, self.table.header.reading
        sure = sure_marks(self.role_cells())
        if self.options.decimal and (len(sure) != 1 or reading.sheet):
            return self.options.decimal
        rows = sure or sure_marks(table.cells)
        if not sure and "comma" in rows and reading.separator == "," and self.has_points():
            return "point"
        if len(rows) > 1 and not reading.sheet:
            cause = f"it has a decimal comma, and line {table.lines[rows['point']]} a decimal point"
            raise table.refusal(rows["comma"], cause + "; choose with --decimal point or --decimal comma")
        return next(iter(rows), "point")

    def has_points(self) -> bool:
        return any(matches(cells, r"^[<>]?[-+]?\d*\.\d+$").any() for cells in self.table.cells)

    def plain(self, cells: Column) -> tuple[Column, NDArray[np.bool_]]:
        """With no grouping of thousands, and a decimal point; and which are in doubt. A workbook's own have a point."""
        has_both = self.decimal == "comma" and self.table.header.reading.sheet
        mark, group = MARKS[self.decimal]
        groups = SPACES if has_both else f"{group}|{SPACES}"
        cells = pc.replace_substring(cells, "−", "-")
        is_grouped = matches(cells, rf"^[-+]?[1-9]\d{{0,2}}(({groups})\d{{3}})+({mark}\d*)?$")
        is_doubtful = np.zeros(len(cells), bool)
        if is_grouped.any():
            if not self.is_told():
                is_doubtful = is_grouped & doubtful_groups(cells, mark, group)
            cells = pc.if_else(is_grouped, pc.replace_substring_regex(cells, groups, ""), cells)
        if self.decimal == "comma":
            cells = pc.replace_substring(cells if has_both else pc.replace_substring(cells, ".", "?"), ",", ".")
        return cells, is_doubtful

    def parse(self, cells: Column, is_measurement: bool = False) -> Parsed:
        """Each distinct text is read once. A measurement may be beyond a limit, or a percentage."""
        encoded = cells.dictionary_encode()
        texts, index = encoded.dictionary, np.asarray(encoded.indices)
        is_below, is_above = (np.asarray(pc.starts_with(texts, sign)) & is_measurement for sign in "<>")
        plain, is_doubtful = self.plain(pc.utf8_rtrim(pc.utf8_ltrim(texts, "<>= "), "% ") if is_measurement else texts)
        is_number = matches(plain, PLAIN)
        values = np.array(pc.utf8_ltrim(pc.if_else(is_number, plain, "nan"), "+").cast(pa.float64()))
        is_number &= np.isfinite(values)
        is_null = is_among(texts, ["", *NO_VALUE.split(), *self.options.null]) & ~is_number
        is_null |= np.isin(values, self.null_numbers) & is_measurement
        values[is_below] *= BELOW_DETECTION[self.options.below_detection or "half"]
        values[is_null] = np.nan

        uses = np.bincount(index, minlength=len(texts))
        tally = Counter({texts[i].as_py() or "blank": int(uses[i]) for i in np.flatnonzero(is_null).tolist()})
        tally.update({"<": int(uses[is_below].sum()), ">": int(uses[is_above].sum())})
        return Parsed(values[index], ~(is_number | is_null)[index], is_doubtful[index], tally)

    def check_sure(self, column: int, parsed: Parsed) -> None:
        if (row := first(parsed.is_doubtful)) is not None:
            cell, heading = self.table.cells[column][row], self.table.header.headings[column]
            cause = f"the {'point' if self.decimal == 'comma' else 'comma'} in {cell} may mark decimals or thousands"
            raise self.table.refusal(row, f"{cause} of {heading}; say which with --decimal comma or --decimal point")

    def as_stated(self, role: str, is_required: bool = False, may_have_codes: bool = False) -> Floats:
        """In the file's own unit."""
        table, cells = self.table, self.table.cells[self.table.roles[role]]
        parsed = self.parse(cells)
        if (row := first(parsed.is_word | (np.isnan(parsed.values) & is_required))) is not None:
            text = cells[row].as_py()
            found = f"{text!r}, which is no number with a decimal {self.decimal} (--decimal)" if text else "empty"
            raise table.refusal(row, f"{table.heading(role)} is {found}")
        if parsed.is_doubtful.any() and not any(
            has_sure_groups(each, *MARKS[self.decimal]) for each in self.role_cells()
        ):
            self.check_sure(table.roles[role], parsed)
        is_none = self.codes_in(role, parsed.values)
        if is_required and not may_have_codes and (row := first(is_none)) is not None:
            advice = "" if parsed.values[row] in self.null_numbers else "; if it is a real one, give --negative keep"
            raise table.refusal(row, f"{table.heading(role)} is {cells[row]}, which stands for no value{advice}")
        return np.where(is_none, np.nan, parsed.values)

    def codes_in(self, role: str, values: Floats) -> NDArray[np.bool_]:
        """A code, or a --null, is no value only where it cannot be a real one: -99 may well be an elevation."""
        is_suspect = np.isin(values, self.null_numbers) | (is_code(values) & (self.options.negative != "keep"))
        if role in POSSIBLE:
            return is_suspect & ((values < POSSIBLE[role][0]) | (values > POSSIBLE[role][1]))
        others = values[~is_suspect & ~np.isnan(values)]
        if role not in ("x", "y", "z") or len(others) == 0:
            return np.zeros(len(values), bool)
        gap = max(np.ptp(others) / 10, LEAST_GAP)
        return np.asarray(is_suspect & ((values < others.min() - gap) | (values > others.max() + gap)))

    def of_role(self, role: str, is_required: bool = True, may_have_codes: bool = False) -> Floats:
        """A length is in the new table's unit, and an angle in degrees."""
        if role not in self.table.roles:
            return np.full(len(self.table.lines), np.nan)
        self.table.check_sole(role)
        scale = DEGREES.get(self.table.unit(role) or "", 1) if role in ("azimuth", "dip") else self.scales.get(role, 1)
        return self.as_stated(role, is_required, may_have_codes) * scale


def has_sure_groups(cells: Column, mark: str, group: str) -> bool:
    return bool(matches(cells, rf"^[-+]?\d+{group}\d{{3}}({group}\d{{3}}|{mark}\d)").any())


def doubtful_groups(cells: Column, mark: str, group: str) -> NDArray[np.bool_]:
    """1,250 is thousands beside 1,250.5 or 1,250,000, and beside 950. Beside 2.712, it is more likely a slip."""
    if has_sure_groups(cells, mark, group):
        return np.zeros(len(cells), bool)
    has_hundreds = matches(cells, rf"^[-+]?[1-9]\d\d({mark}|$)").any()
    return matches(cells, rf"^[-+]?\d{{{3 if has_hundreds else 1},3}}{group}\d{{3}}$")
