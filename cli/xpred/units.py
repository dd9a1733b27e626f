"""Units of length and of angle, as files name them."""

import math
import re

METRES = {"m": 1.0, "ft": 0.3048, "yd": 0.9144, "in": 0.0254, "fathom": 1.8288, "km": 1000.0, "cm": 0.01, "mm": 0.001}
DEGREES = {"deg": 1.0, "gon": 0.9, "rad": 180 / math.pi}
SPELLINGS = {
    "m": r"m|met(?:re|er)s?|ma?sl|mrl",
    "ft": r"(?:us|int)?ft(?:us)?|feet|foot",
    "yd": r"yds?|yards?",
    "in": r"inch(?:es)?",
    "fathom": r"fathoms?",
    "km": r"km|kilomet(?:re|er)s?",
    "cm": r"cm|centimet(?:re|er)s?",
    "mm": r"mm|millimet(?:re|er)s?",
    "deg": r"deg|degrees?",
    "gon": r"gons?|grads?|gradians?",
    "rad": r"rads?|radians?",
}
ANY_SPELLING = "|".join(SPELLINGS.values())


def unit_in(text: str) -> str | None:
    """That of the first word that is one, as in "US survey feet" or "m AHD"."""
    words = re.findall(r"[^\W\d_]+", text.casefold())
    return next((unit for word in words for unit, form in SPELLINGS.items() if re.fullmatch(form, word)), None)
