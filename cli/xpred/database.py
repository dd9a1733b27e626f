"""The connection, its one transaction, and the ways in which rows reach the server."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
import pyarrow as pa
from psycopg.sql import SQL, Composable, Identifier
from pyarrow import csv

from .fields import Field
from .report import Refusal, progress, say

NEEDED_VERSION = (0, 2)

Connection = psycopg.Connection[tuple[Any, ...]]
Columns = Sequence[tuple[str, str]]  # names and types


def cause_of(error: psycopg.Error) -> str:
    parts = (error.diag.message_primary or str(error), error.diag.message_detail, error.diag.message_hint)
    return " ".join(". ".join(part.rstrip(".") for part in parts if part).split())


@contextmanager
def transaction(database: str) -> Iterator[Connection]:
    """As for psql's -d, that is a name, a connection string or a URI. It is committed unless something is raised."""
    is_name = "=" not in database and not database.startswith(("postgresql://", "postgres://"))
    target = psycopg.conninfo.make_conninfo(dbname=database) if is_name and database else database
    with psycopg.connect(target, fallback_application_name="xpred", client_encoding="utf8") as connection:
        ensure_extension(connection)
        yield connection


def one(connection: Connection, query: Any, *arguments: object) -> Any:
    row = connection.execute(query, arguments or None).fetchone()
    return row[0] if row else None


def ensure_extension(connection: Connection) -> None:
    """Its schema and PostGIS's go at the end of the search path, so that new tables go where they would have."""
    version, name = (
        one(connection, "SELECT extversion FROM pg_extension WHERE extname = 'xpred'"),
        connection.info.dbname,
    )
    if version is None:
        if not one(connection, "SELECT true FROM pg_available_extensions WHERE name = 'xpred'"):
            raise Refusal("the xpred extension is not installed on the server; its administrator can, by the README")
        try:
            connection.execute("CREATE EXTENSION xpred CASCADE")
        except psycopg.errors.InsufficientPrivilege as error:
            raise Refusal(f"ask a superuser to run CREATE EXTENSION xpred CASCADE in the database {name}") from error
        say(f"creating the xpred extension in the database {name}")
    elif tuple(map(int, version.split(".")[:2])) < NEEDED_VERSION:
        raise Refusal(f"xpred is at {version} in {name}; ask its owner to run ALTER EXTENSION xpred UPDATE there")
    schemas = connection.execute("""SELECT nspname FROM pg_namespace n JOIN pg_extension e ON n.oid = extnamespace
                                    WHERE extname IN ('postgis', 'xpred')""")
    path = one(connection, "SELECT current_schemas(false)::text[]") + [schema for (schema,) in schemas]
    connection.execute(SQL("SET LOCAL search_path = {}").format(SQL(", ").join(map(Identifier, path))))


def copy_rows(connection: Connection, table: Composable, columns: Columns, rows: Iterable[Sequence[object]]) -> None:
    """A geometry is given as the bytes of its EWKB."""
    names = listed(name for name, _ in columns)
    with connection.cursor().copy(SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(table, names)) as copy:
        copy.set_types(["bytea" if kind == "geometry" else kind for _, kind in columns])
        for row in rows:
            copy.write_row(row)


def listed(names: Iterable[str], *table: str) -> Composable:
    return SQL(", ").join(Identifier(*table, name) for name in names)


def definitions(columns: Columns) -> Composable:
    return SQL(", ").join(SQL("{} {}").format(Identifier(name), SQL(kind)) for name, kind in columns)


@contextmanager
def staged(connection: Connection, name: str, fields: Sequence[Field]) -> Iterator[None]:
    """A temporary table, from which the extension can make geometry. Arrow writes each float's shortest exact form."""
    table, rows = Identifier("pg_temp", name), pa.table({field.name: field.values for field in fields})
    connection.execute(SQL("CREATE TABLE {} ({})").format(table, definitions([(f.name, f.type) for f in fields])))
    with (
        progress("loading", len(rows), "rows") as bar,
        connection.cursor().copy(SQL("COPY {} FROM STDIN (FORMAT csv)").format(table)) as copy,
    ):
        for batch in rows.to_batches(20_000):
            csv.write_csv(batch, text := pa.BufferOutputStream(), csv.WriteOptions(include_header=False))
            copy.write(text.getvalue().to_pybytes())
            bar.update(len(batch))
    connection.execute(SQL("ANALYZE {}").format(table))
    yield
    connection.execute(SQL("DROP TABLE {}").format(table))
