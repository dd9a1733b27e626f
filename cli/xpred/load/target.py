"""
A table that a load makes, adds to or fills anew.

The comment on its primary key records which columns were loaded, and with which holes or wireframes. That goes
with the table through a dump or a new name, but not into a copy of its rows.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import psycopg
from psycopg.sql import SQL, Identifier, Literal

from ..database import Columns, Connection, definitions, one
from ..fields import MOST_NAME_BYTES, TYPES, Field, common_type
from ..report import Refusal, say
from .replacement import SERIAL_KEY, Identities, Replacement

USUAL_KEYS = ("id", "gid", "fid", "ogc_fid", "objectid")  # in the order in which the extension tries them
RECORD = "Loaded by xpred: "


@dataclass
class Target:
    """`mode` is create, append or replace."""

    connection: Connection
    parts: tuple[str, ...]
    mode: str
    advice: str = "--append or --replace"
    beside: str | None = None  # the table whose loads put their strings, points or blocks in this one

    @classmethod
    def named(cls, connection: Connection, name: str, mode: str, advice: str = "--append or --replace") -> "Target":
        """The name is read as in SQL. A bare one is in the current schema, whatever the search path shows first."""
        parts = one(connection, "SELECT parse_ident(%s)", name)
        schema = one(connection, "SELECT current_schema()")
        if len(parts) > 2 or not (schema or parts[1:]):
            raise Refusal(f"{name} is not of the form table or schema.table, or has no schema to go in")
        return cls(connection, (*parts,) if parts[1:] else (schema, *parts), mode, advice)

    def __post_init__(self) -> None:
        self.loaded: list[str] = []
        self.own_key: str | None = None  # a column that `finish` is to make the key
        self.replacement: Replacement | None = None

    def __str__(self) -> str:
        return ".".join(self.parts).removeprefix("public.")

    @property
    def sql(self) -> Identifier:
        return Identifier(*self.parts)

    def with_suffix(self, suffix: str) -> "Target":
        return Target(self.connection, (self.parts[0], self.parts[1] + suffix), self.mode, beside=self.parts[1])

    def ask(self, query: str) -> list[tuple[Any, ...]]:
        """Its one parameter is the table."""
        is_named_whole = len(self.parts[-1].encode()) <= MOST_NAME_BYTES
        return self.connection.execute(
            query, [self.sql.as_string(self.connection) if is_named_whole else None]
        ).fetchall()

    def alter(self, action: str, *arguments: Any) -> None:
        self.connection.execute(SQL("ALTER TABLE {} " + action).format(self.sql, *arguments))

    def columns(self) -> dict[str, str]:
        """Their types. None if there is no such table."""
        return dict(
            self.ask("""SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute
                        WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped ORDER BY attnum""")
        )

    def key(self) -> tuple[Any, ...] | None:
        """The name of its primary key, the comment on that, and whether this user may change it."""
        rows = self.ask("""SELECT conname, obj_description(k.oid, 'pg_constraint'), pg_has_role(relowner, 'USAGE')
                           FROM pg_constraint k JOIN pg_class t ON t.oid = conrelid
                           WHERE conrelid = to_regclass(%s) AND contype = 'p'""")
        return rows[0] if rows else None

    def record(self) -> dict[str, Any]:
        comment = (self.key() or (None, None))[1] or ""
        return dict(json.loads(comment.removeprefix(RECORD))) if comment.startswith(RECORD) else {}

    def is_still_beside(self) -> bool:
        """A table of strings from before loads were recorded is known by its name and columns."""
        is_of_strings = self.parts[1].endswith("_strings") and list(self.columns())[:4] == [
            "id",
            "name",
            "file",
            "geom",
        ]
        return self.record().get("beside") == self.beside if self.record() else is_of_strings

    def write_record(self, **facts: object) -> None:
        """Unless the user has a comment of their own there."""
        name, comment, is_owner = self.key() or (None, None, False)
        if is_owner and (comment or RECORD).startswith(RECORD):
            text = Literal(RECORD + json.dumps(self.record() | facts, ensure_ascii=False))
            self.connection.execute(
                SQL("COMMENT ON CONSTRAINT {} ON {} IS {}").format(Identifier(name), self.sql, text)
            )

    def check_free(self) -> None:
        if len(self.parts[-1].encode()) > MOST_NAME_BYTES:
            raise Refusal(f"the name {self} is longer than PostgreSQL's {MOST_NAME_BYTES} bytes")
        if self.mode == "create" and self.columns():
            raise Refusal(f"the table {self} is already there; give {self.advice}")

    def srid(self) -> int | None:
        """That of the table that is being added to."""
        types = self.columns() if self.mode == "append" else {}
        modifier = types.get("geom", "").rstrip(")").partition(",")[2]
        return int(modifier) if modifier else 0 if "(" in types.get("geom", "") else None

    def prepare(self, columns: Columns, identities: Identities, keys: Sequence[str] = USUAL_KEYS) -> None:
        """Makes the table ready for rows. Its key is to be the first of `keys` that it has, or else a serial number."""
        self.check_free()
        present, self.loaded = self.columns(), [name for name, _ in columns]
        if present and self.mode == "append":
            earlier = self.record().get("columns", [name for name in self.loaded if name in present])
            self.loaded = earlier + [name for name in self.loaded if name not in present]
            for column in (column for column in columns if column[0] not in present):
                self.alter("ADD {}", definitions([column]))
                say(f"{self} gets the column {column[0]}")
            return
        if present:
            self.replacement = Replacement(self.connection, self.sql, str(self), self.record().get("columns"))
            self.replacement.begin(columns, identities)
        else:
            self.connection.execute(SQL("CREATE TABLE {} ({})").format(self.sql, definitions(columns)))
            if one(
                self.connection,
                "SELECT 'lz4' = ANY (enumvals) FROM pg_settings WHERE name = 'default_toast_compression'",
            ):
                self.alter("ALTER geom SET COMPRESSION lz4")
        if not self.key():
            self.own_key = next((key for key in keys if key in self.loaded), None)
            if not self.own_key:
                self.add_serial_key()

    def empty(self) -> None:
        """It keeps its columns."""
        loaded = self.record().get("columns", ["name", "file", "geom"])
        replacement = Replacement(self.connection, self.sql, str(self), loaded)
        columns = {name: kind for name, kind in self.columns().items() if name in loaded and name != replacement.serial}
        replacement.begin(list(columns.items()), [])
        replacement.end()
        say(f"emptied {self}, since the files have none of those")

    def fit(self, fields: list[Field]) -> list[Field]:
        """In the table's types. A column of whole numbers, such as domains, becomes text to take a word."""
        types = self.columns()
        for field in (field for field in fields if types[field.name] in TYPES and not field.is_blank):
            name, wider = Identifier(field.name), common_type([field.type, types[field.name]])
            if wider == types[field.name]:
                continue
            query = SQL("SELECT true FROM {} WHERE {} <> floor({}) LIMIT 1").format(self.sql, name, name)
            if types[field.name] == "double precision" and one(self.connection, query):
                raise field.words_among_numbers()
            self.alter("ALTER {} TYPE {}", name, SQL(wider))
            say(f"the column {field.name} of {self} becomes {wider}")
            types[field.name] = wider
        return [field.as_type(types[field.name]) for field in fields]

    def add_serial_key(self) -> str:
        taken = self.columns()
        name = next(name for name in chain(["id", "row_id"], (f"row_id_{n}" for n in count(2))) if name not in taken)
        self.alter("ADD {}", definitions([(name, SERIAL_KEY)]))
        return name

    def finish(self) -> None:
        """Once all rows are in, since only then is it known whether a column can be the key."""
        try:
            if self.own_key:
                with self.connection.transaction():
                    self.alter("ADD PRIMARY KEY ({})", Identifier(self.own_key))
        except psycopg.IntegrityError:
            serial = self.add_serial_key()
            say(f"{self.own_key} is blank or repeated in {self}, so its key is the row's number, {serial}")
        if self.replacement:
            self.replacement.end()
        self.write_record(columns=self.loaded, **{"beside": self.beside} if self.beside or self.replacement else {})

        # xpred needs the number of rows. PostGIS's statistics would fetch every wireframe, and can wait.
        others = [Identifier(name) for name in self.columns() if name != "geom"]
        self.connection.execute(SQL("ANALYZE {} ({})").format(self.sql, SQL(", ").join(others)))
