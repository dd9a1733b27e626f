"""The files that are being written. They take their names only when all are whole."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..fields import Column

BATCH = 20_000  # lines of text


@dataclass
class Output:
    path: Path
    is_plain_text: bool = False
    is_omf_2: bool = False
    system: str = ""  # as PROJ reads it
    notes: list[str] = field(default_factory=list)  # of what the format could not hold
    drafts: dict[Path, Path] = field(default_factory=dict)
    folder: Path = Path()

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def crs(self) -> Any:
        from pyproj import CRS  # it takes a while, and a mine grid does without

        return CRS(self.system)

    def unit(self) -> str:
        """That of the SRID, in OMF's words; or none."""
        unit = self.crs().axis_info[0].unit_name if self.system else ""
        return "meters" if unit == "metre" else "feet" if "foot" in unit else ""

    @contextmanager
    def drafting(self) -> Iterator[None]:
        with TemporaryDirectory(prefix=".xpred-", dir=self.path.parent) as folder:
            self.folder = Path(folder).resolve()
            yield
            for path, draft in self.drafts.items():
                if path.exists():
                    shutil.copymode(path, draft)
                draft.replace(path)

    def draft(self, path: Path | None = None) -> Path:
        path = path or self.path
        return self.drafts.setdefault(path, self.folder / f"draft{path.suffix.lower()}")

    def open(self, path: Path | None = None) -> BinaryIO:
        return self.draft(path).open("wb")

    def names(self) -> str:
        return " and ".join(map(str, self.drafts))


def spelt(numbers: NDArray[Any]) -> Column:
    """Each float in the fewest digits that give its bits back."""
    return pa.array(numbers).cast(pa.string())


def joined(*parts: str | Column) -> Column:
    """Row by row. NULL is left out."""
    return pc.binary_join_element_wise(*parts, "", null_handling="replace")


def only(is_wanted: NDArray[np.bool_], texts: str | Column) -> Column:
    return pc.if_else(is_wanted, texts, "")


def put_lines(file: BinaryIO, length: int, parts: Callable[[slice], Sequence[str | Column]]) -> None:
    """Writes the parts of each of so many records, a batch at a time."""
    for start in range(0, length, BATCH):
        text = joined(*parts(slice(start, min(start + BATCH, length))))
        _, offsets, data = text.buffers()
        file.write(data[: int(np.frombuffer(offsets, np.int32)[len(text)])])
