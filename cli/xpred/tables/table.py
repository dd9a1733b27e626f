"""The rows below a table's header, as columns of text."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..fields import Column
from ..limits import check_count
from ..options import Options
from ..report import Refusal, about, count, say
from ..shapes import Indices, first
from ..units import ANY_SPELLING, unit_in
from .cells import UNCOMPUTED, OpenQuote, Rows, readings_of
from .header import Header, find_header
from .roles import Kind, columns_named, unit_of

BATCH = 500  # rows, which are then freed before the garbage collector has to look at them
UNIT = re.compile(rf"[(\[]?({ANY_SPELLING}|°|%|pct|ppm|ppb|g/t|oz/t|t/m3|-|)[)\]]?", re.IGNORECASE)
STATED_UNIT = re.compile(rf"(.*?)\b(?:units?\W+(?:are\W+)?|in\W+)(?:us\W+survey\W+)?({ANY_SPELLING})\b(?!/)", re.I)
SUBJECTS = {"depth": "depth|length|interval", "height": r"elev|height|\brl|\bz\b", "plan": r"coord|east|north|\b[xy]\b"}
TOTALS = ("total", "totals", "total:", "grand total")
NUMBER = re.compile(r'[\s"]*[-+]?[\d.,]+[\s"]*')


class Table:
    cells: list[Column]
    lines: Indices
    title: list[tuple[int, str]]  # the rows above the header, with their lines
    unit_row: list[str]
    skipped: Counter[str]

    def __init__(self, file: Path, options: Options, *kinds: Kind, name: str | None = None) -> None:
        """`name` is that of the table to be made of it."""
        self.file, self.options = file, options
        with about(file):
            readings = readings_of(file, options)
            self.sheets = [reading.sheet for reading in readings if reading.sheet]
            self.header: Header = find_header(readings, options, kinds, name)
            remark = self.read()
        self.roles = {role: ranks[0][0] for role, ranks in self.header.candidates.items()}
        for role in self.header.kind.required + self.header.kind.optional:
            flag = self.header.kind.flag_for(role, options) or ""
            if flag.endswith("=") or self.is_named(role):
                options.use(f"--column {flag}")
        where = f"header on line {self.header.line}" if self.header.line else "no header"
        self.say(f"{self.header.reading.guess}, {where} (--header-line){remark}")
        if self.skipped:
            self.say(
                "skipped " + ", ".join(count(n, row, row.replace("row", "rows")) for row, n in self.skipped.items())
            )

    def heading(self, role: str) -> str:
        return self.header.headings[self.roles[role]]

    def is_named(self, role: str) -> bool:
        """By a flag."""
        flag = self.header.kind.flag_for(role, self.options) or ""
        return bool(columns_named(flag.partition("=")[2], self.header.headings))

    def unit(self, role: str) -> str | None:
        """As its heading states, or the row below that."""
        column = self.roles[role]
        return unit_of(self.heading(role)) or unit_in("".join(self.unit_row[column : column + 1]))

    def title_units(self, family: str) -> set[str]:
        """Those that the title states for a family of lengths, as in "Depths in feet", or else for all."""
        own, general = set[str](), set[str]()
        for subject, unit in (found for _, text in self.title for found in STATED_UNIT.findall(text)):
            families = [name for name, form in SUBJECTS.items() if re.search(form, subject, re.I)]
            if family in families or not families:
                (own if families else general).add(str(unit_in(unit)))
        return own or general

    def check_sole(self, role: str) -> None:
        """That no other column is as likely to have the role, and says otherwise."""
        for rival in self.header.candidates[role][0]:
            if not self.cells[rival].equals(self.cells[self.roles[role]]):
                self.options.check_used("--column")
                advice = f"choose with --column {self.header.kind.name}.{role}=NAME"
                raise self.refusal(
                    None, f"{self.heading(role)} and {self.header.headings[rival]} may each be {role}; {advice}"
                )

    def refusal(self, row: int | None, cause: str) -> Refusal:
        """At a row, or at the header."""
        return Refusal(cause, (self.header.line or None) if row is None else int(self.lines[row]), self.file)

    def say(self, text: str) -> None:
        say(f"{self.file.name}: {text}")

    def say_roles(self) -> None:
        self.say(", ".join(f"{role}={self.heading(role)}" for role in self.roles) + " (--column)")

    def read(self) -> str:
        """Quotes that would take in other rows are ditto marks or inches."""
        reading = self.header.reading
        try:
            self.collect(reading.rows)
            return ""
        except OpenQuote as quote:
            if reading.literal_rows is None or reading.is_unfinished and "never closed" in quote.cause:
                raise
            try:
                self.collect(reading.literal_rows)
            except Refusal:
                raise quote from None
            self.cells = [pc.replace_substring_regex(cells, '^"([^"]*)"$', r"\1") for cells in self.cells]
            return f"; the quote on {quote.place} is taken as text"

    def collect(self, rows: Callable[[], Rows]) -> None:
        self.title, self.unit_row, self.skipped = [], [], Counter()
        below, lines = self.rows_below(rows()), list[int]()
        batches = [[pa.array([], pa.string())] * len(self.header.headings)]
        while batch := list(islice(below, BATCH)):
            numbers, cells = zip(*batch, strict=True)
            lines += numbers
            check_count(len(lines), "rows")
            batches.append([pa.array(column, pa.string()) for column in zip(*cells, strict=True)])
        self.cells = [cleaned(pa.concat_arrays(chunks)) for chunks in zip(*batches, strict=True)]
        self.lines = np.array(lines, np.int64)
        for heading, column in zip(self.header.headings, self.cells, strict=True):
            if self.sheets and (row := first(np.asarray(pc.equal(column, UNCOMPUTED)))) is not None:
                advice = "open the workbook in a spreadsheet, and save it"
                raise self.refusal(row, f"{heading} is a formula with no stored result; {advice}")

    def rows_below(self, rows: Rows) -> Iterator[tuple[int, list[str]]]:
        """Each is as wide as the header."""
        header, separator, width = self.header, self.header.reading.separator, len(self.header.headings)
        required = {role: header.candidates[role][0][0] for role in header.kind.required}
        numbers = [column for role, column in required.items() if role != "hole"]
        is_first, short_line, has_short = True, 0, False
        least_width = sys.maxsize
        full_widths: dict[int, int] = {}  # a line for each width, among rows whose last column has a value
        for line, cells in rows:
            text = "".join(cells).strip()
            if not text or line == header.line:
                continue
            start = cells[0].strip()
            if line < header.line:
                self.title.append((line, " ".join(cells)))
                self.skipped["row above the header"] += 1
            elif (
                separator
                and ("\n" in text or "\r" in text or len(cells) < width)
                and hides_rows(cells, separator, numbers)
            ):
                raise OpenQuote("a quote that opens here takes in other cells or rows", line)
            elif text[0] == "#" and (len(cells) < width or text == start or separator == " " and start == "#"):
                self.skipped["comment row"] += 1
            elif start == header.headings[0] and [cell.strip() for cell in cells] == header.headings:
                self.skipped["repeated header row"] += 1
            elif start.casefold() in TOTALS:
                self.skipped["row of totals"] += 1
            elif is_first and all(UNIT.fullmatch(cells[i].strip()) for i in required.values() if i < len(cells)):
                self.unit_row = cells
                self.skipped["row of units"] += 1
            else:
                if len(cells) != width:
                    check_width(cells, width, separator, len(required), line)
                if separator == "," and len(cells) >= width and cells[width - 1].strip():
                    full_widths.setdefault(len(cells), line)
                least_width = min(least_width, max(len(cells), width))
                is_first, has_short, short_line = False, has_short or short_line > 0, line * (len(cells) < width)
                yield line, cells if len(cells) == width else (cells + [""] * width)[:width]
        if (widest := max(full_widths, default=0)) > least_width:  # an empty last cell was pushed off the end
            cause = f"it has {widest} cells, and other rows {least_width}; is a comma within a cell not quoted?"
            raise Refusal(cause, full_widths[widest])
        if short_line and not has_short and header.reading.is_unfinished:
            raise Refusal("it ends in the middle of a row, so it is cut short", short_line)


def hides_rows(cells: list[str], separator: str, numbers: Sequence[int]) -> bool:
    """Whether a quoted cell is a bare separator, or holds the numbers of a row where a row has them."""

    def is_row(parts: list[str]) -> bool:
        return all(i < len(parts) and NUMBER.fullmatch(parts[i]) for i in numbers)

    for column, cell in enumerate(cells):
        own, *later = (line.split(separator) for line in re.split(r"\r\n?|\n", cell))
        if (
            cell == separator
            or any(map(is_row, later))
            or later
            and column < max(numbers)
            and is_row(cells[:column] + own)
        ):
            return True
    return False


def check_width(cells: list[str], width: int, separator: str, required: int, line: int) -> None:
    """Spaces do not show which cell is missing, unless only one column can be."""
    if "".join(cells[width:]).strip():
        raise Refusal(
            f"it has {len(cells)} cells, and the header {width}; is a separator within a cell not quoted?", line
        )
    if separator == " " and len(cells) < width and width > required + 1:
        advice = "spaces do not show which are missing, so save it with commas or tabs"
        raise Refusal(f"it has {len(cells)} cells, and the header {width}; {advice}", line)


def cleaned(cells: Column) -> Column:
    """Without padding, or the ="…" by which a spreadsheet is told to keep leading zeros."""
    cells = pc.utf8_trim_whitespace(cells)
    has_formulas = pc.any(pc.starts_with(cells, "=")).as_py()
    return pc.replace_substring_regex(cells, '^="(.*)"$', r"\1") if has_formulas else cells


def say_unread_sheets(tables: Sequence[Table]) -> None:
    for file, table in {table.file: table for table in tables}.items():
        read = {each.header.reading.sheet for each in tables if each.file == file}
        if unread := [sheet for sheet in table.sheets if sheet not in read]:
            table.say(f"{count(len(unread), 'sheet')} not loaded: {', '.join(unread)}")
