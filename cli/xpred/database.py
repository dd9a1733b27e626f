"""The connection, its one transaction, and the tables that a load makes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import psycopg
from psycopg.sql import SQL, Composable, Identifier

from .report import Refusal, progress, say

NEEDED_VERSION = (0, 2)
MOST_NAME_BYTES = 63

Connection = psycopg.Connection[tuple[Any, ...]]
Columns = Sequence[tuple[str, str]]  # names and types


@dataclass
class Field:
    """A column of a new table, with its values as an Arrow array."""

    name: str
    type: str
    values: Any
    constraint: str = ""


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
    names = SQL(", ").join(Identifier(name) for name, _ in columns)
    with connection.cursor().copy(SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(table, names)) as copy:
        copy.set_types(["bytea" if kind == "geometry" else kind for _, kind in columns])
        for row in rows:
            copy.write_row(row)


def definitions(columns: Columns) -> Composable:
    return SQL(", ").join(SQL("{} {}").format(Identifier(name), SQL(kind)) for name, kind in columns)


@contextmanager
def staged(connection: Connection, name: str, fields: Sequence[Field]) -> Iterator[None]:
    """A temporary table, from which the extension can make geometry."""
    columns, values = [(field.name, field.type) for field in fields], [field.values for field in fields]
    total, batch, table = len(values[0]), 20_000, Identifier("pg_temp", name)

    def rows() -> Iterator[Sequence[object]]:
        with progress("loading", total, "rows") as bar:
            for start in range(0, total, batch):
                yield from zip(*(column[start : start + batch].to_pylist() for column in values), strict=True)
                bar.update(min(batch, total - start))

    connection.execute(SQL("CREATE TABLE {} ({})").format(table, definitions(columns)))
    copy_rows(connection, table, columns, rows())
    connection.execute(SQL("ANALYZE {}").format(table))
    yield
    connection.execute(SQL("DROP TABLE {}").format(table))


@dataclass
class Target:
    """A table to load into. `mode` is create, append or replace."""

    connection: Connection
    parts: tuple[str, ...]
    mode: str
    advice: str = "--append or --replace"

    @classmethod
    def named(cls, connection: Connection, name: str, mode: str, advice: str = "--append or --replace") -> "Target":
        """The name is read as in SQL. A bare one is in the current schema, whatever the search path shows first."""
        parts = one(connection, "SELECT parse_ident(%s)", name)
        schema = one(connection, "SELECT current_schema()")
        if len(parts) > 2 or not (schema or parts[1:]):
            raise Refusal(f"{name} is not of the form table or schema.table, or has no schema to go in")
        return cls(connection, (*parts,) if parts[1:] else (schema, *parts), mode, advice)

    def __post_init__(self) -> None:
        if len(self.parts[-1].encode()) > MOST_NAME_BYTES:
            raise Refusal(f"the name {self} is longer than PostgreSQL's {MOST_NAME_BYTES} bytes")

    def __str__(self) -> str:
        return ".".join(self.parts).removeprefix("public.")

    @property
    def sql(self) -> Identifier:
        return Identifier(*self.parts)

    def with_suffix(self, suffix: str) -> "Target":
        return Target(self.connection, (self.parts[0], self.parts[1] + suffix), self.mode)

    def columns(self, table: Identifier | None = None) -> list[tuple[Any, ...]]:
        """None if there is no such table."""
        return self.connection.execute(
            """SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute
               WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped ORDER BY attnum""",
            [(table or self.sql).as_string(self.connection)],
        ).fetchall()

    def check_free(self) -> None:
        if self.mode == "create" and self.columns():
            raise Refusal(f"the table {self} is already there; give {self.advice}")

    def srid(self) -> int | None:
        """That of the table that is being added to."""
        types = dict(self.columns()) if self.mode == "append" else {}
        modifier = types.get("geom", "").rstrip(")").partition(",")[2]
        return int(modifier) if modifier else None

    def prepare(self, columns: Columns) -> None:
        """A table that is replaced by one with the same columns is only emptied, so its views and grants stay."""
        self.check_free()
        execute, present = self.connection.execute, self.columns()
        if present and self.mode == "append":
            return
        if present:
            model = Identifier("pg_temp", "xpred_model")
            execute(SQL("CREATE TABLE {} ({})").format(model, definitions(columns)))
            is_same = self.columns(model) == present
            execute(SQL("DROP TABLE {}").format(model))
            if is_same:
                execute(SQL("TRUNCATE {} RESTART IDENTITY").format(self.sql))
                return
            try:
                execute(SQL("DROP TABLE {}").format(self.sql))
            except psycopg.errors.DependentObjectsStillExist as error:
                users = "; ".join((error.diag.message_detail or "").splitlines())
                raise Refusal(f"{self} has other columns and must be dropped, but {users}; drop those first") from error
        execute(SQL("CREATE TABLE {} ({})").format(self.sql, definitions(columns)))
        if one(
            self.connection, "SELECT 'lz4' = ANY (enumvals) FROM pg_settings WHERE name = 'default_toast_compression'"
        ):
            execute(SQL("ALTER TABLE {} ALTER geom SET COMPRESSION lz4").format(self.sql))

    def analyze(self) -> None:
        """xpred needs the number of rows. PostGIS's statistics would fetch every wireframe, and can wait."""
        others = [Identifier(name) for name, _ in self.columns() if name != "geom"]
        self.connection.execute(SQL("ANALYZE {} ({})").format(self.sql, SQL(", ").join(others)))
