"""Times queries and the CGAL peer, and prints the rows of the report."""

import importlib.util
import json
import math
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

HERE = Path(__file__).resolve().parent
OUTPUT = HERE.parent / "build/bench"
ROUNDS = 5
TURN_SECONDS = 0.8
LIBRARY = "$libdir/xpred"
EARLIER_LIBRARY = os.environ.get("XPRED_EARLIER_LIBRARY")
OURS = re.compile(r"\b(?:gpu|xpred)_\w+")


@dataclass
class Timing:
    seconds: float
    answer: list[str]  # the columns of the query's one row
    stats: dict[str, float] = field(default_factory=dict)


Runner = Callable[[], Timing]

changes: list[tuple[str, Timing, Timing]] = []  # each query of xpred, now and on the earlier library


def environment(schema: str, settings: str) -> dict[str, str]:
    options = " ".join(f"-c {s}" for s in [f"search_path={schema},public", *settings.split()])
    return os.environ | {"PGOPTIONS": options, "LC_ALL": "C"}


def psql(*arguments: str, schema: str = "public", settings: str = "") -> str:
    command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", *arguments]
    return subprocess.check_output(command, text=True, env=environment(schema, settings))


def extend(schema: str, *tables: str) -> None:
    """Adds the workloads that are named after these tables to a schema, unless they are there."""
    for table in tables:
        if not psql("-c", f"SELECT to_regclass('{schema}.{table}')").strip():
            psql("-f", str(HERE / f"workloads/{table}.sql"), "-c", "CHECKPOINT", schema=schema)


def load(workload: str, schema: str, **variables: int) -> None:
    """Loads a workload into a schema, unless it is there."""
    if psql("-c", f"SELECT to_regnamespace('{schema}')").strip():
        return
    psql("-c", f"CREATE SCHEMA {schema}")
    definitions = [f"-v{name}={value}" for name, value in variables.items()]
    psql(*definitions, "-f", str(HERE / f"workloads/{workload}.sql"), "-c", "CHECKPOINT", schema=schema)


@dataclass(frozen=True)
class Query:
    """Each run is the first statement of a new session. The shared cache is empty, or if warm as full as reruns make it."""

    sql: str
    schema: str
    settings: str = ""
    is_warm: bool = False

    def __call__(self) -> Timing:
        psql("-c", "SELECT xpred_cache_reset()")
        sizes = ["", "0"]
        while self.is_warm and sizes[-1] != sizes[-2]:
            self.run()
            sizes.append(psql("-c", "SELECT bytes FROM xpred_cache()"))
        return self.run()

    def run(self) -> Timing:
        script = [r"\timing on", self.sql, r"\timing off", "SELECT to_json(s) FROM xpred_stats() s"]
        output = psql(*(f"-c{line}" for line in script), schema=self.schema, settings=self.settings)
        answer, time, stats = output.splitlines()
        return Timing(float(time.split()[1]) / 1000, answer.split("|"), json.loads(stats or "{}"))

    def is_comparable(self) -> bool:
        """Does it call xpred, and only functions that the earlier library has too?"""
        names = set(OURS.findall(self.sql))
        return bool(EARLIER_LIBRARY and names and not names & newer_functions(EARLIER_LIBRARY))

    def on_earlier_library(self) -> Timing:
        with earlier_library():
            return self()


@cache
def newer_functions(library: str) -> set[str]:
    code = Path(library).read_bytes()
    rows = psql("-c", f"SELECT proname, prosrc FROM pg_proc WHERE probin = '{LIBRARY}'").split()
    return {name for name, symbol in (row.split("|") for row in rows) if f"pg_finfo_{symbol}".encode() not in code}


@contextmanager
def earlier_library() -> Iterator[None]:
    """The same tables and SQL objects, whose functions are pointed at the other build meanwhile."""
    point = "-cUPDATE pg_proc SET probin = '{}' WHERE probin = '{}'"
    psql(point.format(EARLIER_LIBRARY, LIBRARY))
    try:
        yield
    finally:
        psql(point.format(LIBRARY, EARLIER_LIBRARY))


def export(schema: str, tables: Iterable[str]) -> list[str]:
    """Writes each table for a peer, as a line of hexadecimal WKB for each row."""
    files = {table: str(OUTPUT / f"{table}.hex") for table in tables}
    for table, file in files.items():
        copy = f"COPY (SELECT encode(ST_AsBinary(geom, 'NDR'), 'hex') FROM {table} ORDER BY id) TO STDOUT"
        psql("-o", file, "-c", copy, schema=schema)
    return list(files.values())


def program(*command: str) -> Runner:
    """A peer that prints its seconds, and then its answer."""

    def run() -> Timing:
        seconds, *answer = subprocess.check_output(command, text=True).split()
        return Timing(float(seconds), answer)

    return run


def manifold(operation: str, schema: str, *tables: str) -> Runner:
    return program(sys.executable, str(HERE / "solids_peer.py"), operation, *export(schema, tables))


def sedona(sql: str, schema: str, *tables: str) -> list[Runner]:
    """With its default batches, and with ones so small that a table of a few thousand rows is shared among cores."""
    quiet = "-Wignore:Failed to configure GDAL"  # which only its rasters and files need
    files = export(schema, tables)
    return [program(sys.executable, quiet, str(HERE / "sedona_peer.py"), rows, sql, *files) for rows in ("8192", "128")]


