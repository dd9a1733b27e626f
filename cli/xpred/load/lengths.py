"""
Brings the lengths of a load to one unit: that of the SRID, or else that of x and y.

Lengths that may be in different units stop the load, until --units says what those are that state none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..database import Connection
from ..report import Refusal, say
from ..tables.numbers import Numbers
from ..units import METRES, unit_in
from .coordinates import is_in_degrees, system_of

FAMILIES = {"x": "plan", "y": "plan", "z": "height", "dx": "size", "dy": "size", "dz": "size"}
FAMILIES |= dict.fromkeys(("length", "depth", "from", "to"), "depth")


@dataclass
class Length:
    """One that states no unit has that which the others of its family agree on."""

    file: Path
    name: str
    family: str
    unit: str | None
    srid: int = 0  # that which a plan position is in
    scale: float = 1.0


def settle(connection: Connection, lengths: Sequence[Length], srid: int, given: str | None) -> float:
    """Sets their scales, and returns the new table's unit in metres."""
    lengths = [each for each in lengths if not is_in_degrees(connection, each.srid)]
    stated = {each.unit: f"{each.name} of {each.file.name} is in {each.unit}" for each in lengths if each.unit}
    metres, of_srid = dict(METRES), {}
    for system in filter(None, dict.fromkeys([*(each.srid for each in lengths), srid])):
        axis = system_of(connection, system).axis_info[0]
        of_srid[system] = unit = unit_in(axis.unit_name) or axis.unit_name
        metres[unit] = axis.unit_conversion_factor  # a foot is then the SRID's own foot
        stated.setdefault(unit, f"SRID {system} is in {axis.unit_name}")

    def agreed(family: str) -> str | None:
        units = {each.unit for each in lengths if each.family == family and each.unit}
        return units.pop() if len(units) == 1 else None

    target = of_srid.get(srid) or agreed("plan") or given
    if not given and (len(stated) > 1 or not target and stated.keys() - {"m"}):
        facts = ", and ".join([*stated.values(), "x and y state no unit"][: max(len(stated), 2)])
        raise Refusal(f"{facts}; give --units m or --units ft for the lengths that state none, and all are converted")
    for each in lengths:
        unit = each.unit or agreed(each.family) or of_srid.get(each.srid) or given or target
        into = of_srid.get(each.srid) or target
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
        table, titled = numbers.table, numbers.table.title_units() & METRES.keys()
        for role in (role for role in table.roles if role in FAMILIES):
            unit = table.unit(role) if table.unit(role) in METRES else None
            if not unit and len(titled) > 1:
                cause = f"its title names {' and '.join(sorted(titled))}; put the unit of {table.heading(role)} in its heading"
                raise table.refusal(None, cause)
            length = Length(table.file, table.heading(role), FAMILIES[role], unit or min(titled, default=None))
            length.srid = source * (length.family == "plan")
            lengths.append((numbers, role, length))
    unit_metres = settle(connection, [length for _, _, length in lengths], srid, tables[0][0].options.units)
    for numbers, role, length in lengths:
        numbers.scales[role] = length.scale
    return unit_metres
