"""The command: what it does for its arguments, and its exit status."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

from .arguments import parse
from .options import Options
from .report import Refusal, printable, say

if TYPE_CHECKING:
    from .database import Connection

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def perform(connection: "Connection", given: argparse.Namespace) -> list[str]:
    if given.command == "export":
        from .write import export
        from .write.output import Output

        return export(connection, given.sources, given.origin, Output(given.out, given.plain_text, given.omf_2))

    from .load.target import Target

    options = Options(**{each.name: getattr(given, each.name) for each in fields(Options) if each.name in given})
    if given.command == "import":
        from .load.files import import_files

        return import_files(Target.named(connection, given.table, given.mode), given.files, options)

    from .load.holes import import_holes

    target = Target.named(connection, given.table, given.mode, "--replace")
    return import_holes(target, given.collar, given.survey, given.intervals, options)


def run(given: argparse.Namespace) -> list[str]:
    """The libraries are imported only now, so that --help is quick, and an interrupt meanwhile is handled."""
    import psycopg

    from .database import cause_of, transaction

    try:
        with transaction(given.dbname) as connection:
            summary = perform(connection, given)
            for number in STOP_SIGNALS:  # from here on it is too late to say that nothing was loaded
                signal.signal(number, signal.SIG_IGN)
            return summary
    except psycopg.Error as error:
        raise Refusal(cause_of(error)) from error


def main(arguments: Sequence[str] | None = None) -> int:
    """0 when it is done, 1 when nothing was, and 2 for a wrong call."""
    given = parse(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    before = [signal.signal(number, signal.default_int_handler) for number in STOP_SIGNALS]
    try:
        for line in run(given):
            say(line)
        return 0
    except Refusal as refusal:
        failure = str(refusal)
    except KeyboardInterrupt:
        failure = "interrupted; nothing was changed"
    except Exception as error:
        failure = f"unexpected {type(error).__name__}: {error}; nothing was changed"
    finally:
        for number, handler in zip(STOP_SIGNALS, before, strict=True):
            signal.signal(number, handler)
    print(f"xpred: {printable(failure)}", file=sys.stderr)
    return 1
