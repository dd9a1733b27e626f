"""A table or a query to export: its rows, each with a geometry as WKB, and its other columns as an Arrow table."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import psycopg
import pyarrow as pa
import pyarrow.compute as pc
from psycopg.sql import SQL, Composable, Identifier

from ..database import Connection, cause_of, one
from ..fields import TYPES, Column, distinct
from ..report import Refusal, count
from ..shapes import Points
from .output import joined, spelt

QUERY = re.compile(r"\s*(\(|--|/\*|(select|with|table|values)[\s(*'\"])", re.IGNORECASE)
GEOMETRY_NAMES = ("geom", "geometry", "the_geom", "wkb_geometry")
LABEL_NAMES = ("hole", "bhid", "layer", "b_key", "a_key", "id")
BATCH = 20_000  # rows
CHUNK = 1 << 22  # bytes of a geometry in one message; the client library would hold a whole one three times over

# Any other type is exported as its text.
FETCHED_AS = {
    "int2": "bigint",
    "int4": "bigint",
    "int8": "bigint",
    "float4": "double precision",
    "float8": "double precision",
}
FETCHED_AS |= {"bool": "boolean", "date": "date", "timestamptz": "timestamp with time zone", "numeric": "numeric"}

# ST_GeometryType reads only a header, so a large TIN is unpacked just once.
ROWS = """
    COPY (SELECT substring(wkb FROM generate_series(1, coalesce(length(wkb), 1), {chunk}) FOR {chunk}),
                 length(wkb), srid, has_arc {values}
          FROM (SELECT *, ST_AsBinary({shape}, 'NDR') AS wkb
                FROM (SELECT *, CASE WHEN has_arc THEN ST_CurveToLine(given) ELSE given END AS g
                      FROM (SELECT *, ST_SRID(given) AS srid, ST_GeometryType(given) AS kind,
                                   ST_GeometryType(given) ~ 'Circular|Curve|MultiSurface'
                                       OR ST_GeometryType(given) = 'ST_GeometryCollection' AND ST_HasArc(given) AS has_arc
                            FROM {source} s({aliases}) OFFSET 0) s) s OFFSET 0) s)
    TO STDOUT (FORMAT binary)"""
AS_IT_IS = "g"
TRIANGULATED = """
    CASE WHEN kind ~ 'Tin|Point|LineString' THEN g
         WHEN kind <> 'ST_GeometryCollection' AND ST_Dimension(g) >= 2 THEN xpred_triangulate(ST_Force3DZ(g))
         ELSE (SELECT ST_Collect(CASE WHEN ST_Dimension(geom) >= 2 THEN xpred_triangulate(ST_Force3DZ(geom))
                                      ELSE ST_Force3DZ(geom) END) FROM ST_Dump(g)) END"""
PRIMARY_KEY = """SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
                 WHERE indrelid = to_regclass(%s) AND indisprimary AND indnkeyatts = 1"""


class Source:
    def __init__(self, connection: Connection, text: str, number: int, origin: Points | None) -> None:
        is_query = bool(QUERY.match(text))
        self.connection, self.origin, self.name = connection, origin, f"query {number}" if is_query else text
        self.srids, self.facts = set[int](), Counter[str]()
        self.rounded: dict[str, Column] = {}  # all the digits of the numeric columns that doubles do not hold
        self.table: Any = None  # once the rows have been read
        with self.naming_errors():
            if is_query:
                self.sql: Composable = SQL("({}\n)").format(SQL(text.strip().rstrip(";")))
            else:
                self.sql = Identifier(*one(connection, "SELECT parse_ident(%s)", text))
            self.key = None if is_query else one(connection, PRIMARY_KEY, text)

            # A binary result needs the extended protocol, which refuses more than one statement.
            self.columns = (
                connection.execute(SQL("SELECT * FROM {} s LIMIT 0").format(self.sql), binary=True).description or []
            )
        geometry = one(connection, "SELECT 'geometry'::regtype::oid")
        self.shapes = [i for i, column in enumerate(self.columns) if column.type_code == geometry]
        named = [i for i in self.shapes if self.columns[i].name in GEOMETRY_NAMES]
        chosen = self.shapes if len(self.shapes) == 1 else [i for i in named if self.columns[i].name == "geom"] or named
        if self.shapes and len(chosen) != 1:
            raise Refusal("it needs one geometry column, or among several one called geom", self.name)
        self.geometry = chosen[0] if chosen else None

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            raise Refusal(cause_of(error), self.name) from error

    def rows(self, shape: str, has_other_shapes: bool = True) -> Iterator[bytes | bytearray | None]:
        """Yields each row's geometry, as the SQL `shape` makes it of g, and meanwhile gathers `table`."""
        known = {self.connection.adapters.types[name].oid: kind for name, kind in FETCHED_AS.items()}
        others = [
            i for i in range(len(self.columns)) if i != self.geometry and (has_other_shapes or i not in self.shapes)
        ]
        types = [known.get(self.columns[i].type_code, "text") for i in others]
        values = [self.value(i, kind) for i, kind in zip(others, types, strict=True)]
        source = self.sql if self.geometry is not None else SQL("(SELECT *, NULL::geometry FROM {} s)").format(self.sql)
        aliases = ["given" if i == self.geometry else f"c{i}" for i in range(len(self.columns))] + ["given"] * (
            self.geometry is None
        )
        query = SQL(ROWS).format(
            chunk=CHUNK,
            shape=SQL(shape),
            source=source,
            aliases=SQL(", ").join(map(Identifier, aliases)),
            values=SQL("").join(values),
        )
        kinds = [TYPES.get(kind, pa.string()) for kind in types]
        batches, batch, whole = [[pa.array([], kind) for kind in kinds]], list[tuple[Any, ...]](), bytearray()

        def end_batch() -> None:
            _, _, srids, arcs, *columns = zip(*batch, strict=True)
            batches.append([pa.array(column, kind) for column, kind in zip(columns, kinds, strict=True)])
            self.srids.update(srids)
            self.facts["with curves, written as chords"] += arcs.count(True)
            batch.clear()

        with self.naming_errors(), self.connection.cursor().copy(query) as copy:
            copy.set_types(
                ["bytea", "int4", "int4", "bool", *("text" if kind == "numeric" else kind for kind in types)]
            )
            for row in copy.rows():
                wkb, length = row[:2]
                if length and length > CHUNK:
                    whole += wkb
                    if len(whole) < length:
                        continue
                    wkb, whole = whole, bytearray()
                yield wkb
                batch.append((None, *row[1:]))
                if len(batch) == BATCH:
                    end_batch()
        if batch:
            end_batch()
        names = distinct(self.columns[i].name for i in others)
        columns = [pa.concat_arrays(chunks) for chunks in zip(*batches, strict=True)]
        self.table = pa.table(
            {n: self.numbers(n, c) if t == "numeric" else c for n, c, t in zip(names, columns, types, strict=True)}
        )

    def value(self, column: int, kind: str) -> Composable:
        """A real goes by its text, so that 0.1 stays 0.1. That keeps its bits."""
        is_real = self.columns[column].type_code == self.connection.adapters.types["float4"].oid
        cast = "::text" if kind == "numeric" else "::text" * is_real + f"::{kind}"
        form = ", ST_AsText({}, 324)" if column in self.shapes else ", {}" + cast
        return SQL(form).format(Identifier(f"c{column}"))

    def numbers(self, name: str, texts: Column) -> Column:
        """Those of a numeric column. Whole ones are integers, or if they are too long for that, and so are ids, text."""
        if pc.all(pc.match_substring_regex(texts, r"^-?\d+$")).as_py():
            return texts.cast(pa.int64()) if pc.all(pc.match_substring_regex(texts, r"^-?\d{1,18}$")).as_py() else texts
        long = texts.filter(pc.greater(pc.utf8_length(texts), 15)).unique().to_pylist()
        if any(Decimal(repr(float(text))) != Decimal(text) for text in long):
            self.rounded[name] = texts
        return texts.cast(pa.float64())

    def label_column(self) -> str | None:
        """A key that is just a number comes after the usual names."""
        names = ("name", self.key if self.key not in ("id", "row_id") else None, *LABEL_NAMES, self.key)
        return next((name for name in names if name in self.table.column_names), None)

    def labels(self, rows: int) -> Column:
        numbered = joined(f"{self.name} ", spelt(pa.array(range(1, rows + 1), pa.int64())))
        if (name := self.label_column()) is None:
            return numbered
        own = self.table[name].combine_chunks().cast(pa.string())
        return pc.if_else(pc.fill_null(pc.not_equal(own, ""), False), own, numbered)

    def notes(self) -> list[str]:
        rounded = [f"{name} is rounded to double precision; a CSV has all its digits" for name in self.rounded]
        return [f"{count(rows, 'row')} {fact}" for fact, rows in (+self.facts).items()] + rounded
