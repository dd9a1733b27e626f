"""SedonaDB as a peer, on all cores. Usage: sedona_peer.py SQL FILE...

Each file has a geometry in each line, as hexadecimal WKB, and becomes a table (id, geom) in memory that has its name.
It prints the seconds that the query alone takes, and then its row.
"""

import sys
import time
import warnings
from pathlib import Path

import pyarrow as pa
import sedonadb


def main(sql: str, *files: str) -> None:
    warnings.filterwarnings("ignore", "Failed to configure GDAL")  # which only its rasters and files need
    db = sedonadb.connect()
    for file in map(Path, files):
        shapes = [bytes.fromhex(line) for line in file.read_text().split()]
        db.create_data_frame(pa.table({"id": range(len(shapes)), "wkb": shapes})).to_view("stored", overwrite=True)
        db.sql("SELECT id, ST_GeomFromWKB(wkb) AS geom FROM stored").to_memtable().to_view(file.stem)
    start = time.perf_counter()
    answer = db.sql(sql).to_arrow_table()
    print(time.perf_counter() - start, *(column[0] for column in answer.columns))


if __name__ == "__main__":
    main(*sys.argv[1:])
