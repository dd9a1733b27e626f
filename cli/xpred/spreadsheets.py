"""Text that a spreadsheet would run as a formula, or change, is guarded in a CSV by an apostrophe before it."""

import pyarrow.compute as pc

from .fields import Column

MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
FORMULA = r"\s*[=+@-]|[\t\r]"
NUMBER = r"(0\d+(\.\d*)?|\d{12,}|\d*\.\d*0|\.\d+|[\d.]+e[-+]?\d+|\d+(,\d+)+|\$[\d.]+|[\d.]+%|\([\d.]+\)|true|false)$"
DATE = rf"(\d{{1,4}}([-/:]\d{{1,4}}){{1,2}}|\d+\.\d+\.\d+|{MONTH}[-/ ]?\d{{1,4}}|\d{{1,2}}[-/ ]?{MONTH}([-/ ]?\d+)?)$"

# Text that starts with apostrophes and is otherwise the same gets one more, so that the guard can be undone.
CHANGEABLE = rf"'*({FORMULA}|{NUMBER}|{DATE})"


def guarded(texts: Column) -> Column:
    is_changeable = pc.match_substring_regex(texts, f"(?i)^{CHANGEABLE}")
    return pc.if_else(is_changeable, pc.binary_join_element_wise("'", texts, ""), texts)


def unguarded(texts: Column) -> Column:
    if not pc.any(pc.starts_with(texts, "'")).as_py():
        return texts
    return pc.if_else(pc.match_substring_regex(texts, f"(?i)^'{CHANGEABLE}"), pc.utf8_slice_codeunits(texts, 1), texts)
