"""The command's arguments."""

import argparse
import codecs
import math
import re
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from .options import SEPARATORS

EXPORTS = (".csv", ".gpkg", ".parquet", ".vtu", ".omf", ".str", ".dtm", ".dxf", ".obj", ".ply", ".stl", ".glb", ".html")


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


def column_flag(text: str) -> str | None:
    from .tables.roles import KINDS

    role, _ = text.split("=", 1)
    roles = {prefix + r for kind in KINDS for r in kind.required + kind.optional for prefix in ("", f"{kind.name}.")}
    return text if role.lower() in roles else None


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
    flag(
        "--sheet",
        action="append",
        default=[],
        metavar="[FOR=]NAME",
        help="of a workbook, as in collar=Holes or assays=Au",
    )
    flag("--header-line", type=int, metavar="N")
    flag("--text", action="append", default=[], metavar="COLUMN", help="load it as text")
    flag("--null", action="append", default=[], metavar="VALUE", help="one more way to say no value, as in --null=-99")
    flag("--below-detection", choices=["half", "limit", "zero", "null"], help="what <0.01 is (half)")
    flag("--negative", choices=["detection", "null", "keep"], help="what a grade of -0.01 is; keep also keeps -99")
    flag("--units", choices=["m", "ft"], help="that of the lengths that state none; all are then converted")
    flag("--from-srid", type=srid, metavar="N", help="that of x and y, if it is not --srid; 4326 for degrees")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="xpred", description="Loads a geologist's files into PostGIS, and exports results."
    )
    top.add_argument("--version", action="version", version=f"xpred {version('xpred')}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    files = command("import", "load wireframes, strings, grids, points or a block model")
    files.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="DXF, OBJ, STL, PLY, OFF, GOCAD, Surpac, Leapfrog, OMF, ESRI grid, GeoTIFF, CSV or xlsx",
    )
    files.add_argument("--repair", action="store_true", default=None, help="apply xpred_repair to damaged solids")
    files.add_argument(
        "--tolerance",
        type=value("a distance", lambda text: finite(text, 0)),
        metavar="D",
        help="with --repair, weld vertices within it",
    )
    files.add_argument("--azimuth", type=value("an angle", finite), metavar="A", help="that of the blocks' Y axis")
    files.add_argument("--block-order", choices=["u", "w"], help="the axis that changes fastest in an OMF 1 model (w)")
    add_load_flags(files, can_append=True)

    holes = command("import-holes", "load drill holes from collars and surveys, with their intervals")
    holes.add_argument("--collar", required=True, type=Path, metavar="F")
    holes.add_argument("--survey", type=Path, metavar="F", help="without it, the collars give the directions")
    holes.add_argument(
        "--intervals",
        type=value("TABLE=FILE", intervals_flag),
        action="append",
        default=[],
        metavar="TABLE=F",
        help="assays or logs; give it for each",
    )
    holes.add_argument("--down", choices=["positive", "negative", "zero"], help="the dip that points down")
    holes.add_argument("--azimuth-offset", type=value("an angle", finite), metavar="A", help="add it to each azimuth")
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

    export.add_argument("--omf-2", action="store_true", help="write OMF 2, even where OMF 1 can hold it all")
    export.add_argument("--plain-text", action="store_true", help="in a CSV, do not guard text from spreadsheets")

    for each in (top, files, holes, export):
        default = "" if each is top else argparse.SUPPRESS
        each.add_argument("-d", "--dbname", default=default, help="a database, connection string or URI, as for psql")
    return top


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """argparse takes a value such as -5,0,0 or -1e30 for a flag, unless it is joined to its own."""
    top, joined = parser(), list[str]()
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    given = top.parse_args(joined)
    if given.command == "import" and given.tolerance is not None and not given.repair:
        top.error("--tolerance needs --repair")
    for flag, name, suffix in (("--plain-text", "plain_text", ".csv"), ("--omf-2", "omf_2", ".omf")):
        if getattr(given, name, False) and given.out.suffix.lower() != suffix:
            top.error(f"{flag} is for a file that ends in {suffix}")
    return given
