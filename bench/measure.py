"""Times queries and the CGAL peer, and prints the rows of the report."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
OUTPUT = HERE.parent / "build/bench"
RUNS = 5
PEER_RUNS = 2


@dataclass
class Timing:
    seconds: float
    answer: list[str]  # the columns of the query's one row
    stats: dict[str, str]


def psql(*arguments: str, schema: str = "public", settings: str = "") -> str:
    options = " ".join(f"-c {s}" for s in [f"search_path={schema},public", *settings.split()])
    command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", *arguments]
    return subprocess.check_output(command, text=True, env=os.environ | {"PGOPTIONS": options, "LC_ALL": "C"})


def load(workload: str, schema: str, **variables: int) -> None:
    """Loads a workload into a schema, unless it is there."""
    if not psql("-c", f"SELECT to_regnamespace('{schema}')").strip():
        psql("-c", f"CREATE SCHEMA {schema}")
        psql(*(f"-v{name}={value}" for name, value in variables.items()), "-f", str(HERE / f"workloads/{workload}.sql"),
             "-c", "CHECKPOINT", schema=schema)  # fmt: skip


def query(sql: str, schema: str, settings: str = "", runs: int = RUNS) -> Timing:
    """The best of some runs, each the first statement of a new session."""
    timings = []
    for _ in range(runs):
        script = [r"\timing on", sql, r"\timing off", "SELECT to_json(s) FROM xpred_stats() s"]
        answer, time, stats = psql(*(f"-c{line}" for line in script), schema=schema, settings=settings).splitlines()
        timings.append(Timing(float(time.split()[1]) / 1000, answer.split("|"), json.loads(stats or "{}")))
    return min(timings, key=lambda timing: timing.seconds)


def cgal(mode: str, schema: str, *tables: str) -> Timing:
    files = [OUTPUT / f"{table}.hex" for table in tables]
    for table, file in zip(tables, files, strict=True):
        psql(
            "-o",
            str(file),
            "-c",
            f"COPY (SELECT encode(ST_AsBinary(geom, 'NDR'), 'hex') FROM {table}) TO STDOUT",
            schema=schema,
        )
    runs = [subprocess.check_output([OUTPUT / "peer", mode, *files], text=True).split() for _ in range(PEER_RUNS)]
    for file in files:
        file.unlink()
    return Timing(min(float(seconds) for _, seconds in runs), runs[0][:1], {})


def agree(case: str, ours: str, theirs: str, tolerance: float = 0) -> None:
    if abs(float(ours) - float(theirs)) > tolerance * abs(float(theirs)):
        raise SystemExit(f"{case}: xpred gives {ours}, and its peer {theirs}")


def heading(*columns: str) -> None:
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")


def row(*cells: str | float) -> None:
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def faster(case: str, ours: Timing, peer: str, theirs: Timing, target: float | None, same: bool = True) -> None:
    """A row for a case that should beat its peer. With `same`, their first columns must agree."""
    if same:
        agree(case, ours.answer[0], theirs.answer[0])
    ratio = theirs.seconds / ours.seconds
    verdict = "" if target is None else f"{target:g}×" + ("" if ratio >= target else ", missed")
    row(case, ours.seconds, peer, theirs.seconds, f"{ratio:.1f}× faster", verdict)


def within(case: str, ours: Timing, baseline: str, theirs: Timing, target: float | None) -> None:
    """A row for a case that should take at most so many times its baseline."""
    ratio = ours.seconds / theirs.seconds
    verdict = "" if target is None else f"at most {target:g}×" + ("" if ratio <= target else ", missed")
    row(case, ours.seconds, baseline, theirs.seconds, f"{ratio:.2f}× the time", verdict)
