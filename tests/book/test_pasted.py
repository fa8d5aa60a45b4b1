"""The examples of the README and the book run, in order, as a reader would paste them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import ROOT, gaussian
from contents import PAGES
from scipy.io import savemat

# The page for contributors shows fragments of a chapter, not programs.
FILES = ["README.md", *(f"{page}.md" for page in PAGES if "contributing" not in page)]


def examples(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    found = {name: pattern.findall((ROOT / name).read_text(encoding="utf-8")) for name in FILES}
    return {name: "\n".join(blocks) for name, blocks in found.items() if blocks}


def commands(text):
    """Those that solve or draw. Installing and building have stages of their own in CI."""
    lines = text.replace("\\\n", "").splitlines()
    return [line for line in lines if re.match("capalib (solve|figure)|papermill", line)]


SCRIPTS = examples("python")
COMMANDS = {name: commands(text) for name, text in examples("sh").items()}


@pytest.mark.parametrize("page", SCRIPTS)
def test_a_pages_python_runs_as_one_script(page, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPTS[page], encoding="utf-8")
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert not re.search("Traceback|Warning", run.stderr)


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", COMMANDS)
def test_a_pages_commands_run(page, tmp_path):
    H = gaussian(np.random.default_rng(0), 3, 4, 5)
    for name, array in {"H": H[..., 0].T, "stack": 1e-5 * H, "W": H / 2}.items():
        savemat(tmp_path / f"{name}.mat", {name: array})
    (tmp_path / "users.csv").write_text("x,y,z\n-2,1,18\n3,0,22\n")
    (tmp_path / "book").symlink_to(ROOT / "book")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command in COMMANDS[page]:
        # A later -p overrides an earlier one.
        if re.match(r"capalib figure \w|papermill", command):
            command += " -p drops 2"
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
        run = subprocess.run(command, shell=True, capture_output=True, **options)
        assert run.returncode == 0, f"{command}\n{run.stderr}"
