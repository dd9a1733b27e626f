"""
Finds a table's header: the first row that names all the columns that its kind needs.

That settles the separator, the sheet and any title above, with no guessing from how regular the rows are.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from ..fields import identifier
from ..options import Options
from ..report import Refusal
from .cells import OpenQuote, Reading
from .roles import POINTS, Candidates, Kind

HEADER_WITHIN = 100  # rows
BARE_POINT = re.compile(r"(\s*[-+]?\d[\d.,eE+-]*\s*\0){3}\0*")
NO_HEADING = re.compile(r"[#/!%;*]+|.*:")  # a comment's mark, or a word such as "Columns:"


@dataclass
class Header:
    reading: Reading
    kind: Kind
    line: int  # 0 if there is none
    headings: list[str]
    candidates: Candidates

    @property
    def missing(self) -> list[str]:
        return [role for role in self.kind.required if role not in self.candidates]


def headers_in(reading: Reading, options: Options, kinds: tuple[Kind, ...]) -> Iterator[Header]:
    rows = []
    with suppress(OpenQuote):  # of a wrong separator; the right one's comes again when its rows are read
        for row in islice(reading.rows(), max(HEADER_WITHIN, options.header_line or 0) + 1):
            rows.append(row)
    for position, (line, cells) in enumerate(rows):
        if options.header_line in (None, line):
            widths = [len(below) for _, below in rows[position + 1 :] if below and not below[0].startswith("#")]
            headings = headings_in(cells, reading.separator, max(widths, default=len(cells)))
            yield from (Header(reading, kind, line, headings, kind.find(headings, options)) for kind in kinds)
        if line == 1 and POINTS in kinds and BARE_POINT.fullmatch("\0".join(cells) + "\0"):
            yield Header(reading, POINTS, 0, ["x", "y", "z"], {"x": [[0]], "y": [[1]], "z": [[2]]})


def headings_in(cells: list[str], separator: str, width: int) -> list[str]:
    """Without the cells that head no column of the rows, which are that wide."""
    headings: list[str] = []
    for cell in map(str.strip, cells):
        if separator == " " and headings and cell.startswith(("(", "[")):
            headings[-1] += f" {cell}"
        else:
            headings.append(cell)
    while len(headings) > width and NO_HEADING.fullmatch(headings[0]):
        del headings[0]
    return headings


def chosen_sheets(readings: list[Reading], options: Options, purposes: list[str]) -> list[Reading]:
    """A --sheet for one purpose comes before one for all."""
    options.use("--header-line")
    for prefix in [*(f"{purpose}=" for purpose in purposes), ""] if readings[0].sheet else []:
        for flag in options.sheet:
            name = flag[len(prefix) :].casefold()
            named = [r for r in readings if flag.startswith(prefix) and str(r.sheet).casefold() == name]
            if named:
                options.use(f"--sheet {flag}")
                return named
            if flag.startswith(prefix) and (prefix or "=" not in flag):
                sheets = ", ".join(str(reading.sheet) for reading in readings)
                raise Refusal(f"it has no sheet {flag[len(prefix) :]}, but has {sheets} (--sheet)")
    return readings


def is_named_for(sheet: str, purpose: str) -> bool:
    """As Lithology is for lith, and DH Assay for assays."""
    words, meant = ([w.rstrip("s") for w in identifier(name).split("_") if len(w) > 2] for name in (sheet, purpose))
    return identifier(sheet) == identifier(purpose) or any(
        a.startswith(b) or b.startswith(a) for a in words for b in meant
    )


def find_header(readings: list[Reading], options: Options, kinds: tuple[Kind, ...], table: str | None) -> Header:
    """`table` is that which the rows are for, if its name may tell which sheet they are on."""

    def nearness(header: Header) -> tuple[bool, int, bool, int]:
        found = len(header.kind.required) - len(header.missing)
        return not header.missing, found * bool(header.missing), any(header.headings), -header.line

    purposes = [table] * bool(table) + [kind.name for kind in kinds]
    readings = chosen_sheets(readings, options, [str(purpose) for purpose in purposes])
    headers = [best for r in readings if (best := max(headers_in(r, options, kinds), key=nearness, default=None))]
    if not any(any(header.headings) for header in headers):
        raise Refusal(
            f"it has no header on line {options.header_line} (--header-line)" if options.header_line else "it is empty"
        )
    whole = [header for header in headers if not header.missing]
    if len(whole) > 1 and whole[0].reading.sheet:
        same = [h for h in whole if identifier(str(h.reading.sheet)) == identifier(table or h.kind.name)]
        whole = same or [h for h in whole if is_named_for(str(h.reading.sheet), table or h.kind.name)] or whole
        if len(whole) > 1:
            sheets = " and ".join(str(header.reading.sheet) for header in whole)
            raise Refusal(f"the sheets {sheets} fit alike; choose with --sheet {purposes[0]}=NAME")
    header = whole[0] if whole else max(headers, key=lambda header: (nearness(header)[:3], len(header.headings)))
    if header.missing:
        role, headings = header.missing[0], ", ".join(header.headings)[:300]
        if flag := header.kind.flag_for(role, options):
            raise Refusal(f"--column {flag} names none of {headings}", header.line)
        if options.separator and len(header.headings) == 1:
            raise Refusal(f"{headings} does not have the separator that was given (--separator)", header.line)
        flags = " ".join(f"--column {header.kind.name}.{each}=NAME" for each in header.missing)
        raise Refusal(
            f"no column is known as {' or '.join(header.missing)} among {headings}; give {flags}", header.line
        )
    return header
