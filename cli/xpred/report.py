"""All that the user is told: guesses and counts on standard output, and one line on standard error if it fails."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

MOST_NAMED = 5


class Refusal(Exception):
    """Why nothing was done. The place is a line, a record or an object of the file."""

    def __init__(self, cause: str, place: int | str | None = None, file: Path | None = None) -> None:
        super().__init__(cause)
        self.cause, self.file = cause, file
        self.place = f"line {place}" if isinstance(place, int) else place

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.place, self.cause) if part)


@contextmanager
def about(file: Path) -> Iterator[None]:
    """Names the file in what goes wrong within."""
    try:
        yield
    except Refusal as refusal:
        refusal.file = refusal.file or file
        raise
    except OSError as error:
        raise Refusal(error.strerror or str(error), file=file) from error
    except MemoryError as error:
        raise Refusal("there is not enough memory for it", file=file) from error


@contextmanager
def library_reading(format_name: str) -> Iterator[None]:
    """Other people's readers meet a damaged file with whatever exception comes first."""
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:
        raise Refusal(f"it is damaged, or is not {format_name} ({error or type(error).__name__})") from error


def printable(text: str) -> str:
    """On one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    try:
        print(printable(text), flush=True)
    except BrokenPipeError:  # a reader that has seen enough, such as head, must not undo the load
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(items: Collection[object]) -> str:
    named = ", ".join(map(str, islice(items, MOST_NAMED)))
    return named if len(items) <= MOST_NAMED else f"{named} and {len(items) - MOST_NAMED:,} more"


def progress(task: str, total: int, unit: str) -> "tqdm[NoReturn]":
    """A bar that shows only on a terminal, and only once the task has taken a second."""
    return tqdm(desc=printable(task), total=total, unit=unit, unit_scale=True, delay=1, leave=False, disable=None)
