"""
How a table's blocks are turned: by --azimuth, by Datamine's columns, or by a statement above the header.

The rows in which the centres lie are the check. Blocks that are not turned along those would overlap and leave gaps.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..fields import identifier
from ..report import Refusal
from ..shapes import Cloud, Points, rotation, transformed
from ..tables.numbers import Numbers
from ..tables.roles import key_of

MOST_SAMPLED = 400  # blocks, among which neighbours are sought
MOST_ERROR = 0.25  # degrees; centres that are rounded to a centimetre do not give more
LOCAL_WITHIN = 100_000  # of a model's origin

STATEMENT = re.compile(
    r"\b(azimuth|bearing|rotation|rotated|angle|dip|plunge|pitch|tilt)(?:[ _]angle| by| \(\w+\))?[\s:=,]+([-+]?\d+(?:[.,]\d+)?)",
    re.IGNORECASE,
)
ANGLE_COLUMNS = ("block_azimuth", "azimuth", "bearing", "rotation", "angle", "angle1", "rot", "rotz", "rot_z")
DATAMINE = ("x0", "y0", "z0", "angle1", "rotaxis1")


@dataclass
class Lattice:
    """The azimuth of the blocks' Y axis is this, or more by some number of periods."""

    azimuth: float
    period: float

    def allows(self, azimuth: float) -> bool:
        return abs(math.remainder(azimuth - self.azimuth, self.period)) <= MOST_ERROR


