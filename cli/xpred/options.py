"""The flags of a load. Each that was given must find a use, or the load is refused."""

from dataclasses import dataclass, field

from .report import Refusal

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}

# What a flag needs, to have a use.
NEEDS = {
    "--azimuth": "blocks from a table",
    "--azimuth-offset": "azimuths",
    "--below-detection": "a table",
    "--block-order": "a block model in OMF 1",
    "--column": "such a column in a table with that role",
    "--decimal": "a table whose coordinates or depths can have that mark",
    "--down": "dips",
    "--encoding": "a text file",
    "--header-line": "a table",
    "--negative": "a table",
    "--null": "a table",
    "--repair": "wireframes",
    "--separator": "a text table",
    "--sheet": "a workbook with that sheet",
    "--text": "such a column, other than a coordinate or a depth",
    "--units": "lengths that state no unit, or that differ in their units",
}


@dataclass
class Options:
    srid: int | None = None
    from_srid: int | None = None
    units: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: list[str] = field(default_factory=list)  # NAME, or KIND=NAME or TABLE=NAME
    header_line: int | None = None
    column: list[str] = field(default_factory=list)  # ROLE=NAME, or KIND.ROLE=NAME
    text: list[str] = field(default_factory=list)
    null: list[str] = field(default_factory=list)
    below_detection: str | None = None
    negative: str | None = None
    azimuth: float | None = None
    block_order: str | None = None
    repair: bool | None = None
    tolerance: float | None = None
    azimuth_offset: float | None = None
    down: str | None = None
    method: str = "minimum_curvature"
    unused: list[str] = field(init=False)

    def __post_init__(self) -> None:
        given = {flag: getattr(self, flag[2:].replace("-", "_")) for flag in NEEDS}
        named = ("--column", "--sheet", "--text")
        self.unused = [f"{flag} {value}" for flag in named for value in given.pop(flag)]
        self.unused += [flag for flag, value in given.items() if value not in (None, [])]

    def use(self, *flags: str) -> None:
        self.unused = [flag for flag in self.unused if flag not in flags]

    def check_used(self, *among: str) -> None:
        for flag in self.unused:
            if flag.split()[0] in (among or NEEDS):
                raise Refusal(f"{flag} has no use here, since it needs {NEEDS[flag.split()[0]]}")

    def decode(self, data: bytes, code_page: str = "cp1252") -> tuple[str, str]:
        """The text and its encoding: that given, or that of its byte order mark, or UTF-8, or the code page."""
        from bs4.dammit import UnicodeDammit  # it takes a while, and binary files do without

        self.use("--encoding")
        given, usual = [self.encoding] if self.encoding else [], ["utf-8", code_page]
        found = UnicodeDammit(data, known_definite_encodings=given, user_encodings=usual)
        text, encoding = found.unicode_markup or "", found.original_encoding or "utf-8"
        is_meant = encoding in (
            given or [*usual, found.detector.sniffed_encoding or ""]
        )  # and no guess of the library's
        if data and (found.contains_replacement_characters or not is_meant):
            raise Refusal(f"it is not text in {self.encoding or 'a usual encoding'}; name its own with --encoding")
        return text.removeprefix("\ufeff").rstrip("\x1a"), encoding
