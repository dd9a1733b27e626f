"""Loads tables of points, and block models."""

from dataclasses import dataclass

import pyarrow as pa
from psycopg.sql import SQL, Identifier, Literal

from ..database import Field, Target, staged
from ..report import Refusal, count
from ..shapes import first
from ..tables.numbers import Numbers
from ..tables.table import Table
from .coordinates import plan_positions

SIZES = ("dx", "dy", "dz")
STAGE = "xpred_stage"


@dataclass
class PointLoad:
    target: Target
    srid: int
    from_srid: int | None
    azimuth: float

    def run(self, tables: list[Table]) -> list[str]:
        summary = []
        for table in tables:
            summary.append(self.add(table))
            self.target.mode = "append"
        self.target.finish()
        return summary

    def add(self, table: Table) -> str:
        table.roles.pop("pid", None)
        table.say_roles()
        sizes, numbers = [role for role in SIZES if role in table.roles], Numbers(table)
        if missing := [role for role in SIZES if sizes and role not in sizes]:
            advice = f"name it with --column {missing[0]}=NAME, or load points with --column {sizes[0]}="
            raise Refusal(f"a block needs a size {missing[0]}; {advice}", table.header.line, table.file)
        if len(table.lines) == 0:
            raise Refusal("it has no rows", file=table.file)
        places = [*plan_positions(self.target.connection, numbers, self.srid, self.from_srid), numbers.of_role("z")]
        for role in sizes:
            places.append(numbers.of_role(role))
            if (row := first(places[-1] <= 0)) is not None:
                raise table.refusal(row, f"the size {table.heading(role)} is not positive")
        fields = numbers.fields(list(range(len(table.cells))), ["geom"])
        numbers.say_rules()

        arguments = [Field(f"place {i}", "float8", pa.array(values)) for i, values in enumerate(places)]
        names = SQL(", ").join(Identifier(f.name) for f in arguments)
        make = (
            SQL("xpred_block({}, {})").format(names, Literal(self.azimuth))
            if sizes
            else SQL("ST_MakePoint({})").format(names)
        )
        kind = "TINZ" if sizes else "PointZ"
        self.target.prepare([(f.name, f.type) for f in fields] + [("geom", f"geometry({kind}, {self.srid})")])
        columns = SQL(", ").join(Identifier(f.name) for f in fields)
        query = SQL("INSERT INTO {} ({}, geom) SELECT {}, ST_SetSRID({}, {}) FROM pg_temp.xpred_stage")
        with staged(self.target.connection, STAGE, fields + arguments):
            self.target.connection.execute(query.format(self.target.sql, columns, columns, make, self.srid))
        return f"loaded {count(len(table.lines), 'block' if sizes else 'point')} into {self.target}"
