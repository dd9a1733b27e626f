"""The sheets of an xlsx workbook, as the text that each cell shows, with all its digits."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from typing import Any
from zipfile import ZipFile

import openpyxl
from openpyxl.utils import range_boundaries

from ..limits import check_archive, check_count
from ..report import library_reading
from .cells import UNCOMPUTED, Rows

MOST_ROWS = 1 << 20

# openpyxl tells of merged cells, and of a formula beside its result, only if it holds every cell as an object.
MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v>([^<]*)</v>|<v ?/>)?</c>')
AWAITS_COMPUTING = re.compile(rb'fullCalcOnLoad="(1|true)"')  # as in a workbook that a program wrote, with results of 0


def sheets_of(data: bytes) -> dict[str, Callable[[], Rows]]:
    with library_reading("an xlsx workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_archive(archive := ZipFile(io.BytesIO(data)))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: partial(rows_of, sheet, archive) for sheet in book.worksheets}


def rows_of(sheet: Any, archive: ZipFile) -> Rows:
    """A cell that is merged down a column is in each of its rows."""
    with library_reading("an xlsx workbook"):
        xml, starting, running = archive.read(sheet._worksheet_path), defaultdict(list), dict[int, tuple[int, str]]()
        for left, top, _, bottom in (range_boundaries(found.decode()) for found in MERGED.findall(xml)):
            starting[top].append(((left or 1) - 1, bottom or 0))
        uncomputed = uncomputed_in(xml, bool(AWAITS_COMPUTING.search(archive.read("xl/workbook.xml"))))
        sheet.reset_dimensions()  # which are often wrong
        for line, row in enumerate(sheet.iter_rows(), 1):
            cells = [text_of(cell) for cell in row]
            for column in uncomputed.get(line, ()):
                cells[column] = UNCOMPUTED
            running |= {column: (end, "".join(cells[column : column + 1])) for column, end in starting.get(line, ())}
            for column, (end, text) in running.items():
                if line <= end and any(cells):
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = text
            yield check_count(line, "rows", most=MOST_ROWS), cells


def uncomputed_in(xml: bytes, awaits_computing: bool) -> dict[int, list[int]]:
    """Their columns, by row. A formula whose result is an empty text has been computed."""
    formulas, places = FORMULA.findall(xml), defaultdict(list)
    are_placeholders = awaits_computing and all(result in (b"", b"0") for _, _, result in formulas)
    for name, attributes, result in formulas:
        if are_placeholders or not (result or b't="str"' in attributes):
            column, line, _, _ = range_boundaries(name.decode())
            places[line or 0].append((column or 1) - 1)
    return places


def text_of(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if type(value) in (int, float):
        form = cell.number_format or ""
        if "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form):  # and is not mere text after the number
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        if abs(value) < 2**53 and value == int(value):
            return f"{int(value):0{len(form) if set(form) == {'0'} else 1}}"  # as 007 is padded
    return "" if value is None else str(value)
