"""What each kind of table needs, and the headings by which its columns are known."""

import re
from dataclasses import dataclass
from functools import cache

from ..fields import identifier
from ..options import Options
from ..units import ANY_SPELLING, unit_in

LONGITUDE, LATITUDE = "longitude long lon lng", "latitude lat"
AZIMUTH = "azimuth azim azm azi az brg bearing"
NORTHS = {"grid": "grid|utm|mga|amg|gn", "true": "true|tn", "magnetic": "magnetic|magn?|mn"}
AXES = {"x": "easting east", "y": "northing north", "z": "elevation elev rl altitude"}


def forms(pattern: str, words: str) -> str:
    return " ".join(pattern.replace("*", word) for word in words.split())


def axis(letter: str, is_collar: bool) -> list[str]:
    plain = forms("* *c *p *pt *centre *center centre* center* centroid* *world *coord", letter) + f" {AXES[letter]}"
    collar = forms("*collar collar*", f"{letter} {AXES[letter]}")
    degrees = {"x": LONGITUDE, "y": LATITUDE}.get(letter, "")
    return [collar, plain, degrees] if is_collar else [f"geom{letter}", plain, collar, degrees]


def size(letter: str) -> list[str]:
    plain = forms("*inc d* *size size* *siz blocksize* *blocksize dim* *dim *length *len", letter)
    return [f"geomd{letter}", f"{plain} {forms('_*', f'{letter} {AXES[letter]}')}"]  # Micromine's _EAST


# By rank, the likeliest first. Headings of one rank are equally likely.
HEADINGS = {
    "hole": [
        "bhid",
        "holeid",
        "hole",
        "companyholeid",
        "holename",
        "holeno",
        "holenumber",
        "dhid",
        "drillhole",
        "drillholeid",
        "borehole",
        "boreholeid",
        "siteid",
        "id",
    ],
    "length": ["maxdepth totaldepth finaldepth enddepth holedepth holelength eoh td", "depth", "length"],
    "depth": ["at depth surveydepth measureddepth md depthat", "distance dist"],
    "azimuth": ["gridazimuth", AZIMUTH, "trueazimuth", "magneticazimuth"],
    "dip": ["dip", "inclination incl inc", "plunge"],
    "from": ["from frommeasure fromdepth depthfrom sampfrom samplefrom mfrom", "top"],
    "to": ["to tomeasure todepth depthto sampto sampleto mto", "bottom base"],
    **{f"d{letter}": size(letter) for letter in AXES},
    **{name: [name] for name in ("pid", "pid1", "pid2", "pid3", "group", "surface")},
}
BRACKETS = re.compile(r"[(\[](?![xyzXYZ][)\]])(.*?)[)\]]")
UNIT_SUFFIX = re.compile(rf"(?:(?<=\w)[\s_.,/]+(?:in )?(?i:{ANY_SPELLING})|(?<=[a-z])(?:M|Ft|Feet))\.?$")

Candidates = dict[str, list[list[int]]]  # for each role that has any, the columns that may be it, by rank


@dataclass(frozen=True)
class Kind:
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    def ranks(self, role: str) -> list[str]:
        return axis(role, self is COLLARS) if role in AXES else HEADINGS[role]

    def flag_for(self, role: str, options: Options) -> str | None:
        """The --column that is meant for it."""
        flags = {flag.partition("=")[0].lower(): flag for flag in options.column}
        return flags.get(f"{self.name}.{role}", flags.get(role))

    def find(self, headings: list[str], options: Options) -> Candidates:
        """A flag with no name leaves its role no column. One for all tables applies to those that have the column."""
        keys, found = [key_of(heading) for heading in headings], {}
        for role in self.required + self.optional:
            flag = self.flag_for(role, options)
            scope, _, name = (flag or "").partition("=")
            if (named := columns_named(name, headings)) or flag and (not name or "." in scope):
                ranks = [named]
            else:
                ranks = [
                    [i for i, key in enumerate(keys) if key in known] for known in map(str.split, self.ranks(role))
                ]
            found[role] = [columns for columns in ranks if columns]
        return {role: ranks for role, ranks in found.items() if ranks}


COLLARS = Kind("collar", ("hole", "x", "y", "z"), ("length", "azimuth", "dip"))
SURVEYS = Kind("survey", ("hole", "depth", "azimuth", "dip"))
INTERVALS = Kind("intervals", ("hole", "from", "to"))
POINTS = Kind("points", ("x", "y", "z"), ("dx", "dy", "dz", "pid"))
TRIANGLES = Kind("triangles", ("pid1", "pid2", "pid3"), ("group", "surface"))
KINDS = (COLLARS, SURVEYS, INTERVALS, POINTS, TRIANGLES)


def columns_named(name: str, headings: list[str]) -> list[int]:
    """As it is spelt, or else as it would be in the new table."""
    same = [i for i, heading in enumerate(headings) if name and heading.casefold() == name.casefold()]
    return same or [i for i, heading in enumerate(headings) if name and identifier(heading) == identifier(name)]


@cache
def key_of(heading: str) -> str:
    """Its letters and digits, without its unit. An azimuth that names its north is that north's."""
    plain = re.sub(r"[\W_]", "", UNIT_SUFFIX.sub("", BRACKETS.sub("", heading).strip()).casefold())
    words = re.findall(r"[^\W_]+", heading.casefold())
    for north, form in NORTHS.items():
        bare = re.sub(rf"^({form})(north)?|({form})(north|\d*)$", "", plain)
        if bare in AZIMUTH.split() and (bare != plain or any(re.fullmatch(form, word) for word in words)):
            return f"{north}azimuth"
    return "_" * heading.startswith("_") + plain


def unit_of(heading: str) -> str | None:
    suffix = UNIT_SUFFIX.search(BRACKETS.sub("", heading).strip())
    return unit_in(" ".join([*BRACKETS.findall(heading), suffix[0] if suffix else ""]))
