"""A run resumes from its own drops, and from no others."""

import importlib
import json
import os
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from cases import gaussian

import capalib as cl
from capalib.studies import _checkpoint

# It stops at the call given on its command line, and prints how often it measured.
STUDY = """
import functools, sys, warnings, capalib as cl
SCALE = 1
class Room:
    channel = cl.Scenario().channel
    @functools.cached_property
    def loss(self):
        loss = 1
        return loss
def make(offset):
    def measure(scenario, channel):
        from settings import SHIFT
        sys.calls += 1
        if sys.calls == int(sys.argv[-1]):
            raise KeyboardInterrupt
        warnings.warn("odd", cl.ConvergenceWarning)
        x = SCALE * channel.positions[0, 0] + offset + SHIFT + scenario.loss
        return {"x": x + len(open("data.txt").read())}
    return measure
sys.calls = 0
offset = 1
result = cl.sweep(make(offset), [Room()], drops=12, workers=1, progress=False, checkpoint="kept")
print(sys.calls, result.values["x"].tolist())
"""
QUIET = {"workers": 1, "progress": False}
POINTS = [cl.Scenario(power=power) for power in (1, 2, 3, 4, 5)]


@pytest.fixture
def run(tmp_path):
    # What is installed lies in a folder whose name ends like this one's.
    folder = tmp_path / "my-packages"
    folder.mkdir()

    def run(stop=0, edit=("", "")):
        for name, text in {
            "study.py": STUDY,
            "settings.py": "SHIFT = 1",
            "data.txt": "abc",
        }.items():
            (folder / name).write_text(text.replace(*edit))
        command = [sys.executable, "-B", "study.py", str(stop)]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True)

    return run


def test_a_sweep_resumes_in_another_process_with_the_same_numbers_and_warnings(run, tmp_path):
    assert "KeyboardInterrupt" in run(stop=8).stderr
    (stored,) = tmp_path.rglob("*.jsonl")
    stored.write_bytes(stored.read_bytes()[:-9])
    resumed = run()
    for path in tmp_path.rglob("*.jsonl"):
        path.unlink()
    calls, _, values = run().stdout.partition(" ")
    assert calls == "12" and resumed.stdout == f"{6 + 3} {values}"
    assert "resuming with 6 of 12 drops, of which 3" in resumed.stderr
    assert "ConvergenceWarning: 12 in this sweep" in resumed.stderr


@pytest.mark.parametrize("name", ["SCALE", "loss", "offset", "SHIFT", "abc"])
def test_an_edit_is_noticed_however_it_reaches_the_result(name, run, tmp_path):
    edit = ("abc", "abcd") if name == "abc" else (f"{name} = 1", f"{name} = 2")
    before = json.loads(run().stdout.partition(" ")[2])[0]
    edited = run(edit=edit)
    after = json.loads(edited.stdout.partition(" ")[2])[0]
    change = [cl.Scenario().positions(drop)[0, 0] for drop in range(12)] if name == "SCALE" else 1
    np.testing.assert_allclose(after, np.add(before, change))
    assert "set aside" in edited.stderr and "another result for drop 0" in edited.stderr
    assert len(list(tmp_path.rglob("*.stale.jsonl"))) == 1


def test_an_edit_that_changes_one_scenario_is_noticed_and_can_be_undone(tmp_path, capsys):
    def swept(odd_one):
        def measure(scenario, channel):
            return {"x": scenario.power == odd_one}

        return cl.sweep(measure, POINTS, drops=9, checkpoint=tmp_path, **QUIET).mean("x").tolist()

    swept(None)
    with pytest.warns(UserWarning, match="set aside.*scenario 1"):
        assert swept(2) == [0, 1, 0, 0, 0]
    assert "resuming" not in capsys.readouterr().err
    with pytest.warns(UserWarning, match="set aside"):
        assert swept(None) == [0] * 5
    assert "resuming with 45 of 45" in capsys.readouterr().err