def boitata(method: str, schema: str) -> Runner:
    place = "ST_X(geom), ST_Y(geom), ST_Z(geom)"
    files = {str(OUTPUT / "samples.csv"): f"{place}, grade, id / 100 FROM samples", str(OUTPUT / "targets.csv"): f"{place} FROM targets"}  # fmt: skip
    for file, rows in files.items():
        psql("-o", file, "-c", f"COPY (SELECT {rows} ORDER BY id) TO STDOUT CSV", schema=schema)
    return program(sys.executable, str(HERE / "estimate_peer.py"), method, *files)


def delaunay(schema: str, table: str) -> tuple[str, Runner]:
    """Triangle's licence is not a free one, so nothing installs it: `build/venv/bin/pip install triangle` does."""
    file = str(OUTPUT / f"{table}.xy")
    psql("-o", file, "-c", f"COPY (SELECT ST_X(geom), ST_Y(geom) FROM {table} ORDER BY id) TO STDOUT", schema=schema)
    if importlib.util.find_spec("triangle"):
        return "Triangle", program(sys.executable, str(HERE / "tin_peer.py"), file)
    return "CGAL", program(str(OUTPUT / "tin_peer"), file)


def embree(schema: str, *tables: str) -> Runner:
    return program(str(OUTPUT / "embree_peer"), *export(schema, tables))


def cgal_distances(arguments: str, schema: str, *tables: str) -> Runner:
    return program(str(OUTPUT / "distance_peer"), *arguments.split(), *export(schema, tables))


def cgal(mode: str, schema: str, *tables: str) -> Runner:
    files = export(schema, tables)

    def peer(*more: str) -> list[str]:
        return subprocess.check_output([OUTPUT / "peer", mode, *files, *more], text=True).split()

    total = [] if mode == "locate" else peer("sum")

    def run() -> Timing:
        count, seconds = peer()
        return Timing(float(seconds), [count, *total])

    return run


def lookups(sql: str, schema: str, sessions: int, reconnect: bool) -> float:
    """How many times a second so many sessions run the query, each time for a random :hole."""
    script = OUTPUT / "lookup.sql"
    script.write_text(f"\\set hole random(1, 7846)\n{sql}\n")
    command = ["pgbench", "-n", "-T8", f"-c{sessions}", f"-j{sessions}", f"-f{script}", *["-C"] * reconnect]
    report = subprocess.check_output(command, text=True, env=environment(schema, ""))
    return float(report.split("tps = ")[1].split()[0])


def heat(run: Runner) -> Timing:
    """The best of as many runs as fill a turn. A virtual machine is slow to hand out memory that has lain idle."""
    timings = [run()]
    while sum(timing.seconds for timing in timings) < TURN_SECONDS and len(timings) < ROUNDS:
        timings.append(run())
    return best(timings)


def best(timings: Iterable[Timing]) -> Timing:
    return min(timings, key=lambda timing: timing.seconds)


def race(*runners: Runner, rounds: int = ROUNDS) -> list[Timing]:
    """The best time of each. They take turns, to and fro, so that a busy spell or idle memory falls on all alike."""
    compared = [run for run in runners if isinstance(run, Query) and run.is_comparable()]
    turns = [turn for run in runners for turn in [run, *(q.on_earlier_library for q in compared if q is run)]]
    heats = [{run: heat(run) for run in turns[:: (-1) ** number]} for number in range(rounds)]
    times = {run: best(timings[run] for timings in heats) for run in turns}
    for query in compared:
        agree(times[query], times[query.on_earlier_library])
        name = f"{query.schema}{', warm' * query.is_warm}: {query.sql} {query.settings}"
        changes.append((name, times[query], times[query.on_earlier_library]))
    return [times[run] for run in runners]


def agree(ours: Timing, theirs: Timing) -> None:
    """Stops the benchmark unless every column agrees: counts exactly, and sums but for the order of their terms."""
    for got, want in zip(ours.answer, theirs.answer, strict=True):
        if got != want and (
            got.isdigit() and want.isdigit() or not math.isclose(float(got), float(want), rel_tol=1e-9)
        ):
            raise SystemExit(f"xpred gives {ours.answer}, and its peer {theirs.answer}")


def heading(*columns: str) -> None:
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")


def row(*cells: str | float) -> None:
    texts = [f"{cell:.3g}" if isinstance(cell, float) and cell < 1000 else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |", flush=True)


def faster(case: str, ours: Timing, peer: str, theirs: Timing) -> None:
    """A row for a case beside its peer."""
    ratio = theirs.seconds / ours.seconds
    row(case, ours.seconds, peer, theirs.seconds, f"{ratio:,.{2 if ratio < 3 else 1 if ratio < 100 else 0}f}× faster")


def within(case: str, ours: Timing, baseline: str, theirs: Timing) -> None:
    """A row for a case beside a plainer or smaller form of itself."""
    row(case, ours.seconds, baseline, theirs.seconds, f"{ours.seconds / theirs.seconds:.2f}× the time")


def report_changes() -> None:
    if changes:
        heading("query", "s", "before, s", "ratio")
    for name, now, before in changes:
        row(name, now.seconds, before.seconds, f"{now.seconds / before.seconds:.2f}")