def lattice_of(cloud: Cloud) -> Lattice | None:
    """From pairs of like blocks, on one level, that are one block's width apart. Its shorter side is the surer."""
    assert cloud.sizes is not None
    step = len(cloud.sizes) // MOST_SAMPLED + 1
    kinds, uses = np.unique(
        np.column_stack([cloud.sizes[::step, :2], cloud.centres[::step, 2]]), axis=0, return_counts=True
    )
    dx, dy, z = kinds[uses.argmax()]
    plan = cloud.centres[(cloud.sizes[:, :2] == (dx, dy)).all(axis=1) & (cloud.centres[:, 2] == z), :2]
    if len(plan) < 2:
        return None
    plan = plan[np.argsort(np.hypot(*(plan - plan[len(plan) // 2]).T))[:MOST_SAMPLED]]
    east, north = (plan[:, None] - plan).reshape(-1, 2).T
    for width, offset in sorted([(dy, 0), (dx, -90)]):
        is_neighbour = np.abs(np.hypot(east, north) / width - 1) < 0.005
        if is_neighbour.any():
            period = 180 if width < max(dx, dy) * 0.99 else 90
            turns = (np.degrees(np.arctan2(east, north)[is_neighbour]) + offset) / period
            mean = np.exp(2j * np.pi * turns).mean()
            return Lattice(float(np.angle(mean)) / (2 * np.pi) * period, period) if abs(mean) > 0.9 else None
    return None


class Rotation:
    def __init__(self, numbers: Numbers, cloud: Cloud) -> None:
        self.numbers, self.table, self.cloud, self.lattice = numbers, numbers.table, cloud, lattice_of(cloud)
        self.columns = {identifier(heading): i for i, heading in enumerate(self.table.header.headings)}

    def constant(self, name: str) -> float | None:
        """None if the column is missing, or is not one number."""
        values = self.numbers.parse(self.table.cells[self.columns[name]]).values if name in self.columns else [np.nan]
        return float(values[0]) if np.ptp(values) == 0 else None

    def refusal(self, fact: str) -> Refusal:
        rows = f", and the centres lie in rows at {self.lattice.azimuth:.4g}°" if self.lattice else ""
        return self.table.refusal(None, f"{fact}{rows}; give the azimuth of the blocks' Y axis with --azimuth")

    def apply(self) -> None:
        given = self.numbers.options.azimuth
        self.numbers.options.use("--azimuth")
        if all(name in self.columns for name in DATAMINE) and self.apply_datamine(given):
            return
        statements = list(self.statements())
        if given is None:
            self.cloud.azimuth = self.stated_azimuth(statements)
        else:
            self.cloud.azimuth = given
            for word, angle in statements:
                self.table.say(f"--azimuth is taken, and not its {word} of {angle:g}")
        if self.cloud.azimuth:
            self.table.say(f"the blocks are turned to an azimuth of {self.cloud.azimuth:g} (--azimuth)")

    def statements(self) -> Iterator[tuple[str, float]]:
        for line, text in self.table.title:
            for word, number in STATEMENT.findall(text):
                word, angle = word.lower(), float(number.replace(",", "."))
                if word in ("dip", "plunge", "pitch", "tilt") and angle:
                    cause = f"its blocks have a {word} of {angle:g}, and programs differ in what that means"
                    raise Refusal(
                        f"{cause}; save the model as OMF, or load its centres with --column dx=", line, self.table.file
                    )
                if angle:
                    yield word, angle
        for name in ANGLE_COLUMNS:
            if (value := self.constant(name)) and (name != "azimuth" or not (self.lattice and self.lattice.allows(0))):
                yield name, value

    def stated_azimuth(self, statements: list[tuple[str, float]]) -> float:
        """Only an azimuth is surely that of Y, and clockwise. Vulcan's bearing is that of X, and is 90 if not turned."""
        lattice, sizes = self.lattice, self.cloud.sizes
        assert sizes is not None
        if not statements:
            if lattice and not lattice.allows(0):
                raise self.refusal("it states no rotation")
            return 0
        word, angle = statements[0]
        if word.endswith("azimuth") and (lattice is None or lattice.allows(angle)):
            return angle
        readings = [angle - 90, angle] if word == "bearing" else [angle, -angle]
        allowed = [each for each in readings if lattice and lattice.allows(each)]
        period = 90 if (sizes[:, 0] == sizes[:, 1]).all() else 180
        if word.endswith("azimuth") or not allowed or not Lattice(allowed[0], period).allows(allowed[-1]):
            raise self.refusal(f"it states {'an' if word[0] == 'a' else 'a'} {word} of {angle:g}")
        return allowed[0]

    def apply_datamine(self, given: float | None) -> bool:
        """
        Its XC, YC and ZC are in the model's own axes, whose XMORIG, YMORIG and ZMORIG lie at X0, Y0 and Z0. Those axes
        are turned by up to three angles in order, each clockwise about an axis as the turns before have left it.
        """
        angles = (f"{name}{n}" for n in (1, 2, 3) for name in ("angle", "rotaxis"))
        names = ["x0", "y0", "z0", "xmorig", "ymorig", "zmorig", *angles]
        if odd := [name for name in names if name in self.columns and self.constant(name) is None]:
            if all(
                np.isnan(self.numbers.parse(self.table.cells[self.columns[name]]).values).all() for name in DATAMINE
            ):
                return False
            raise self.table.refusal(None, f"{odd[0].upper()} is not one number in all rows; load each model by itself")
        values = np.array([self.constant(name) or 0.0 for name in names])
        scales = [self.numbers.scales.get(axis, 1) for axis in "xyz"]
        world, local, turns = values[:3] * scales, values[3:6] * scales, values[6:].reshape(3, 2)
        turns = turns[turns.all(axis=1)]
        if not np.isin(turns[:, 1], (1, 2, 3)).all():
            raise self.table.refusal(None, "a ROTAXIS is none of 0, 1, 2 and 3")
        if len(turns) == 0 and not world.any():
            return False

        axes: Points = np.identity(3)
        for angle, axis in turns:
            axes = rotation(int(axis) - 1, angle) @ axes
        cloud = self.cloud
        cloud.turn_to(axes)
        if given is not None and (cloud.axes is not None or not Lattice(cloud.azimuth, 360).allows(given)):
            raise self.table.refusal(
                None, f"its ANGLE columns turn it otherwise than --azimuth {given:g}; leave that out"
            )
        is_world = (
            key_of(self.table.heading("x")) in ("xworld", "geomx") or np.abs(cloud.centres - local).max() > LOCAL_WITHIN
        )
        if not (is_world or self.lattice and not self.lattice.allows(0)):
            cloud.centres = transformed(cloud.centres - local, axes, world)
            self.table.say(f"its centres are in the model's axes, and are placed from X0, Y0, Z0 = {world.tolist()}")
        words = ", then ".join(f"{angle:g}° about {'XYZ'[int(axis) - 1]}" for angle, axis in turns)
        self.table.say(f"its ANGLE columns turn the blocks by {words or '0°'}")
        return True
