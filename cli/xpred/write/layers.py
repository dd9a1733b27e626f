"""A table or a query, as triangles, lines and points. The extension cuts the faces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import psycopg
from psycopg.sql import SQL, Composable, Identifier

from .. import ewkb
from ..database import Connection, cause_of, one
from ..report import Refusal, count
from ..shapes import Indices, Points

QUERY = re.compile(r"\s*(\(|--|/\*|(select|with|table|values)[\s(*'\"])", re.IGNORECASE)
GEOMETRY_NAMES = ("geom", "geometry", "the_geom", "wkb_geometry")
LABEL_NAMES = ("name", "hole", "bhid", "layer", "b_key", "a_key", "id")
NUMBER_TYPES = ("int2", "int4", "int8", "float4", "float8", "numeric")

# A collection is taken apart, since its members may be of any kind.
PARTS = """
    SELECT ST_SRID(g), ST_HasArc(given), ST_Zmflag(given) < 2,
           ST_AsBinary(xpred_triangulate(CASE WHEN is_mixed THEN faces WHEN ST_Dimension(g) >= 2 THEN g END), 'NDR'),
           ST_AsBinary(ST_Multi(CASE WHEN is_mixed THEN lines WHEN ST_Dimension(g) = 1 THEN g END), 'NDR'),
           ST_AsBinary(ST_Multi(CASE WHEN is_mixed THEN points WHEN ST_Dimension(g) = 0 THEN g END), 'NDR') {values}
    FROM (SELECT *, ST_Force3DZ(CASE WHEN ST_HasArc(given) THEN ST_CurveToLine(given) ELSE given END) AS g,
                 GeometryType(given) LIKE 'GEOMETRYCOLLECTION%' AS is_mixed
          FROM {source} s({aliases}) OFFSET 0) s,
    LATERAL (SELECT ST_Collect(geom) FILTER (WHERE ST_Dimension(geom) >= 2) AS faces,
                    ST_Collect(geom) FILTER (WHERE ST_Dimension(geom) = 1) AS lines,
                    ST_Collect(geom) FILTER (WHERE ST_Dimension(geom) = 0) AS points
             FROM ST_Dump(g) WHERE is_mixed) members"""

NO_POINTS = np.empty((0, 3))


@dataclass(slots=True)
class Feature:
    label: str
    values: tuple[str | None, ...]
    triangles: Points
    lines: list[Points]
    points: Points

    def vertices(self) -> Iterator[Points]:
        yield from (self.triangles.reshape(-1, 3), *self.lines, self.points)

    def segments(self) -> Iterator[Points]:
        return (np.stack([line[:-1], line[1:]], axis=1) for line in self.lines)

    def move(self, by: Points) -> None:
        self.triangles, self.points = self.triangles + by, self.points + by
        self.lines = [line + by for line in self.lines]


@dataclass
class Layer:
    name: str
    columns: list[tuple[str, bool]]  # each name, and whether it is of numbers
    features: list[Feature] = field(default_factory=list)
    srids: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def fetch_layer(connection: Connection, source: str, number: int) -> Layer:
    is_query = bool(QUERY.match(source))
    name = f"query {number}" if is_query else source
    try:
        if is_query:
            return read_rows(connection, SQL("({}\n)").format(SQL(source.strip().rstrip(";"))), name)
        return read_rows(connection, Identifier(*one(connection, "SELECT parse_ident(%s)", source)), name)
    except psycopg.Error as error:
        raise Refusal(cause_of(error), name) from error


def read_rows(connection: Connection, source: Composable, name: str) -> Layer:
    """Binary results need the extended protocol, which also keeps the query to one statement."""
    columns = connection.execute(SQL("SELECT * FROM {} s LIMIT 0").format(source), binary=True).description or []
    geometry_type = one(connection, "SELECT 'geometry'::regtype::oid")
    shapes = [i for i, column in enumerate(columns) if column.type_code == geometry_type]
    chosen = shapes if len(shapes) == 1 else [i for i in shapes if columns[i].name in GEOMETRY_NAMES]
    if len(chosen) != 1:
        raise Refusal("it needs one geometry column, or among several one called geom", name)
    others = [i for i in range(len(columns)) if i not in shapes]
    numbers = {connection.adapters.types[kind].oid for kind in NUMBER_TYPES}
    layer = Layer(name, [(columns[i].name, columns[i].type_code in numbers) for i in others])
    names = [column for column, _ in layer.columns]
    label = next((names.index(column) for column in LABEL_NAMES if column in names), None)

    query = SQL(PARTS).format(
        source=source,
        aliases=SQL(", ").join(Identifier("given" if i in chosen else f"c{i}") for i in range(len(columns))),
        values=SQL("").join(SQL(", {}::text").format(Identifier(f"c{i}")) for i in others),
    )
    empty = curved = flat = 0
    for row, (srid, has_arc, is_flat, tin, lines, points, *values) in enumerate(
        connection.cursor(binary=True).stream(query), 1
    ):
        feature = Feature(
            label is not None and values[label] or f"{name} {row}",
            tuple(values),
            ewkb.triangles_in(tin) if tin else NO_POINTS.reshape(0, 3, 3),
            ewkb.lines_in(lines) if lines else [],
            ewkb.points_in(points) if points else NO_POINTS,
        )
        if not (len(feature.triangles) or feature.lines or len(feature.points)):
            empty += 1
            continue
        layer.features.append(feature)
        layer.srids.add(srid)
        curved, flat = curved + has_arc, flat + is_flat
    if not np.isfinite(vertices_of([layer])).all():
        raise Refusal("it has a coordinate that is not a finite number", name)
    facts = {"with no geometry, skipped": empty, "with curves, written as chords": curved, "with no Z, put at 0": flat}
    layer.notes = [f"{count(rows, 'row')} {fact}" for fact, rows in facts.items() if rows]
    return layer


def features_of(layers: list[Layer]) -> list[Feature]:
    return [feature for layer in layers for feature in layer.features]


def vertices_of(layers: list[Layer]) -> Points:
    return np.concatenate([NO_POINTS, *(part for feature in features_of(layers) for part in feature.vertices())])


def welded(points: Points) -> tuple[Points, Indices]:
    """The distinct points, and each given point's index among them."""
    flat = np.ascontiguousarray(points.reshape(-1, 3) + 0.0)
    _, firsts, indices = np.unique(flat.view("V24").ravel(), return_index=True, return_inverse=True)
    return flat[firsts], indices.reshape(points.shape[:-1])


def centre_of(points: Points) -> Points:
    return np.asarray(np.round(points.min(axis=0) / 2 + points.max(axis=0) / 2))


def float32_shift(points: Points) -> float:
    """The most by which a coordinate moves when it is rounded to single precision."""
    with np.errstate(over="ignore"):
        return float(np.abs(points.astype(np.float32) - points).max(initial=0))
