"""The host's share of a warm query on the CUDA engine, measured on the stand-in driver. It is no GPU's time."""

import os
import shutil
import struct
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg
from measure import HERE, Timing

SIM = HERE.parent / "build/cuda-sim"
CPU_CLOCK_OF_PROCESS = 2  # the low bits of Linux's id for such a clock


@dataclass
class Usage:
    timing: Timing  # its seconds are of CPU time, less the stand-in's
    bytes_sent: int


def restart(**environment: str) -> None:
    for action in ("stop", "start"):
        subprocess.run(
            [HERE.parent / "scripts/server", action, os.environ["PGHOST"]], check=True, env=os.environ | environment
        )


@contextmanager
def stand_in() -> Iterator[Path]:
    """Restarts the server on a copy that it may read, and gives the file of that one's SimCounts."""
    folder = Path(os.environ["PGHOST"])
    shutil.copytree(SIM, folder / "sim", dirs_exist_ok=True)
    restart(LD_LIBRARY_PATH=str(folder / "sim"), XPRED_SIM_COUNTS=str(folder / "counts"))
    try:
        yield folder / "counts"
    finally:
        restart()


def compare(sql: str, schema: str, counts: Path, rounds: int) -> list[Usage]:
    """The least of the CPU engine, and of the CUDA engine, in turns. One thread never waits for the slow stand-in."""
    with psycopg.connect(autocommit=True, options=f"-c search_path={schema},public -c xpred.threads=1") as db:
        db.execute("SELECT xpred_devices(), xpred_cache_reset()")
        clock = ~db.info.backend_pid << 3 | CPU_CLOCK_OF_PROCESS

        def sample() -> tuple[float, int]:
            *_, bytes_in, nanoseconds = struct.unpack("5Q", counts.read_bytes())
            return time.clock_gettime(clock) - nanoseconds / 1e9, bytes_in

        def run(engine: str) -> Usage:
            db.execute(f"SET xpred.engine = {engine}")
            before, answer, after = sample(), db.execute(sql).fetchall()[0], sample()
            if db.execute("SELECT engine FROM xpred_stats()").fetchall() != [(engine,)]:
                raise SystemExit(f"{sql} did not run on {engine}")
            return Usage(Timing(after[0] - before[0], [str(value) for value in answer]), after[1] - before[1])

        run("cpu")
        turns = [(run("cpu"), run("cuda")) for _ in range(1 + rounds)][1:]
    return [min(usages, key=lambda usage: usage.timing.seconds) for usages in zip(*turns, strict=True)]
