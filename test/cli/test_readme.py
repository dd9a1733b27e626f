"""The README's first commands, as they are printed, from the files to the query and the page."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import TOP
from samples import VERTICES, dxf, loose_faces, put


@pytest.fixture
def quick_start(db, tmp_path, monkeypatch):
    """Runs the commands that follow the installation, and gives the rows of the query."""
    commands = (TOP / "README.md").read_text().split("```sh\n")[1].split("```")[0].split("\n\n")[1]
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PGOPTIONS")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

    def run():
        done = subprocess.run(["sh", "-ec", commands], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        assert "assays" in Path("mine.html").read_text()
        return [[cell.strip() for cell in line.split("|")] for line in done.stdout.splitlines() if "|" in line][1:]

    yield run
    db("DROP DATABASE IF EXISTS mine")


def test_on_small_files(quick_start):
    x, y, z = VERTICES[4]
    put("collar.csv", f"hole,x,y,z,depth\nDH1,{x + 0.5},{y + 0.5},{z + 11},50\nDH2,{x + 99},{y},{z + 11},50\n")
    put("survey.csv", "hole,at,azimuth,dip\nDH1,0,0,-90\nDH2,0,0,-90\n")
    put("assay.csv", "hole,from,to,au\nDH1,10,11,2.5\n")
    dxf(loose_faces).rename("ore.dxf")
    [(hole, *depths)] = quick_start()
    assert (hole, [float(depth) for depth in depths]) == ("DH1", pytest.approx([10, 11]))


def test_on_babbitt(quick_start, shared):
    for name in ("collar", "survey", "assay"):
        shutil.copy(shared / f"holes/babbitt/{name}_BABBITT.csv", f"{name}.csv")
    slab = [
        (2.29e6 + (x - VERTICES[4][0]) * 9e3, 4.1e5 + (y - VERTICES[4][1]) * 9e3, (z + 0.3) * 500)
        for x, y, z in VERTICES
    ]
    dxf(lambda layout: loose_faces(layout, slab)).rename("ore.dxf")
    assert len({hole for hole, *_ in quick_start()}) > 100
