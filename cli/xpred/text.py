"""From a file's bytes to its text."""

import charset_normalizer

from .report import Refusal

NARROW_ENCODINGS = ["ascii", "utf_8", "cp1252"]
WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]  # in which a line end has a zero byte


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and its encoding. Nearly any bytes are text in Windows-1252, so that comes last."""
    known = [encoding] if encoding else NARROW_ENCODINGS + WIDE_ENCODINGS * (b"\n\0" in data or b"\0\n" in data)
    found = charset_normalizer.from_bytes(data, cp_isolation=known, threshold=99)
    if not found:
        raise Refusal(f"it is not text in {encoding or 'a usual encoding'}; name its encoding with --encoding")
    best = min(found, key=lambda match: match.encoding == "cp1252" or "\0" in str(match))
    return str(best).removeprefix("\ufeff"), best.encoding
