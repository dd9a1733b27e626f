"""The command line: its arguments, and its exit status."""

import argparse
import codecs
import io
import math
import signal
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from .report import Refusal, printable, say
from .tables.options import SEPARATORS, TableOptions
from .tables.roles import KINDS

if TYPE_CHECKING:
    from .database import Connection


EXPORTS = (".obj", ".stl", ".ply", ".dxf", ".glb", ".html")
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def value(what: str, parse: Callable[[str], object]) -> Callable[[str], object]:
    """An argument's type. `parse` refuses by an exception, or by None."""

    def checked(text: str) -> object:
        try:
            if (result := parse(text)) is not None:
                return result
        except (ValueError, LookupError):
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not {what}")

    return checked


def finite(text: str, least: float = -math.inf) -> float | None:
    return float(text) if math.isfinite(float(text)) and float(text) >= least else None


def column_flag(text: str) -> tuple[str, str] | None:
    role, name = text.split("=", 1)
    roles = {prefix + r for kind in KINDS for r in kind.required + kind.optional for prefix in ("", f"{kind.name}.")}
    return (role.lower(), name) if role.lower() in roles else None


def intervals_flag(text: str) -> tuple[str, Path] | None:
    table, file = text.split("=", 1)
    return (table, Path(file)) if table and file else None


def origin_flag(text: str) -> list[float] | None:
    x, y, z = map(float, text.split(","))
    return [x, y, z] if math.isfinite(x + y + z) else None


def add_load_flags(command: argparse.ArgumentParser, can_append: bool) -> None:
    srid = value("an SRID", lambda text: int(text) if 0 <= int(text) < 1_000_000 else None)
    command.add_argument("--table", required=True, metavar="T", help="the table to make, named as in SQL")
    command.add_argument("--srid", type=srid, metavar="N", help="the projected coordinate system; none for a mine grid")
    modes = command.add_mutually_exclusive_group()
    if can_append:
        modes.add_argument("--append", dest="mode", action="store_const", const="append", help="add to the table")
    modes.add_argument("--replace", dest="mode", action="store_const", const="replace", help="replace what is there")
    command.set_defaults(mode="create")

    flag = command.add_argument_group("overriding what is guessed about tables").add_argument
    flag(
        "--column",
        type=value("ROLE=NAME, for a known role", column_flag),
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="as in x=EAST, or for one table survey.depth=AT",
    )
    flag(
        "--separator",
        type=value("a separator", lambda s: SEPARATORS.get(s, s if len(s) == 1 and s not in '"\r\n' else None)),
        help="comma, semicolon, tab, pipe, space or a character",
    )
    flag("--decimal", type=lambda mark: {".": "point", ",": "comma"}.get(mark, mark), choices=["point", "comma"])
    flag("--encoding", type=value("an encoding", lambda name: codecs.lookup(name).name), help="as in cp1251")
    flag("--sheet", help="the sheet of a workbook")
    flag("--header-line", type=int, metavar="N")
    flag("--text", action="append", default=[], metavar="COLUMN", help="load it as text")
    flag("--null", action="append", default=[], metavar="VALUE", help="one more way to say no value, as in --null=-99")
    flag("--below-detection", choices=["half", "limit", "zero", "null"], default="half", help="what <0.01 is (half)")
    flag("--from-srid", type=srid, metavar="N", help="that of x and y, if it is not --srid; 4326 for degrees")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="xpred", description="Loads a geologist's files into PostGIS, and exports results."
    )
    top.add_argument("--version", action="version", version=f"xpred {version('xpred')}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    files = command("import", "load wireframes, strings, points or a block model")
    files.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="DXF, OBJ, STL, PLY, OFF, GOCAD, Surpac, Leapfrog, OMF, CSV or xlsx",
    )
    files.add_argument("--repair", action="store_true", help="apply xpred_repair to damaged solids")
    files.add_argument(
        "--tolerance",
        type=value("a distance", lambda text: finite(text, 0)),
        metavar="D",
        help="with --repair, weld vertices within it",
    )
    files.add_argument(
        "--azimuth", type=value("an angle", finite), default=0.0, metavar="A", help="that of the blocks' Y axis"
    )
    add_load_flags(files, can_append=True)

    holes = command("import-holes", "load drill holes from collars and surveys, with their intervals")
    holes.add_argument("--collar", required=True, type=Path, metavar="F")
    holes.add_argument("--survey", required=True, type=Path, metavar="F")
    holes.add_argument(
        "--intervals",
        type=value("TABLE=FILE", intervals_flag),
        action="append",
        default=[],
        metavar="TABLE=F",
        help="assays or logs; give it for each",
    )
    holes.add_argument("--down", choices=["positive", "negative"], help="the sign of a dip that points down")
    holes.add_argument(
        "--method", choices=["minimum_curvature", "balanced_tangent", "tangent"], default="minimum_curvature"
    )
    add_load_flags(holes, can_append=False)

    export = command("export", "write tables or queries to a file, or to a 3D page")
    export.add_argument("sources", nargs="+", metavar="'TABLE or SELECT'", help="each is a layer")
    export.add_argument(
        "out",
        type=value(
            f"a file that ends in {', '.join(EXPORTS)}",
            lambda name: Path(name) if Path(name).suffix.lower() in EXPORTS else None,
        ),
        metavar="OUT",
        help=" ".join(EXPORTS),
    )
    export.add_argument(
        "--origin", type=value("X,Y,Z", origin_flag), metavar="X,Y,Z", help="take it off all coordinates"
    )

    for each in (top, files, holes, export):
        default = "" if each is top else argparse.SUPPRESS
        each.add_argument("-d", "--dbname", default=default, help="a database, connection string or URI, as for psql")
    return top


def perform(connection: "Connection", given: argparse.Namespace) -> list[str]:
    from .database import Target

    if given.command == "export":
        from .write import export

        return export(connection, given.sources, given.out, given.origin)

    same = ("encoding", "separator", "decimal", "sheet", "header_line", "text", "null", "below_detection")
    options = TableOptions(columns=dict(given.column), **{name: getattr(given, name) for name in same})
    if given.command == "import":
        from .load.files import FileImport

        tolerance = given.tolerance or 0.0 if given.repair else None
        load = FileImport(given.files, options, given.srid, given.from_srid, given.azimuth, tolerance)
        return load.run(Target.named(connection, given.table, given.mode))

    from .load.holes import HoleImport

    holes = HoleImport(
        given.collar, given.survey, given.intervals, options, given.srid, given.from_srid, given.down, given.method
    )
    return holes.run(Target.named(connection, given.table, given.mode, "--replace"))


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
    top = parser()
    given = top.parse_args(arguments)
    if given.command == "import" and given.tolerance is not None and not given.repair:
        top.error("--tolerance needs --repair")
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
