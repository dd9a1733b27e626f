"""Loads points and block models."""

from collections.abc import Sequence

import numpy as np
from psycopg.sql import SQL, Composable, Identifier, Literal

from ..database import Connection, listed, staged
from ..fields import floats, unified
from ..report import Refusal, count
from ..shapes import Cloud, first
from ..tables.columns import Columns
from ..tables.numbers import Numbers
from ..tables.table import Table
from .coordinates import plan_positions, source_of
from .lengths import settle_tables
from .rotation import Rotation
from .target import USUAL_KEYS, Target

SIZES = ("dx", "dy", "dz")


def clouds_of(connection: Connection, tables: Sequence[Table], srid: int) -> list[Cloud]:
    for table in tables:
        table.roles.pop("pid", None)
        if any((table.header.kind.flag_for(role, table.options) or "").endswith("=") for role in SIZES):
            table.roles = {role: column for role, column in table.roles.items() if role not in SIZES}
        table.say_roles()
        if len(table.lines) == 0:
            raise Refusal("it has no rows", file=table.file)
    sources = [(numbers, source_of(numbers, srid)) for numbers in map(Numbers, tables)]
    settle_tables(connection, sources, srid)
    return [cloud_of(connection, numbers, source, srid) for numbers, source in sources]


def cloud_of(connection: Connection, numbers: Numbers, source: int, srid: int) -> Cloud:
    table = numbers.table
    sizes = [role for role in SIZES if role in table.roles]
    if missing := [role for role in SIZES if sizes and role not in sizes]:
        advice = f"name it with --column {missing[0]}=NAME, or load points with --column {sizes[0]}="
        raise table.refusal(None, f"a block needs a size {missing[0]}; {advice}")
    z = numbers.of_role("z", may_have_codes=True)
    if codes := int(np.isnan(z).sum()):
        table.say(f"{count(codes, 'row')} with a code for {table.heading('z')}, loaded with no geom (--negative keep)")
    cloud = Cloud("", np.column_stack([*plan_positions(connection, numbers, source, srid), z]))
    if sizes:
        cloud.sizes = np.column_stack([numbers.of_role(role) for role in sizes])
        if (cell := first(cloud.sizes.ravel() <= 0)) is not None:
            raise table.refusal(cell // 3, f"the size {table.heading(sizes[cell % 3])} is not positive")
        Rotation(numbers, cloud).apply()
    cloud.fields = Columns(numbers).fields(range(len(table.cells)), ["geom"])
    return cloud


def geometry_of(cloud: Cloud) -> Composable:
    centre, size = (listed(f"the {prefix}{axis}" for axis in "xyz") for prefix in ("", "d"))
    if cloud.sizes is None:
        return SQL("ST_MakePoint({})").format(centre)
    if cloud.axes is None:
        return SQL("xpred_block({}, {}, {})").format(centre, size, Literal(float(cloud.azimuth)))
    matrix = SQL(", ").join(map(Literal, cloud.axes.T.ravel().tolist()))
    return SQL("ST_Affine(xpred_block(0, 0, 0, {}), {}, {})").format(size, matrix, centre)


def load_clouds(target: Target, clouds: Sequence[Cloud], srid: int) -> str:
    """They are all of points, or all of blocks."""
    tables, are_blocks = unified([cloud.fields for cloud in clouds]), clouds[0].sizes is not None
    columns = {field.name: field.type for fields in tables for field in fields}
    identities = [*([key] for key in USUAL_KEYS), ["geom"], ["geom", *(target.columns().keys() & columns.keys())]]
    target.prepare([*columns.items(), ("geom", f"geometry({'TINZ' if are_blocks else 'PointZ'}, {srid})")], identities)
    for cloud, fields in zip(clouds, tables, strict=True):
        places = [floats(f"the {axis}", values) for axis, values in zip("xyz", cloud.centres.T, strict=True)]
        if cloud.sizes is not None:
            places += [floats(f"the {size}", values) for size, values in zip(SIZES, cloud.sizes.T, strict=True)]
        names = SQL("").join(Identifier(field.name) + SQL(", ") for field in fields)
        query = SQL("INSERT INTO {0} ({1} geom) SELECT {1} ST_SetSRID({2}, {3}) FROM pg_temp.xpred_stage")
        with staged(target.connection, "xpred_stage", target.fit(fields) + places):
            target.connection.execute(query.format(target.sql, names, geometry_of(cloud), srid))
    target.finish()
    return (
        f"loaded {count(sum(len(cloud.centres) for cloud in clouds), 'block' if are_blocks else 'point')} into {target}"
    )
