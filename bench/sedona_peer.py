"""SedonaDB as a peer, on all cores. Usage: sedona_peer.py BATCH_ROWS SQL FILE...

Each file has a geometry in each line, as hexadecimal WKB, and becomes a table (id, geom) in memory that has its name.
It prints the seconds that the query alone takes, and then its row.
"""

import sys
import time
from pathlib import Path

import pyarrow as pa
import sedonadb


def main(batch_rows: str, sql: str, *files: str) -> None:
    db = sedonadb.connect()
    db.sql(f"SET datafusion.execution.batch_size = {batch_rows}").execute()
    for file in map(Path, files):
        shapes = [bytes.fromhex(line) for line in file.read_text().split()]
        db.create_data_frame(pa.table({"id": range(len(shapes)), "wkb": shapes})).to_view("stored", overwrite=True)
        db.sql("SELECT id, ST_GeomFromWKB(wkb) AS geom FROM stored").to_memtable().to_view(file.stem)
    start = time.perf_counter()
    answer = db.sql(sql).to_arrow_table()
    print(time.perf_counter() - start, *(column[0] for column in answer.columns))


if __name__ == "__main__":
    main(*sys.argv[1:])
