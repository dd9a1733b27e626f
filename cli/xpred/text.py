"""From a file's bytes to its text."""

import charset_normalizer

from .report import Refusal

USUAL_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and its encoding."""
    found = charset_normalizer.from_bytes(data, cp_isolation=[encoding] if encoding else USUAL_ENCODINGS, threshold=99)
    if not found:
        raise Refusal(f"it is not text in {encoding or 'a usual encoding'}; name its encoding with --encoding")
    best = min(found, key=lambda match: match.encoding == "cp1252" or "\0" in str(match))
    return str(best).removeprefix("\ufeff"), best.encoding
