"""
Brings the lengths of a load to one unit: that of the SRID, or else that of x and y.

Lengths that may be in different units stop the load, until --units says what those are that state none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..database import Connection
from ..options import Options
from ..report import Refusal, say
from ..tables.numbers import Numbers
from ..units import METRES, unit_in
from .coordinates import is_in_degrees, system_of

FAMILIES = {"x": "plan", "y": "plan", "z": "height", "dx": "plan", "dy": "plan", "dz": "height"}
FAMILIES |= dict.fromkeys(("length", "depth", "from", "to"), "depth")


@dataclass
class Length:
    """One that states no unit has that which the others of its family agree on."""

    file: Path
    name: str
    family: str
    unit: str | None
    srid: int = 0  # that of a length in plan
    is_size: bool = False  # and no position, so that it is not projected
    scale: float = 1.0


def settle(connection: Connection, lengths: Sequence[Length], srid: int, options: Options) -> float:
    """Sets their scales, and returns the new table's unit in metres."""
    angular = {system for system in {each.srid for each in lengths} if is_in_degrees(connection, system)}
    lengths, given = [each for each in lengths if each.srid not in angular or each.is_size], options.units
    stated = {each.unit: f"{each.name} of {each.file.name} is in {each.unit}" for each in lengths if each.unit}
    metres, of_srid = dict(METRES), {}
    for system in filter(None, dict.fromkeys([*(each.srid for each in lengths if each.srid not in angular), srid])):
        axis = system_of(connection, system).axis_info[0]
        of_srid[system] = name = unit_in(axis.unit_name) or axis.unit_name
        metres[name] = axis.unit_conversion_factor  # a foot is then the SRID's own foot
        stated.setdefault(name, f"SRID {system} is in {axis.unit_name}")

    def agreed(family: str) -> str | None:
        units = {each.unit for each in lengths if each.family == family and each.unit}
        return units.pop() if len(units) == 1 else None

    target = of_srid.get(srid) or {"ft": "ft", None: given}.get(agreed("plan"), "m")
    if not given and (len(stated) > 1 or stated.keys() - {target or "m"}):
        facts = ", and ".join(
            [*stated.values(), "it is loaded in m" if target else "x and y state no unit"][: max(len(stated), 2)]
        )
        raise Refusal(f"{facts}; give --units m or --units ft for the lengths that state none, and all are converted")
    for each in lengths:
        known = each.unit or agreed(each.family) or of_srid.get(each.srid)
        unit, into = known or given or target, not each.is_size and of_srid.get(each.srid) or target
        options.use(*["--units"] * (not known or len(stated) > 1 or known == given))
        if unit and into and unit != into:
            each.scale = metres[unit] / metres[into]
            say(f"{each.file.name}: {each.name} is converted from {unit} to {into} (--units)")
    if target and target != "m":
        say(f"lengths are in {target}")
    return metres[target or "m"]


def settle_tables(connection: Connection, tables: Sequence[tuple[Numbers, int]], srid: int) -> float:
    """Each comes with the SRID of its x and y."""
    lengths = []
    for numbers, source in tables:
        table = numbers.table
        for role in (role for role in table.roles if role in FAMILIES):
            unit = table.unit(role) if table.unit(role) in METRES else None
            titled = table.title_units(FAMILIES[role]) & METRES.keys()
            if not unit and len(titled) > 1:
                cause = f"its title names {' and '.join(sorted(titled))}; put the unit of {table.heading(role)} in its heading"
                raise table.refusal(None, cause)
            length = Length(table.file, table.heading(role), FAMILIES[role], unit or min(titled, default=None))
            length.srid, length.is_size = source * (length.family == "plan"), role in ("dx", "dy")
            lengths.append((numbers, role, length))
    unit_metres = settle(connection, [length for _, _, length in lengths], srid, tables[0][0].options)
    for numbers, role, length in lengths:
        numbers.scales[role] = length.scale
    return unit_metres
