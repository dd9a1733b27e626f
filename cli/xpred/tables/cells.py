"""The ways to read a file as rows of text: by each separator, or by each sheet of a workbook."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ..limits import check_archive, check_count
from ..report import Refusal, library_reading
from ..text import decode
from .options import SEPARATORS, TableOptions

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xyz")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

MOST_SHEET_ROWS = 1 << 20

Rows = Iterator[tuple[int, list[str]]]  # each with the line on which it starts


@dataclass
class Reading:
    guess: str  # in the user's words, with the flags that override it
    rows: Callable[[], Rows]
    sheet: str | None = None
    is_unfinished: bool = False  # its last line has no end


def readings_of(file: Path, options: TableOptions) -> list[Reading]:
    data = file.read_bytes()
    if data.startswith(b"PK\3\4") or file.suffix.lower() in WORKBOOK_SUFFIXES:
        return sheets_of(data, options.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Refusal("it is an old or a locked Excel file; save it as xlsx or CSV")
    text, encoding = decode(data, options.encoding)
    text = text.rstrip("\x1a")
    if "\0" in text:
        raise Refusal(
            "it holds a zero byte, so it is damaged or is not text", text.count("\n", 0, text.index("\0")) + 1
        )
    names = {mark: name for name, mark in SEPARATORS.items()}
    return [
        Reading(
            f"{encoding} (--encoding), separator {names.get(mark, mark)} (--separator)",
            partial(rows_of_text, text, mark),
            is_unfinished=not text.endswith(("\n", "\r")),
        )
        for mark in ([options.separator] if options.separator else names)
    ]


def rows_of_text(text: str, separator: str) -> Rows:
    lines = (line[0] for line in re.finditer(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text))
    if separator == " ":
        lines = (line.lstrip() for line in lines)
    has_ended = False

    def until_end() -> Iterator[str]:
        nonlocal has_ended
        yield from lines
        has_ended = True

    reader, line = csv.reader(until_end(), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if has_ended:
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise Refusal("a quote that opens here is never closed", line) from error


def sheets_of(data: bytes, wanted: str | None) -> list[Reading]:
    import openpyxl  # it takes a while, and most loads do without

    with library_reading("an xlsx workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_archive(ZipFile(io.BytesIO(data)))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = [s for s in book.worksheets if wanted is None or s.title.casefold() == wanted.casefold()]
    if not sheets:
        raise Refusal(f"it has no sheet {wanted}, but has {', '.join(book.sheetnames)} (--sheet)")
    return [Reading(f"sheet {s.title} (--sheet)", partial(rows_of_sheet, s), s.title) for s in sheets]


def rows_of_sheet(sheet: Any) -> Rows:
    with library_reading("an xlsx workbook"):
        sheet.reset_dimensions()  # which are often wrong
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield check_count(line, "rows", most=MOST_SHEET_ROWS), [text_of(cell) for cell in cells]


def text_of(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if type(value) in (int, float) and abs(value) < 2**53 and value == int(value):
        is_padded = set(cell.number_format or "") == {"0"}  # as 007 is
        return f"{int(value):0{len(cell.number_format) if is_padded else 1}}"
    return "" if value is None else str(value)
