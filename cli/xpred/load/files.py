"""xpred import: sorts the files into wireframes and tables of points, which cannot share a table."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..database import Target
from ..read import READERS, read_wireframes
from ..report import Refusal, about
from ..shapes import Scene
from ..tables.cells import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from ..tables.options import TableOptions
from ..tables.roles import POINTS, TRIANGLES
from ..tables.table import read_table
from . import datamine
from .coordinates import srid_for
from .points import PointLoad
from .wireframes import WireframeLoad

SUFFIXES = (*READERS, *TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)


@dataclass
class FileImport:
    files: list[Path]
    options: TableOptions
    srid: int | None
    from_srid: int | None
    azimuth: float
    tolerance: float | None

    def run(self, target: Target) -> list[str]:
        target.check_free()
        for file in self.files:
            with about(file):
                file.open("rb").close()
                if file.suffix.lower() not in SUFFIXES:
                    raise Refusal(f"its extension is none of {' '.join(SUFFIXES)}")
        srid, wireframes = srid_for(target, self.srid), [file for file in self.files if file.suffix.lower() in READERS]
        tables = [read_table(file, self.options, TRIANGLES, POINTS) for file in self.files if file not in wireframes]
        pairs = [(t, datamine.points_for(t, tables)) for t in tables if t.header.kind is TRIANGLES]
        points = [t for t in tables if not any(t is paired for pair in pairs for paired in pair)]
        if not wireframes and not pairs:
            return PointLoad(target, srid, self.from_srid, self.azimuth).run(points)
        if points:
            raise Refusal("points and wireframes need a table each, so load them in turn", file=points[0].file)
        if self.from_srid:
            raise Refusal("--from-srid is for tables; transform wireframes with ST_Transform once they are loaded")

        def scenes() -> Iterator[tuple[Path, Scene]]:
            yield from ((file, read_wireframes(file)) for file in wireframes)
            yield from ((pair[0].file, datamine.scene_of(*pair)) for pair in pairs)

        return WireframeLoad(target, srid, self.tolerance).run(scenes())
