"""The ways to read a file as rows of text: by each separator, or by each sheet of a workbook."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..options import SEPARATORS, Options
from ..report import Refusal

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xyz")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
UNCOMPUTED = "\0"  # stands for a formula with no stored result

Rows = Iterator[tuple[int, list[str]]]  # each with the line on which it starts


class OpenQuote(Refusal):
    """A quote that takes in the rest of the file, or other rows."""


@dataclass
class Reading:
    guess: str  # in the user's words, with the flags that override it
    rows: Callable[[], Rows]
    sheet: str | None = None
    separator: str = ""
    literal_rows: Callable[[], Rows] | None = None  # with quotes as plain characters
    is_unfinished: bool = False  # its last line has no end


def readings_of(file: Path, options: Options) -> list[Reading]:
    data = file.read_bytes()
    if data.startswith(b"PK\3\4") or file.suffix.lower() in WORKBOOK_SUFFIXES:
        from .workbook import sheets_of  # openpyxl takes a while, and most loads do without

        return [Reading(f"sheet {name} (--sheet)", rows, name) for name, rows in sheets_of(data).items()]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Refusal("it is an old or a locked Excel file; save it as xlsx or CSV")
    text, encoding = options.decode(data)
    if "\0" in text:
        cause = "it holds a zero byte, so it is damaged, or is UTF-16 with no mark (--encoding utf-16-le)"
        raise Refusal(cause, text.count("\n", 0, text.index("\0")) + 1)
    options.use("--separator")
    names, data = {mark: name for name, mark in SEPARATORS.items()}, text.encode() + b"\n\n"
    return [
        Reading(
            f"{encoding} (--encoding), separator {names.get(mark, mark)} (--separator)",
            partial(rows_of_text, data, mark, '"'),
            separator=mark,
            literal_rows=partial(rows_of_text, data, mark, None),
            is_unfinished=not text.endswith(("\n", "\r")),
        )
        for mark in ([options.separator] if options.separator else names)
    ]


def rows_of_text(data: bytes, separator: str, quote: str | None) -> Rows:
    """The data end in an empty line, which is the last row unless a quote is open."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, quotechar=quote, skipinitialspace=True)
    start, end, cells = 0, 0, list[str]()
    try:
        for cells in reader:
            start, end = end + 1, reader.line_num
            yield start, cells
    except csv.Error as error:
        raise OpenQuote("a quote that opens here is never closed", end + 1) from error
    if cells:
        raise OpenQuote("a quote that opens here is never closed", start)
