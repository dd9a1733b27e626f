"""Text formats, as lines of words."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager

from ..options import Options
from ..report import Refusal


class Lines:
    """Gives the words of each line that has any, and knows which line that was."""

    def __init__(self, data: bytes, options: Options, separator: str | None = None, comment: str | None = None) -> None:
        self.number, self.text = 0, ""
        self.source = io.StringIO(options.decode(data)[0], newline=None)
        self.words = self.split(separator, comment)

    def split(self, separator: str | None, comment: str | None) -> Iterator[list[str]]:
        for number, text in enumerate(self.source, 1):
            self.number, self.text = number, text
            line = (text.partition(comment)[0] if comment else text).strip()
            if line:
                yield line.split(separator)

    def __iter__(self) -> Iterator[list[str]]:
        return self.words

    def take(self, what: str) -> list[str]:
        if (words := next(self.words, None)) is None:
            raise self.cut_short(what)
        return words

    def cut_short(self, what: str) -> Refusal:
        return Refusal(f"it ends before {what}, so it is cut short", self.number)

    def rest(self) -> str:
        """The line after its first word: a name, which may have spaces."""
        return "".join(self.text.split(None, 1)[1:]).strip()

    def doubt_of_end(self) -> list[str]:
        """For formats with no counts and no end mark."""
        is_open = not self.text.endswith("\n") and self.text[-1:].isdigit()
        return [f"line {self.number} has no line end; check that the file is not cut short"] * is_open

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """A word that is missing, or is no number, is a fault of the current line."""
        try:
            yield
        except Refusal as refusal:
            raise Refusal(refusal.cause, refusal.place or self.number, refusal.file) from refusal
        except (ValueError, IndexError, OverflowError) as error:
            raise Refusal(f"a number is missing or wrong in {self.text.strip()[:80]!r}", self.number) from error


def point(words: list[str], start: int) -> tuple[float, float, float]:
    x, y, z = float(words[start]), float(words[start + 1]), float(words[start + 2])
    if not (math.isfinite(x) and math.isfinite(y) and math.isfinite(z)):
        raise Refusal("a coordinate is not a finite number")
    return x, y, z