def test_workers_never_keep_a_module_that_was_reloaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for factor in (1, 10):
        (tmp_path / "mine.py").write_text(f"def measure(s, c): return {{'x': {factor} * s.power}}")
        mine = importlib.reload(importlib.import_module("mine"))
        result = cl.sweep(mine.measure, POINTS[:1], drops=4, workers=2, progress=False)
        assert result.values["x"].tolist() == [[factor] * 4]
    del sys.modules["mine"]


def test_every_other_drop_is_kept_while_one_is_slow(tmp_path):
    slow = POINTS[0].positions(0)[0, 0]

    def measure(scenario, channel):
        deadline = time.monotonic() + 60
        while channel.positions[0, 0] == slow:
            kept = sum(path.read_text().count("\n") for path in tmp_path.glob("*.jsonl"))
            if kept == 139 or time.monotonic() > deadline:
                return {"x": kept}
            time.sleep(0.05)
        return {"x": 0}

    result = cl.sweep(
        measure, POINTS[:1], drops=140, workers=2, progress=False, checkpoint=tmp_path
    )
    assert result.values["x"][0, 0] == 139


def test_drops_that_a_time_limit_stopped_are_reused_but_not_in_silence(tmp_path):
    def measure(scenario, channel):
        if scenario.power > 1:
            return {"x": 0}
        warnings.warn("it reached time_limit", cl.ConvergenceWarning, stacklevel=1)
        return {"x": time.monotonic()}

    with pytest.warns() as caught:
        first, second = (
            cl.sweep(measure, POINTS, drops=1, checkpoint=tmp_path, **QUIET) for _ in "12"
        )
    assert first.values["x"].tolist() == second.values["x"].tolist()
    assert sum("without a check" in str(warning.message) for warning in caught) == 1


def test_a_stack_resumes_only_for_the_same_input_settings_and_version(
    tmp_path, monkeypatch, capsys
):
    H = gaussian(np.random.default_rng(0), 5, 3, 2)

    def resumes(H=H, power=10, **options):
        cl.solve_stack(H, power, 1, checkpoint=tmp_path, **QUIET, **options)
        return "resuming with 5 of 5" in capsys.readouterr().err

    assert [resumes(), resumes(), resumes(np.asfortranarray(H))] == [False, True, True]
    changes = [{"H": H * (1 + 1e-15)}, {"power": 11}, {"tol": 0.1}, {"methods": "zf"}]
    changes += [{"utility": cl.SumRate([1, 2])}, {"utility": cl.SumRate([1, 3])}]
    assert not any(resumes(**change) for change in changes)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(_checkpoint, "_versions", lambda: "another")
    assert not resumes() and {path: path.read_bytes() for path in before} == before


def full_disk(monkeypatch, _):
    opened = Path.open

    def open_unless_appending(path, mode="r", **options):
        if mode == "ab":
            raise OSError(28, "No space left on device")
        return opened(path, mode, **options)

    monkeypatch.setattr(Path, "open", open_unless_appending)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (full_disk, "No space left"),
        (lambda _, folder: folder.write_text("mine"), "File exists"),
        (lambda monkeypatch, _: monkeypatch.setattr(_checkpoint, "MAX_BYTES", 50), "the limit"),
    ],
)
def test_a_checkpoint_that_cannot_be_written_is_one_warning(spoil, cause, tmp_path, monkeypatch):
    spoil(monkeypatch, tmp_path / "kept")
    with pytest.warns(UserWarning, match=f"cannot be resumed.*{cause}") as caught:
        result = cl.sweep(
            lambda *_: {"x": 1}, POINTS, drops=4, checkpoint=tmp_path / "kept", **QUIET
        )
    assert len(caught) == 1 and result.values["x"].all()


def test_a_scenario_that_cannot_be_recognised_again_only_warns(tmp_path):
    class Locked:
        def __init__(self):
            self.lock, self.channel = threading.Lock(), POINTS[0].channel

    with pytest.warns(UserWarning, match="cannot be resumed.*lock"):
        result = cl.sweep(lambda *_: {"x": 1}, [Locked()], drops=2, checkpoint=tmp_path, **QUIET)
    assert result.values["x"].all() and os.listdir(tmp_path) == []
