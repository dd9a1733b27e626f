"""Which columns are numbers, and their values. docs/loading.md states the rules."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..database import Field
from ..report import some
from ..shapes import first
from .roles import identifier, identifiers
from .table import Column, Table

NO_VALUE = "ns n/s n.s. nss na n/a n.a. #n/a is i/s lnr snr nr nd n.d. bdl null none nan - -- – — . * x"
BELOW_DETECTION = {"half": 0.5, "limit": 1.0, "zero": 0.0, "null": np.nan}
BELOW_DETECTION_WORDS = {"half": "half the limit", "limit": "the limit", "zero": "0", "null": "NULL"}

ID_HEADING = re.compile(
    r"(?i:(^|[\W_])(id|no|code)$|^(bh|dh|hole|samp|sample|collar|site)?_?(id|no|num|number)?$)|[a-z]I[dD]$"
)
GRADE_HEADING = re.compile(
    r"(^|_)(au|ag|cu|ni|zn|pb|fe|mn|mo|co|pt|pd|sn|li|s|u3o8|\w{1,2}2?o\d?|grade|ppm|ppb|pct|gpt|g_t|density|sg)(_|$)"
)

PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
SPACES = r"[ '’\x{a0}\x{202f}]"


def sure_decimal(mark: str, other: str) -> str:
    """The numbers that could not be written with the other mark. 1,234 is not among them."""
    return (
        rf"^[<>]?=?\s*[-+]?(\d*{mark}(\d{{1,2}}|\d{{4,}})|(0?|\d{{4,}}){mark}\d+|\d*{mark}\d+[eE][-+]?\d+|"
        rf"\d{{1,3}}(({other}|{SPACES})\d{{3}})+{mark}\d+|\d{{1,3}}({other}\d{{3}}){{2,}})$"
    )


SURE = {"point": sure_decimal(r"\.", ","), "comma": sure_decimal(",", r"\.")}
EITHER_COMMA = r"^[<>]?[-+]?[1-9]\d{0,2},\d{3}$"

Floats = NDArray[np.float64]  # NaN for NULL


@dataclass
class Parsed:
    values: Floats
    is_word: NDArray[np.bool_]  # neither a number nor a way to say that there is none
    tally: Counter[str]


def matches(cells: Column, pattern: str) -> NDArray[np.bool_]:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def is_among(cells: Column, words: list[str]) -> NDArray[np.bool_]:
    return np.asarray(pc.is_in(pc.utf8_lower(cells), pa.array([word.lower() for word in words], pa.string())))


def sure_marks(columns: list[Column]) -> dict[str, int]:
    """For each decimal mark, a row with a number that must have it."""
    rows: dict[str, int] = {}
    for mark, sign in (("comma", ","), ("point", ".")):
        for cells in columns:
            if (
                pc.any(pc.match_substring(cells, sign)).as_py()
                and (row := first(matches(cells, SURE[mark]))) is not None
            ):
                rows[mark] = row
                break
    return rows


class Numbers:
    """Reads a table's numbers by one decimal mark, and counts what was not a plain number."""

    def __init__(self, table: Table) -> None:
        self.table, self.options, self.tally = table, table.options, Counter[str]()
        self.decimal = self.guess_decimal()

    def guess_decimal(self) -> str:
        """The columns with roles are surely numbers, so they come even before the flag, which is for all the files."""
        table = self.table
        rows = sure_marks([table.cells[column] for role, column in table.roles.items() if role != "hole"])
        if len(rows) != 1 and self.options.decimal:
            return self.options.decimal
        rows = rows or sure_marks(table.cells)
        if len(rows) > 1 and not table.header.reading.sheet:
            cause = f"it has a decimal comma, and line {table.lines[rows['point']]} a decimal point"
            raise table.refusal(rows["comma"], cause + "; choose with --decimal point or --decimal comma")
        if rows:
            return next(iter(rows))
        for cells in table.cells:
            if (row := first(matches(cells, EITHER_COMMA))) is not None:
                cause = f"the comma in {cells[row]} may mark decimals or thousands"
                raise table.refusal(row, cause + "; say which with --decimal comma or --decimal point")
        return "point"

    def plain(self, cells: Column) -> Column:
        """With no grouping of thousands, and a decimal point. A workbook's own numbers always have a point."""
        has_both = self.decimal == "comma" and self.table.header.reading.sheet
        mark, group = (",", r"\.") if self.decimal == "comma" else (r"\.", ",")
        groups = SPACES if has_both else f"{group}|{SPACES}"
        cells = pc.replace_substring(cells, "−", "-")
        is_grouped = matches(cells, rf"^[-+]?[1-9]\d{{0,2}}(({groups})\d{{3}})+({mark}\d*)?$")
        if is_grouped.any():
            cells = pc.if_else(is_grouped, pc.replace_substring_regex(cells, groups, ""), cells)
        if self.decimal == "comma":
            cells = pc.replace_substring(cells if has_both else pc.replace_substring(cells, ".", "?"), ",", ".")
        return cells

    def parse(self, cells: Column, has_limits: bool = False) -> Parsed:
        """Each distinct text is read once."""
        encoded = cells.dictionary_encode()
        texts, index = encoded.dictionary, np.asarray(encoded.indices)
        is_below, is_above = (np.asarray(pc.starts_with(texts, sign)) & has_limits for sign in "<>")
        plain = self.plain(pc.utf8_ltrim(texts, "<>= ") if has_limits else texts)
        is_number = matches(plain, PLAIN)
        values = np.array(pc.utf8_ltrim(pc.if_else(is_number, plain, "nan"), "+").cast(pa.float64()))
        is_number &= np.isfinite(values)
        null_numbers = [float(word) for word in self.options.null if re.match(PLAIN, word)]
        is_null = is_among(texts, ["", *NO_VALUE.split(), *self.options.null]) | np.isin(values, null_numbers)
        values[is_below] *= BELOW_DETECTION[self.options.below_detection]
        values[is_null] = np.nan

        uses = np.bincount(index, minlength=len(texts))
        tally = Counter({texts[i].as_py() or "blank": int(uses[i]) for i in np.flatnonzero(is_null).tolist()})
        tally.update({"<": int(uses[is_below].sum()), ">": int(uses[is_above].sum())})
        return Parsed(values[index], ~(is_number | is_null)[index], tally)

    def of_role(self, role: str, is_required: bool = True) -> Floats:
        if role not in self.table.roles:
            return np.full(len(self.table.lines), np.nan)
        cells = self.table.cells[self.table.roles[role]]
        parsed = self.parse(cells)
        if (row := first(parsed.is_word | (np.isnan(parsed.values) & is_required))) is not None:
            text = cells[row].as_py()
            found = f"{text!r}, which is no number with a decimal {self.decimal} (--decimal)" if text else "empty"
            raise self.table.refusal(row, f"{self.table.heading(role)} is {found}")
        return parsed.values

    def fields(self, columns: list[int], reserved: list[str]) -> list[Field]:
        """A column with neither heading nor cells is left out."""
        headings, cells = self.table.header.headings, self.table.cells
        columns = [c for c in columns if headings[c] or pc.any(pc.not_equal(cells[c], "")).as_py()]
        names = identifiers([headings[c] for c in columns], reserved)
        renamed = [f"{headings[c]!r} is {n}" for c, n in zip(columns, names, strict=True) if n != headings[c].lower()]
        if renamed:
            self.table.say(", ".join(renamed))
        return [self.field(column, name) for column, name in zip(columns, names, strict=True)]

    def field(self, column: int, name: str) -> Field:
        table = self.table
        heading, cells = table.header.headings[column], table.cells[column]
        text = Field(name, "text", pc.if_else(pc.equal(cells, ""), None, cells))
        roles = [role for role, own in table.roles.items() if own == column and role != "hole"]
        if roles:
            return Field(name, "float8", pa.array(self.of_role(roles[0], False), from_pandas=True))
        if identifier(heading) in map(identifier, self.options.text):
            return text
        if name in ("id", "ijk") and matches(cells, r"^(0|-?[1-9]\d{0,17})$").all():
            return Field(name, "int8", cells.cast(pa.int64()))
        if ID_HEADING.search(heading) and heading or matches(cells, r"^(0\d+|\d{16,})$").any():
            return text

        parsed, is_grade = self.parse(cells, has_limits=True), bool(GRADE_HEADING.search(name))
        numbers = parsed.values[~np.isnan(parsed.values) & ~parsed.is_word]
        if (row := first(parsed.is_word)) is not None:
            is_measured = len(numbers) > parsed.is_word.sum() and (numbers != np.round(numbers)).any()
            if is_measured or is_grade and len(numbers):
                word = cells[row].as_py()
                advice = f"load it as NULL with --null {word!r}, or the column as text with --text {heading!r}"
                raise table.refusal(row, f"{heading} has numbers, and also {word!r}; {advice}")
            if is_grade and matches(cells[row : row + 1], r"^[<>]?[-+]?\d*[.,]\d+$").any():
                raise table.refusal(row, f"{heading} is {cells[row]}, but other columns have a decimal {self.decimal}")
            return text
        if not (len(numbers) or is_grade or parsed.tally["<"]):
            return text
        if is_grade and (numbers < 0).any():
            table.say(f"{heading} has negative values, such as {numbers.min():g}, and keeps them (--null=VALUE)")
        self.tally += parsed.tally
        return Field(name, "float8", pa.array(parsed.values, from_pandas=True))

    def say_rules(self) -> None:
        below, above = self.tally.pop("<", 0), self.tally.pop(">", 0)
        rules = [f"decimal {self.decimal} (--decimal)"]
        if self.tally:
            rules.append(f"NULL for {some([f'{n:,} {word}' for word, n in self.tally.most_common()])} (--null)")
        if below:
            rules.append(
                f"{BELOW_DETECTION_WORDS[self.options.below_detection]} for {below:,} like <0.01 (--below-detection)"
            )
        if above:
            rules.append(f"the limit for {above:,} like >10")
        self.table.say("; ".join(rules))
