"""The flags that override what is guessed about a table."""

from dataclasses import dataclass, field

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}


@dataclass
class TableOptions:
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    columns: dict[str, str] = field(default_factory=dict)  # by ROLE, or KIND.ROLE
    text: list[str] = field(default_factory=list)
    null: list[str] = field(default_factory=list)
    below_detection: str = "half"
