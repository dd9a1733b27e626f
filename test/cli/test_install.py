"""The command works when it is installed outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import TOP
from samples import obj


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed(db, xpred, source):
    def pip(action, *arguments):
        subprocess.run([sys.executable, "-m", "pip", action, "-q", "--no-deps", *arguments], check=True)

    if source == "wheel":
        pip("wheel", TOP)
    elif not (TOP / ".git").exists():
        pytest.skip("this is not a git checkout")
    pip("install", "--target", "site", *(Path().glob("*.whl") if source == "wheel" else [f"git+{TOP.as_uri()}"]))
    for arguments in (["import", obj(), "--table", "t"], ["export", "t", "t.html"]):
        subprocess.run(["site/bin/xpred", *arguments], check=True, env=os.environ | {"PYTHONPATH": "site"})
    assert len(db.faces()) == 8 and "FaceExtension" in Path("t.html").read_text()
