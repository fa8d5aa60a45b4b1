"""A command that is stopped leaves nothing behind but its finished drops, and resumes from them."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from cases import gaussian

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

FIGURE = ["figure", "power", "-p", "powers", "1e-3", "-p", "workers", "2", "--out", "."]
STACK = ["solve", "--channel", "H.npy", "--axes", "drops,antennas,users", "--workers", "2"]
STACK += ["--power", "10", "--noise", "1", "--json"]


def default_signals():
    # A shell's background job inherits an ignored SIGINT, and one under nohup an ignored SIGHUP.
    for kind in (signal.SIGINT, signal.SIGHUP):
        signal.signal(kind, signal.SIG_DFL)


@pytest.fixture
def capalib(tmp_path, cache, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", gaussian(np.random.default_rng(0), 3000, 3, 3))

    def has_kept_a_block():
        return any(b"\n" in path.read_bytes() for path in cache.rglob("*.jsonl"))

    def capalib(arguments, stop=None):
        # Short, because the path of a kernel's socket has a limit.
        with tempfile.TemporaryDirectory() as scratch:
            run = subprocess.Popen(
                [sys.executable, "-m", "capalib", *arguments],
                **dict.fromkeys(["stdout", "stderr"], subprocess.PIPE),
                text=True,
                env=os.environ | {"TMPDIR": scratch},
                preexec_fn=default_signals,
            )
            try:
                while stop and run.poll() is None and not has_kept_a_block():
                    time.sleep(0.05)
                children = psutil.Process(run.pid).children(recursive=True) if stop else []
                if stop:
                    run.send_signal(stop)
                out, err = run.communicate(timeout=300)
            finally:
                run.kill()
            _, alive = psutil.wait_procs(children, timeout=10)
            assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
            assert os.listdir(scratch) == [] and "Traceback" not in err
        assert run.returncode == (130 if stop else 0), err
        return out, err

    return capalib


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_a_figure_resumes_after_a_hang_up(capalib, cache):
    figure = [*FIGURE, "-p", "drops", "1000"]
    capalib(figure)
    unbroken = contents()
    capalib(figure, stop=signal.SIGHUP)
    assert contents() == unbroken

    assert re.search(r"resuming with [1-9]\d* of 1,000", capalib(figure)[1])
    assert contents()["power.csv"] == unbroken["power.csv"] and not any(cache.rglob("*.jsonl"))


def test_ctrl_c_leaves_nothing_either(capalib):
    before = contents()
    assert (
        "the same command resumes"
        in capalib([*FIGURE, "-p", "drops", "100000"], stop=signal.SIGINT)[1]
    )
    assert contents() == before


def test_a_terminated_stack_resumes_but_not_for_another_power(capalib):
    capalib(STACK, stop=signal.SIGTERM)
    assert "resuming" not in capalib([*STACK, "--power", "11"])[1]
    resumed, said = capalib(STACK)
    assert "resuming" in said and resumed == capalib([*STACK, "--workers", "1"])[0]
