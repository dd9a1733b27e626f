"""Columns on their way into a table: their names, their types, and the codes in them that mean no value."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .report import Refusal

Column = Any  # an Arrow array, for which there are no annotations
Floats = NDArray[np.float64]  # NaN for NULL

TYPES = {
    "text": pa.string(),
    "double precision": pa.float64(),
    "bigint": pa.int64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp with time zone": pa.timestamp("us", "UTC"),
}
SYSTEM_COLUMNS = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")
MOST_NAME_BYTES = 63
CODE = re.compile(r"-(9{2,}\.(0|9+|25)|3276[78]\.0)")
HUGE_CODES_BELOW = -1e20  # such as Datamine's -1e30, and the least float32


@dataclass
class Field:
    name: str
    values: Column  # of one of TYPES
    cells: Column | None = None  # as a table's file spells them
    is_blank: bool = False  # each of its cells is a way to say no value, so it can be of any type

    @property
    def type(self) -> str:
        return next(name for name, kind in TYPES.items() if kind == self.values.type)

    def as_type(self, name: str) -> "Field":
        if name == self.type or name not in TYPES:
            return self
        if name == "text" and self.cells is not None:
            return replace(self, values=self.cells)
        return replace(self, values=pa.nulls(len(self.values), TYPES[name]) if self.is_blank else self.cast(name))

    def cast(self, name: str) -> Column:
        return self.values.cast(TYPES[name])

    def has_fractions(self) -> bool:
        return self.type == "double precision" and bool(
            pc.any(pc.not_equal(pc.floor(self.values), self.values)).as_py()
        )

    def words_among_numbers(self) -> Refusal:
        advice = f"load its words as NULL with --null, or all of it as text with --text {self.name}"
        return Refusal(f"{self.name} is text in one file, and measurements in the other rows; {advice}")


def floats(name: str, values: Floats) -> Field:
    return Field(name, pa.array(values, from_pandas=True))


def common_type(types: Iterable[str]) -> str:
    distinct = set(types)
    return (
        distinct.pop()
        if len(distinct) == 1
        else "double precision"
        if distinct <= {"bigint", "double precision"}
        else "text"
    )


def unified(tables: Sequence[list[Field]]) -> list[list[Field]]:
    """Gives the columns of one name one type."""
    namesakes: dict[str, list[Field]] = {}
    for field in (field for fields in tables for field in fields):
        namesakes.setdefault(field.name, []).append(field)
    types = {}
    for name, fields in namesakes.items():
        types[name] = common_type(field.type for field in [f for f in fields if not f.is_blank] or fields)
        if types[name] == "text" and any(f.cells is not None and f.has_fractions() for f in fields):
            raise fields[0].words_among_numbers()
    return [[field.as_type(types[field.name]) for field in fields] for fields in tables]


def fields_of(rows: Sequence[dict[str, Any]], reserved: Iterable[str]) -> list[Field]:
    """The attributes of objects. One that an object lacks is NULL."""
    headings, fields = list(dict.fromkeys(heading for row in rows for heading in row)), []
    for heading, name in zip(headings, identifiers(headings, reserved), strict=True):
        values = [row.get(heading) for row in rows]
        kinds = {type(value) for value in values if value is not None}
        if len(kinds) != 1 and kinds != {int, float}:
            fields.append(Field(name, pa.array([v if v is None else str(v) for v in values], pa.string())))
        else:
            fields.append(Field(name, storable(pa.array(values))))
    return fields


def storable(values: Column) -> Column:
    """As one of TYPES, with NULL for NaN."""
    if pa.types.is_floating(values.type):
        return pc.if_else(pc.is_nan(values), None, values.cast(pa.float64()))
    if pa.types.is_integer(values.type):
        return values.cast(pa.int64())
    if pa.types.is_timestamp(values.type):
        return values.cast(TYPES["timestamp with time zone"])
    if values.type in (pa.bool_(), pa.date32()):
        return values
    return pc.replace_substring(values.cast(pa.string()), "\0", "")


def is_code(values: Floats) -> NDArray[np.bool_]:
    """-99, -999.25, -9999 and the like. They are rounded, since some have been through float32."""
    low = np.unique(values[(values <= -99) & (values > HUGE_CODES_BELOW)])
    codes = [value for value in low.tolist() if CODE.fullmatch(repr(round(value, 3)))]
    return np.isin(values, codes) | (values <= HUGE_CODES_BELOW)


def lone_codes(values: Floats) -> NDArray[np.bool_]:
    """In a column with no other negative value, they can only mean no value."""
    codes = is_code(values)
    return codes & ~((values < 0) & ~codes).any()


def identifier(heading: str) -> str:
    letters = unicodedata.normalize("NFKD", heading.replace("%", " pct ").replace("µ", "u")).lower()
    name = re.sub(r"[\W_]+", "_", "".join(c for c in letters if not unicodedata.combining(c))).strip("_")
    return "_" + name if name[:1].isdigit() else name


def identifiers(headings: Sequence[str], reserved: Iterable[str]) -> list[str]:
    """All different, and none that PostgreSQL or the new table has taken."""
    stems = [identifier(heading).encode()[: MOST_NAME_BYTES - 5].decode(errors="ignore") for heading in headings]
    return distinct([stem or f"column_{n}" for n, stem in enumerate(stems, 1)], [*SYSTEM_COLUMNS, *reserved])


def distinct(stems: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """A name that is taken, in any letter case, gets _2, _3 and so on."""
    copies, names = {name.casefold(): 1 for name in reserved}, []
    for stem in stems:
        name = stem
        while name.casefold() in copies:
            copies[stem.casefold()] += 1
            name = f"{stem}_{copies[stem.casefold()]}"
        copies[name.casefold()] = 1
        names.append(name)
    return names
