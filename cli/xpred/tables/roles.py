"""What each kind of table needs, and the headings by which its columns are known."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from .options import TableOptions

HOLE = (
    "bhid holeid hole companyholeid holename holeno holenumber dhid drillhole drillholeid borehole boreholeid siteid id"
)
LONGITUDE, LATITUDE = "longitude long lon lng", "latitude lat"


def axis(letter: str, *others: str) -> str:
    forms = (
        "{0}collar collar{0} {0} {0}c {0}p {0}pt {0}centre {0}center centre{0} center{0} centroid{0} {0}world {0}coord"
    )
    return " ".join([forms.format(letter), *others])


def size(letter: str) -> str:
    return "{0}inc d{0} {0}size size{0} dim{0} {0}dim {0}length {0}len".format(letter)  # noqa: UP032


# The likeliest first.
HEADINGS = {
    "hole": HOLE,
    "x": axis("x", "easting east collareast", LONGITUDE),
    "y": axis("y", "northing north collarnorth", LATITUDE),
    "z": axis("z", "elevation elev rl collarrl altitude"),
    "length": "maxdepth totaldepth finaldepth enddepth holedepth holelength eoh td depth length",
    "depth": "at depth surveydepth measureddepth md distance dist depthat",
    "azimuth": "azimuth az azm azi azim brg bearing gridazimuth",
    "dip": "dip inclination incl inc plunge",
    "from": "from frommeasure fromdepth depthfrom sampfrom samplefrom mfrom top",
    "to": "to tomeasure todepth depthto sampto sampleto mto bottom base",
    **{f"d{letter}": size(letter) for letter in "xyz"},
    **{name: name for name in ("pid", "pid1", "pid2", "pid3", "group", "surface")},
}
UNITS = re.compile(r"\(.*?\)|\[.*?\]|[\s_](m|ft|feet|metres|meters|deg|degrees)$")
SYSTEM_COLUMNS = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")
MOST_NAME_BYTES = 63


@dataclass(frozen=True)
class Kind:
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    def find(self, headings: list[str], options: TableOptions) -> dict[str, list[int]]:
        """For each role that has any, the columns that may be it. A flag leaves just one, or with no name none."""
        keys, found = [key_of(heading) for heading in headings], {}
        for role in self.required + self.optional:
            given = options.columns.get(f"{self.name}.{role}", options.columns.get(role))
            named = [i for i, heading in enumerate(headings) if given and identifier(heading) == identifier(given)]
            if named or given == "" or f"{self.name}.{role}" in options.columns:
                found[role] = named
            else:
                found[role] = [i for known in HEADINGS[role].split() for i, key in enumerate(keys) if key == known]
        return {role: columns for role, columns in found.items() if columns}


COLLARS = Kind("collar", ("hole", "x", "y", "z"), ("length", "azimuth", "dip"))
SURVEYS = Kind("survey", ("hole", "depth", "azimuth", "dip"))
INTERVALS = Kind("intervals", ("hole", "from", "to"))
POINTS = Kind("points", ("x", "y", "z"), ("dx", "dy", "dz", "pid"))
TRIANGLES = Kind("triangles", ("pid1", "pid2", "pid3"), ("group", "surface"))
KINDS = (COLLARS, SURVEYS, INTERVALS, POINTS, TRIANGLES)


def key_of(heading: str) -> str:
    return re.sub(r"[\W_]", "", UNITS.sub("", heading.strip().casefold()))


def identifier(heading: str) -> str:
    letters = unicodedata.normalize("NFKD", heading.replace("%", " pct ").replace("µ", "u")).lower()
    name = re.sub(r"[\W_]+", "_", "".join(c for c in letters if not unicodedata.combining(c))).strip("_")
    return "_" + name if name[:1].isdigit() else name


def identifiers(headings: list[str], reserved: Iterable[str]) -> list[str]:
    """All different, and none that PostgreSQL or the new table has taken."""
    taken, names = {*SYSTEM_COLUMNS, *reserved}, []
    for position, heading in enumerate(headings, 1):
        stem = identifier(heading).encode()[: MOST_NAME_BYTES - 5].decode(errors="ignore") or f"column_{position}"
        name, copy = stem, 1
        while name in taken:
            name = f"{stem}_{(copy := copy + 1)}"
        taken.add(name)
        names.append(name)
    return names
