"""No command destroys a file, or finds out after the work that it cannot write."""

import gzip
import os
import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from cases import ROOT
from matlab import append_string
from scipy.io import savemat

import capalib as cl
from capalib.cli._main import main

H = np.array([[1, 1j], [0, 2], [1, 0]])
OCTAVE_TEXT = b"# Created by Octave 9.2.0\n# name: x\n# type: scalar\n3\n"


@pytest.fixture(autouse=True)
def users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("users.csv").write_text("0,0,20\n4,0,20\n")


def stored(path):
    shutil.copyfile(ROOT / f"tests/stored/result-1{path.suffix}", path)


def with_string(path):
    savemat(path, {"H": H})
    append_string(path)


def result_with_string(path):
    stored(path)
    append_string(path)


def result_with_variable(path):
    stored(path)
    savemat("extra.mat", {"runs": H})
    path.write_bytes(path.read_bytes() + Path("extra.mat").read_bytes()[128:])


def result_with_notes(path):
    stored(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("notes.txt", "mine")


def half_a_result(path):
    stored(path)
    path.write_bytes(path.read_bytes()[:900])


def newer_result(path):
    np.savez(path, **dict(np.load(ROOT / "tests/stored/result-1.npz")) | {"format_version": 99})


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["H"] = H


FOREIGN = {
    "variables.mat": lambda path: savemat(path, {"runs": H}),
    "our-names.mat": lambda path: savemat(path, {"format_version": 1, "coefficients": H}),
    "string.mat": with_string,
    "result-and-string.mat": result_with_string,
    "result-and-variable.mat": result_with_variable,
    "octave-text.mat": lambda path: path.write_bytes(OCTAVE_TEXT),
    "octave-zipped.mat": lambda path: path.write_bytes(gzip.compress(OCTAVE_TEXT)),
    "octave-binary.mat": lambda path: path.write_bytes(b"Octave-1-L\0\1\0\0\0x"),
    "ascii.mat": lambda path: np.savetxt(path, H.real),
    "hdf5.mat": hdf5,
    "half.mat": half_a_result,
    "variables.npz": lambda path: np.savez(path, runs=H),
    "result-and-notes.npz": result_with_notes,
    "half.npz": half_a_result,
    "newer.npz": newer_result,
}


@pytest.mark.parametrize("name", FOREIGN)
def test_what_is_not_our_result_is_refused_unchanged_before_the_work(name, capsys):
    FOREIGN[name](Path(name))
    before = Path(name).read_bytes()
    assert main(["solve", "users.csv", "--out", name]) == 2
    printed = capsys.readouterr()
    assert f"{name} is not a result" in printed.err and not printed.out
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("name", ["out.npz", "out.mat"])
@pytest.mark.parametrize("make", [stored, Path.touch])
def test_a_result_or_an_empty_file_is_replaced_and_keeps_its_mode(name, make):
    make(Path(name))
    os.chmod(name, 0o600)
    mode = os.stat(name).st_mode
    for power in (1, 2):
        assert main(["solve", "users.csv", "--power", str(power), "--out", name]) == 0
        assert cl.read_result(name)["power"] == pytest.approx(power)
    assert os.stat(name).st_mode == mode


def test_the_input_is_never_overwritten(capsys):
    stored(Path("H.npz"))
    matrix = ["--channel", "H.npz", "--name", "Q", "--power", "1", "--noise", "1"]
    assert main(["solve", *matrix, "--out", "H.npz"]) == 2
    assert "is the input" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="makes a pipe and links")
def test_a_link_is_judged_by_its_target_and_a_pipe_is_never_opened():
    Path("thesis.tex").write_text("mine")
    os.symlink("thesis.tex", "link.mat")
    os.symlink("nowhere/out.mat", "dangling.mat")
    os.mkfifo("pipe.mat")
    for name in ("link.mat", "dangling.mat", "pipe.mat"):
        assert main(["solve", "users.csv", "--out", name]) == 2
    assert Path("thesis.tex").read_text() == "mine"


def test_the_default_picture_replaces_only_our_own_and_a_named_one_any():
    pytest.importorskip("matplotlib")
    Path("beams.png").write_text("a photograph")
    assert main(["solve", "users.csv", "--plot"]) == 2
    assert Path("beams.png").read_text() == "a photograph"
    assert main(["solve", "users.csv", "--plot", "beams.png"]) == 0
    ours = Path("beams.png").read_bytes()
    assert main(["solve", "users.csv", "--area", "0.2", "--plot"]) == 0
    assert Path("beams.png").read_bytes() != ours


WRITERS = [
    ["solve", "users.csv", "--out", "mine/out.npz"],
    ["solve", "users.csv", "--plot", "mine/out.png"],
    ["figure", "power", "--out", "mine/out"],
    ["build", "--out", "mine/out"],
]


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.parametrize("obstacle", ["a file", "no permission"])
def test_an_unwritable_place_is_named_before_the_work(command, obstacle, monkeypatch, capsys):
    if command != WRITERS[0]:
        pytest.importorskip("papermill")

    def refuse(path, **_):
        # Permissions do not bind root, so the refusal is staged.
        raise PermissionError(13, "Permission denied", str(path))

    if obstacle == "a file":
        Path("mine").write_text("mine")
    else:
        Path("mine").mkdir()
        monkeypatch.setattr(Path, "touch", refuse)
    assert main(command) == 2
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert str(Path(command[-1])) in line and ".capalib" not in line and not printed.out
