"""Which of a table's columns are numbers, and what their codes and limits become. docs/loading.md states the rules."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..fields import Field, Floats, floats, identifiers, is_code, lone_codes
from ..report import count
from ..shapes import first
from ..spreadsheets import unguarded
from .numbers import BELOW_DETECTION, Numbers, Parsed, is_among, matches
from .roles import INTERVALS, columns_named

BELOW_DETECTION_WORDS = {"half": "half the limit", "limit": "the limit", "zero": "0", "null": "NULL"}
MOST_LIMITS = 5  # of detection, in one column

NAME_HEADING = re.compile(r"^(bh|dh|hole|samp|sample|collar|site)?_?(id|no|num|number)?$")
ID_HEADING = re.compile(r"(?i:(^|[\W_])(id|no|code)$)|[a-z]I[dD]$")
METALS = "au ag cu ni zn pb fe mn mo co pt pd sn li as sb bi cr hg ti al mg ca ta nb s u w v p"
GRADE_HEADING = re.compile(
    rf"(^|_)(({METALS.replace(' ', '|')})(eq|fa|\d)?|({METALS.replace(' ', '|')}|si|na|k|ba|zr|t?re)\d?o\d?|gold|silver|"
    r"copper|nickel|zinc|lead|iron|cobalt|grade|assay|ppm|ppb|pct|gpt|g_t|density|sg|loi)(_|$)"
)
SIGNED_HEADING = re.compile(r"(^|_)([xyz]|rl|dip|plunge|diff|delta|error)(_|$)|east|north|elev|lat|lon|sus|temp|angle")


class Columns:
    """Counts what was not a plain number, to say so once for the table."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.table, self.options = numbers, numbers.table, numbers.options
        self.tally = Counter[str]()

    def fields(self, columns: Iterable[int], reserved: Iterable[str]) -> list[Field]:
        """A column with neither heading nor cells is left out."""
        headings, cells = self.table.header.headings, self.table.cells
        columns = [c for c in columns if headings[c] or pc.any(pc.not_equal(cells[c], "")).as_py()]
        names = identifiers([headings[c] for c in columns], reserved)
        renamed = [f"{headings[c]!r} is {n}" for c, n in zip(columns, names, strict=True) if n != headings[c].lower()]
        if renamed:
            self.table.say(", ".join(renamed))
        fields = [self.field(column, name) for column, name in zip(columns, names, strict=True)]
        self.say_rules()
        return fields

    def field(self, column: int, name: str) -> Field:
        table, heading, cells = self.table, self.table.header.headings[column], self.table.cells[column]
        is_none = is_among(cells, ["", *self.options.null])
        text = pc.if_else(is_none, None, unguarded(cells))
        if roles := [role for role, own in table.roles.items() if own == column and role != "hole"]:
            return floats(name, self.numbers.as_stated(roles[0]))
        if flags := [flag for flag in self.options.text if columns_named(flag, [heading, name])]:
            self.options.use(*(f"--text {flag}" for flag in flags))
            return Field(name, text)
        if name in ("id", "ijk") and matches(cells, r"^(0|-?[1-9]\d{0,17})$").all():
            return Field(name, cells.cast(pa.int64()), text)
        parsed = self.numbers.parse(cells, is_measurement=True)
        if not self.is_of_numbers(column, name, parsed):
            self.tally.update(word for word in cells.filter(is_none).to_pylist() if word)
            return Field(name, text, is_blank=bool(np.isnan(parsed.values).all() and not parsed.is_word.any()))
        self.numbers.check_sure(column, parsed)
        self.tally += parsed.tally
        values = self.without_codes(heading, name, parsed.values)
        return Field(name, pa.array(values, from_pandas=True), text, is_blank=bool(np.isnan(values).all()))

    def is_of_numbers(self, column: int, name: str, parsed: Parsed) -> bool:
        """A word among measurements is refused. AU_ID is a grade by inverse distance, and no id."""
        table, heading, cells = self.table, self.table.header.headings[column], self.table.cells[column]
        numbers, is_grade = parsed.values[~np.isnan(parsed.values) & ~parsed.is_word], bool(GRADE_HEADING.search(name))
        has_fractions = (numbers != np.round(numbers)).any()
        is_estimate = (
            name.endswith("id") and (has_fractions or is_grade and "samp" not in name) and not parsed.is_word.any()
        )
        if heading and (NAME_HEADING.match(name) or ID_HEADING.search(heading) and not is_estimate):
            return False
        if matches(cells, r"^(0\d+|\d{16,})$").any():
            return False
        if (row := first(parsed.is_word)) is None:
            return bool(len(numbers) or is_grade or parsed.tally["<"])
        if len(numbers) > parsed.is_word.sum() and has_fractions or is_grade and len(numbers):
            word = cells[row].as_py()
            advice = f"load it as NULL with --null {word!r}, or the column as text with --text {heading!r}"
            raise table.refusal(row, f"{heading} has numbers, and also {word!r}; {advice}")
        if is_grade and matches(cells[row : row + 1], r"^[<>]?[-+]?\d*[.,]\d+$").any():
            raise table.refusal(
                row, f"{heading} is {cells[row]}, but other columns have a decimal {self.numbers.decimal}"
            )
        return False

    def without_codes(self, heading: str, name: str, values: Floats) -> Floats:
        """Laboratories write -0.01 for "under 0.01", so a column with few distinct negative values is taken for grades."""
        is_negative, rule = values < 0, self.options.negative
        if not is_negative.any() or rule == "keep":
            return values
        if (codes := lone_codes(values)).any():
            self.tally.update(f"{value:g} in {heading}" for value in values[codes].tolist())
            return np.where(codes, np.nan, values)
        is_sampled = self.table.header.kind is INTERVALS
        has_limits = is_sampled and len(np.unique(values[is_negative])) <= MOST_LIMITS
        if SIGNED_HEADING.search(name) or not (GRADE_HEADING.search(name) or has_limits):
            return values
        if rule is None and is_sampled:
            row = first(is_negative & ~is_code(values)) or 0
            advice = (
                "give --negative detection if it is below a limit of detection, --negative null, or --negative keep"
            )
            raise self.table.refusal(row, f"{heading} is {values[row]:g}, and a grade cannot be negative; {advice}")
        if rule is None:
            codes = is_code(values)
            self.tally.update(f"{value:g} in {heading}" for value in values[codes].tolist())
            self.table.say(f"{heading} keeps {count(int((is_negative & ~codes).sum()), 'negative value')} (--negative)")
            return np.where(codes, np.nan, values)
        is_below = is_negative & ~is_code(values) & (rule == "detection")
        self.tally.update({"<": int(is_below.sum()), f"negative in {heading}": int((is_negative & ~is_below).sum())})
        share = BELOW_DETECTION[self.options.below_detection or "half"]
        return np.where(is_below, -values * share, np.where(is_negative, np.nan, values))

    def say_rules(self) -> None:
        below, above = self.tally.pop("<", 0), self.tally.pop(">", 0)
        rules = [f"decimal {self.numbers.decimal} (--decimal)"]
        if nulls := (+self.tally).most_common():
            rules.append(f"NULL for {', '.join(f'{n:,} {word}' for word, n in nulls)} (--null, --negative)")
        if below:
            words = BELOW_DETECTION_WORDS[self.options.below_detection or "half"]
            rules.append(f"{words} for {below:,} like <0.01 (--below-detection)")
        if above:
            rules.append(f"the limit for {above:,} like >10")
        self.table.say("; ".join(rules))
