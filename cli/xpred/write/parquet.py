"""GeoParquet 1.1, with faces as polygons."""

import json

import pyarrow.parquet as pq

from ..fields import distinct
from .features import Features
from .features import fetch as fetch
from .output import Output


def write(layers: list[Features], output: Output) -> None:
    """Its types cannot name M. A system of null is unknown, and a missing one would mean degrees."""
    [features] = layers
    features.make_simple()
    columns, types = features.source.table.column_names, features.types()
    [name] = distinct(["geometry"], columns)
    about = {
        "encoding": "WKB",
        "geometry_types": [" ".join(each).strip() for each in types] * all("M" not in each[1] for each in types),
        "crs": output.crs().to_json_dict() if output.system else None,
    }
    reader, facts = features.reader(name), {"version": "1.1.0", "primary_column": name, "columns": {name: about}}
    schema = reader.schema.with_metadata({"geo": json.dumps(facts)} if name in reader.schema.names else None)
    with (
        output.open() as file,
        pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=columns, write_statistics=columns) as writer,
    ):
        for batch in reader:
            writer.write_batch(batch)
