"""A run resumes from its own drops, and from no others."""

import functools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from cases import gaussian

import capalib as cl
from capalib.studies import _fingerprint, _stack

# It stops at the call given on its command line, and prints how often it measured.
STUDY = """
import sys, warnings, capalib as cl, settings
SCALE = 2
def helper(x):
    return x + 1
def make(offset):
    def measure(scenario, channel):
        sys.calls += 1
        if sys.calls == int(sys.argv[1]):
            raise KeyboardInterrupt
        warnings.warn("odd", cl.ConvergenceWarning)
        x = channel.positions[0, 0] * ("a" in {"a", "b", "c"})
        return {"x": SCALE * helper(x) + offset + settings.SHIFT + scenario.power}
    return measure
sys.calls = 0
result = cl.sweep(make(3), [cl.Scenario(power=1)], drops=12, seed=0, workers=1, progress=False,
                  checkpoint="kept")
print(sys.calls, result.values["x"].tolist())
"""


@pytest.fixture
def run(tmp_path):
    def run(stop=0, edit=("", "")):
        (tmp_path / "settings.py").write_text("SHIFT = 5".replace(*edit))
        command = [sys.executable, "-B", "-c", STUDY.replace(*edit), str(stop)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_a_sweep_resumes_in_another_process_with_the_same_numbers_and_warnings(run, tmp_path):
    assert "KeyboardInterrupt" in run(stop=8).stderr
    (journal,) = (tmp_path / "kept").iterdir()
    journal.write_bytes(journal.read_bytes()[:-9])
    resumed = run()
    journal.unlink()
    calls, _, values = run().stdout.partition(" ")
    assert calls == "12" and resumed.stdout == f"6 {values}"
    assert "ConvergenceWarning: 12 in this sweep" in resumed.stderr


def test_no_change_of_code_or_parameter_resumes(run):
    edits = {"SCALE = 2": "SCALE = 3", "x + 1": "x - 1", "make(3)": "make(4)", "= 5": "= 6"}
    edits |= {"power=1": "power=2", "seed=0": "seed=1"}
    assert run().stdout.startswith("12 ") and run().stdout.startswith("0 ")
    assert [edit for edit in edits.items() if not run(edit=edit).stdout.startswith("12 ")] == []


@pytest.mark.parametrize(
    "source",
    [
        "import mine.inner\ndef f(): return mine.inner.g()",
        "def f():\n from mine.inner import X\n return X",
        "import mine.inner\nf = functools.partial(lambda conf: conf.X, mine.inner)",
        "f = functools.wraps(cl.mmse)(lambda: V)",
        "f = functools.update_wrapper(functools.partial(pow, V), pow)",
        "f = functools.cache(lambda: V)",
        "M = {1: lambda: 1, 2: lambda: 2}\npick = M[V]\ndef f(): return M, pick",
        "def f(): return f.x\nf.x = V",
        "class F:\n x = V\n def __call__(self): return self.x\nf = F()",
    ],
)
def test_a_change_is_noticed_however_the_function_reaches_it(source, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine").mkdir()

    def fingerprint_with(value):
        (tmp_path / "mine/inner.py").write_text(f"X = {value}\ndef g(): return {value}")
        namespace = {"V": value, "cl": cl, "functools": functools, "__name__": "__main__"}
        try:
            exec(source, namespace)
            return _fingerprint.fingerprint(namespace["f"])
        finally:
            for name in ("mine", "mine.inner"):
                sys.modules.pop(name, None)

    assert fingerprint_with(1) == fingerprint_with(1) != fingerprint_with(2)


def test_an_attribute_is_not_mistaken_for_a_global():
    functions = [eval("lambda s: s.noise", {"noise": value}) for value in (1, threading.Lock())]
    assert len({_fingerprint.fingerprint(function) for function in functions}) == 1


def test_a_stack_resumes_only_for_the_same_input_settings_and_version(tmp_path, monkeypatch):
    H, solved, gram_of = gaussian(np.random.default_rng(0), 5, 3, 2), [], _stack.gram_of
    monkeypatch.setattr(_stack, "gram_of", lambda H: solved.append(H.any()) or gram_of(H))

    def drops_solved(H=H, power=10, **options):
        solved.clear()
        cl.solve_stack(H, power, 1, workers=1, progress=False, checkpoint=tmp_path, **options)
        return sum(solved)

    assert [drops_solved(), drops_solved(), drops_solved(np.asfortranarray(H))] == [5, 0, 0]
    changes = [{"H": H * (1 + 1e-15)}, {"power": 11}, {"tol": 0.1}, {"methods": "zf"}]
    changes += [{"utility": cl.SumRate([1, 2])}, {"utility": cl.SumRate([1, 3])}]
    assert [drops_solved(**change) for change in changes] == [5] * 6
    monkeypatch.setattr(_fingerprint, "_versions", lambda: "another")
    assert drops_solved() == 5


def test_a_measure_that_cannot_be_recognised_again_is_refused_before_any_work(tmp_path):
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"cannot have a checkpoint.*uses lock"):
        cl.sweep(lambda *_: {"x": lock.locked()}, [cl.Scenario()], checkpoint=tmp_path)
    assert os.listdir(tmp_path) == []
