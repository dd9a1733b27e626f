"""
xpred export. `source` fetches rows, `layers` turns them into primitives, and a module for each format writes those.

The formats of a GIS and CSV take each geometry as it is. The others take triangles, segments and points.
"""

from importlib import import_module

import numpy as np

from ..database import Connection, one
from ..report import Refusal, about, count
from .output import Output
from .source import Source

WRITERS = {".str": "surpac", ".dtm": "surpac"}  # the others by their extensions


def export(connection: Connection, texts: list[str], origin: list[float] | None, output: Output) -> list[str]:
    """Coordinates that are moved by an origin are in no SRID."""
    writer = import_module(f"{__name__}.{WRITERS.get(output.suffix, output.suffix[1:])}")
    if output.suffix in (".csv", ".parquet") and len(texts) > 1:
        raise Refusal("it holds one table; join the queries with UNION ALL, or write a .gpkg", file=output.path)
    connection.execute("SET TRANSACTION READ ONLY")
    connection.execute("SET LOCAL extra_float_digits = 1")
    sources = [
        Source(connection, text, n, None if origin is None else np.array(origin)) for n, text in enumerate(texts, 1)
    ]
    layers = [writer.fetch(source, output) for source in sources]
    if len(srids := {srid for source in sources for srid in source.srids if srid}) > 1:
        raise Refusal(f"the SRIDs {' and '.join(map(str, sorted(srids)))} are mixed; make them one with ST_Transform")
    if not (rows := sum(layer.row_count for layer in layers)):
        raise Refusal("there are no rows, or no geometry, to write", file=output.path)
    if srids and origin is None:
        query = "SELECT CASE WHEN auth_name = 'EPSG' THEN 'EPSG:' || auth_srid ELSE coalesce(nullif(srtext, ''), proj4text) END"
        output.system = one(connection, query + " FROM spatial_ref_sys WHERE srid = %s", srids.pop()) or ""

    with about(output.path), output.drafting():
        writer.write(layers, output)
    notes = [f"{source.name}: {note}" for source in sources for note in source.notes()]
    return [*output.notes, *notes, f"wrote {count(rows, 'row')} to {output.names()}"]
