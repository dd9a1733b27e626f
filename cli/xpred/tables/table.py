"""
A table's header and its cells, as columns of text.

The header is the first row that names all the columns that its kind needs. That settles the separator, the sheet and
any title above, with no guessing from how regular the rows are.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..limits import check_count
from ..report import Refusal, about, count, say
from ..shapes import Indices
from .cells import Reading, readings_of
from .options import TableOptions
from .roles import POINTS, Kind, identifier

HEADER_WITHIN = 100  # rows
BATCH = 20_000
UNIT = re.compile(r"[(\[]?(m|ft|feet|metres|meters|deg|degrees|°|%|pct|ppm|ppb|g/t|oz/t|t/m3|-|)[)\]]?", re.IGNORECASE)
TOTALS = ("total", "totals", "total:", "grand total")
BARE_POINT = re.compile(r"(\s*[-+]?\d[\d.,eE+-]*\s*\0){3}\0*")

Column = Any  # an Arrow array, for which there are no annotations


@dataclass
class Header:
    reading: Reading
    kind: Kind
    line: int  # 0 if there is none
    headings: list[str]
    candidates: dict[str, list[int]]

    @property
    def missing(self) -> list[str]:
        return [role for role in self.kind.required if role not in self.candidates]


@dataclass
class Table:
    file: Path
    header: Header
    options: TableOptions
    cells: list[Column]
    lines: Indices
    roles: dict[str, int] = field(init=False)

    def __post_init__(self) -> None:
        self.roles = {role: columns[0] for role, columns in self.header.candidates.items()}

    def heading(self, role: str) -> str:
        return self.header.headings[self.roles[role]]

    def refusal(self, row: int, cause: str) -> Refusal:
        return Refusal(cause, int(self.lines[row]), self.file)

    def say(self, text: str) -> None:
        say(f"{self.file.name}: {text}")

    def say_roles(self) -> None:
        self.say(", ".join(f"{role}={self.heading(role)}" for role in self.roles) + " (--column)")


def read_table(file: Path, options: TableOptions, *kinds: Kind) -> Table:
    with about(file):
        header, skipped = find_header(readings_of(file, options), options, kinds), Counter[str]()
        rows, width = rows_below(header, skipped), len(header.headings)
        batches, lines = [[pa.array([], pa.string())] * width], list[int]()
        while batch := list(islice(rows, BATCH)):
            lines += [line for line, _ in batch]
            check_count(len(lines), "rows")
            batches.append(
                [cleaned(pa.array(c, pa.string())) for c in zip(*(cells for _, cells in batch), strict=True)]
            )
    columns = [pa.chunked_array(chunks).combine_chunks() for chunks in zip(*batches, strict=True)]
    table = Table(file, header, options, columns, np.array(lines, np.int64))
    where = f"header on line {header.line}" if header.line else "no header"
    table.say(f"{header.reading.guess}, {where} (--header-line)")
    if skipped:
        table.say("skipped " + ", ".join(count(n, what, what.replace("row", "rows")) for what, n in skipped.items()))
    return table


def cleaned(cells: Column) -> Column:
    """Without padding, or the ="…" by which a spreadsheet is told to keep leading zeros."""
    cells = pc.utf8_trim_whitespace(cells)
    return (
        pc.replace_substring_regex(cells, '^="(.*)"$', r"\1") if pc.any(pc.starts_with(cells, "=")).as_py() else cells
    )


def headers_in(reading: Reading, options: TableOptions, kinds: tuple[Kind, ...]) -> Iterator[Header]:
    with suppress(Refusal):  # of a wrong separator; the right one's comes again when its rows are read
        for line, cells in islice(reading.rows(), max(HEADER_WITHIN, options.header_line or 0)):
            headings = [cell.strip() for cell in cells]
            if options.header_line in (None, line):
                yield from (Header(reading, kind, line, headings, kind.find(headings, options)) for kind in kinds)
            if line == 1 and POINTS in kinds and BARE_POINT.fullmatch("\0".join(cells) + "\0"):
                yield Header(reading, POINTS, 0, ["x", "y", "z"], {"x": [0], "y": [1], "z": [2]})


def find_header(readings: list[Reading], options: TableOptions, kinds: tuple[Kind, ...]) -> Header:
    def nearness(header: Header) -> tuple[bool, int]:
        return not header.missing, len(header.kind.required) - len(header.missing) if header.missing else -header.line

    headers = [best for r in readings if (best := max(headers_in(r, options, kinds), key=nearness, default=None))]
    if not any(any(header.headings) for header in headers):
        raise Refusal("it is empty")
    whole = [header for header in headers if not header.missing]
    sheets = [h for h in whole if h.reading.sheet and identifier(h.reading.sheet).startswith(h.kind.name)] or whole
    if len(sheets) > 1 and sheets[0].reading.sheet:
        raise Refusal(f"the sheets {' and '.join(str(h.reading.sheet) for h in sheets)} both fit; choose with --sheet")
    header = sheets[0] if sheets else max(headers, key=lambda header: (nearness(header), len(header.headings)))
    if header.missing:
        role = header.missing[0]
        raise Refusal(
            f"no column is known as {role} among {', '.join(header.headings)[:300]}; "
            f"name it with --column {header.kind.name}.{role}=NAME",
            header.line,
        )
    return header


def rows_below(header: Header, skipped: Counter[str]) -> Iterator[tuple[int, list[str]]]:
    """Each is as wide as the header."""
    width, roles = len(header.headings), [header.candidates[role][0] for role in header.kind.required]
    is_first, short_line, has_short = True, 0, False
    for line, cells in header.reading.rows():
        text = "".join(cells).strip()
        if not text or line == header.line:
            continue
        if line < header.line:
            skipped["row above the header"] += 1
        elif text[0] == "#" and (len(cells) < width or text == cells[0].strip()):
            skipped["comment row"] += 1
        elif cells[0].strip() == header.headings[0] and [cell.strip() for cell in cells] == header.headings:
            skipped["repeated header row"] += 1
        elif cells[0].strip().casefold() in TOTALS:
            skipped["row of totals"] += 1
        elif is_first and all(UNIT.fullmatch(cells[i].strip()) for i in roles if i < len(cells)):
            skipped["row of units"] += 1
        else:
            if "".join(cells[width:]).strip():
                cause = f"it has {len(cells)} cells, and the header {width}; is a separator within a cell not quoted?"
                raise Refusal(cause, line)
            is_first, has_short, short_line = False, has_short or short_line > 0, line * (len(cells) < width)
            yield line, cells if len(cells) == width else (cells + [""] * width)[:width]
    if short_line and not has_short and header.reading.is_unfinished:
        raise Refusal("it ends in the middle of a row, so it is cut short", short_line)
