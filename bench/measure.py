"""Times queries and the CGAL peer, and prints the rows of the report."""

import json
import math
import os
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
OUTPUT = HERE.parent / "build/bench"
ROUNDS = 5
TURN_SECONDS = 0.8


@dataclass
class Timing:
    seconds: float
    answer: list[str]  # the columns of the query's one row
    stats: dict[str, float] = field(default_factory=dict)


Runner = Callable[[], Timing]


def psql(*arguments: str, schema: str = "public", settings: str = "") -> str:
    options = " ".join(f"-c {s}" for s in [f"search_path={schema},public", *settings.split()])
    command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", *arguments]
    return subprocess.check_output(command, text=True, env=os.environ | {"PGOPTIONS": options, "LC_ALL": "C"})


def load(workload: str, schema: str, **variables: int) -> None:
    """Loads a workload into a schema, unless it is there."""
    if psql("-c", f"SELECT to_regnamespace('{schema}')").strip():
        return
    psql("-c", f"CREATE SCHEMA {schema}")
    definitions = [f"-v{name}={value}" for name, value in variables.items()]
    psql(*definitions, "-f", str(HERE / f"workloads/{workload}.sql"), "-c", "CHECKPOINT", schema=schema)


def query(sql: str, schema: str, settings: str = "") -> Runner:
    """Each run is the first statement of a new session."""

    def run() -> Timing:
        script = [r"\timing on", sql, r"\timing off", "SELECT to_json(s) FROM xpred_stats() s"]
        answer, time, stats = psql(*(f"-c{line}" for line in script), schema=schema, settings=settings).splitlines()
        return Timing(float(time.split()[1]) / 1000, answer.split("|"), json.loads(stats or "{}"))

    return run


def cgal(mode: str, schema: str, *tables: str) -> Runner:
    files = [str(OUTPUT / f"{table}.hex") for table in tables]
    for table, file in zip(tables, files, strict=True):
        copy = f"COPY (SELECT encode(ST_AsBinary(geom, 'NDR'), 'hex') FROM {table}) TO STDOUT"
        psql("-o", file, "-c", copy, schema=schema)

    def peer(*more: str) -> list[str]:
        return subprocess.check_output([OUTPUT / "peer", mode, *files, *more], text=True).split()

    total = [] if mode == "locate" else peer("sum")

    def run() -> Timing:
        count, seconds = peer()
        return Timing(float(seconds), [count, *total])

    return run


def heat(run: Runner) -> Timing:
    """The best of as many runs as fill a turn. A virtual machine is slow to hand out memory that has lain idle."""
    timings = [run()]
    while sum(timing.seconds for timing in timings) < TURN_SECONDS and len(timings) < ROUNDS:
        timings.append(run())
    return best(timings)


def best(timings: Iterable[Timing]) -> Timing:
    return min(timings, key=lambda timing: timing.seconds)


def race(*runners: Runner, rounds: int = ROUNDS) -> list[Timing]:
    """The best time of each. They take turns, so that a busy spell of the machine falls on all of them."""
    heats = [[heat(run) for run in runners] for _ in range(rounds)]
    return [best(timings) for timings in zip(*heats, strict=True)]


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


def faster(case: str, ours: Timing, peer: str, theirs: Timing, target: float | None = None) -> None:
    """A row for a case that should beat its peer."""
    ratio = theirs.seconds / ours.seconds
    verdict = "" if target is None else f"{target:g}×" + ("" if ratio >= target else ", missed")
    row(case, ours.seconds, peer, theirs.seconds, f"{ratio:,.{1 if ratio < 100 else 0}f}× faster", verdict)


def within(case: str, ours: Timing, baseline: str, theirs: Timing, target: float | None = None) -> None:
    """A row for a case that should take at most so many times its baseline."""
    ratio = ours.seconds / theirs.seconds
    verdict = "" if target is None else f"at most {target:g}×" + ("" if ratio <= target else ", missed")
    row(case, ours.seconds, baseline, theirs.seconds, f"{ratio:.2f}× the time", verdict)
