"""Stacks against a loop over release 01032ff, on one core. Prints Markdown tables.

The release comes from the git history. The two versions take turns, each in a process of its own,
so that a machine's drift slows both alike.
"""

import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import capalib as cl

RELEASE, TURNS = "01032ff", 5
ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def scenario_of(users):
    return cl.Scenario(users=users, area=0.1 if users <= 4 else 0.25, power=users * 0.25e-3)


def line_of_sight(users, count):
    scenario = scenario_of(users)
    Q = [cl.correlation(scenario.channel(drop), scenario.aperture) for drop in range(count)]
    return np.array(Q), scenario.power, scenario.noise


def rayleigh(users, count):
    H = np.random.default_rng(0).normal(size=(count, users, users, 2)).view(complex)[..., 0]
    return H.conj().swapaxes(1, 2) @ H / 2, 10, 1


def channels(users, count):
    scenario = scenario_of(users)
    return [scenario.channel(drop) for drop in range(count)], scenario.aperture


# A function, its problems, and whether today's version gets them as one stack.
CASES = {
    "`optimal`, 4 users, line of sight": (cl.optimal, line_of_sight, 4, 1000, True),
    "`optimal`, 4 users, Rayleigh": (cl.optimal, rayleigh, 4, 1000, True),
    "`optimal`, 8 users, line of sight": (cl.optimal, line_of_sight, 8, 200, True),
    "`optimal`, 8 users, Rayleigh": (cl.optimal, rayleigh, 8, 200, True),
    "`mrt`, 4 users": (cl.mrt, rayleigh, 4, 1000, True),
    "`zf`, 4 users": (cl.zf, rayleigh, 4, 1000, True),
    "`mmse`, 4 users": (cl.mmse, rayleigh, 4, 1000, True),
    "Greedy `mmse`, 4 users": (partial(cl.mmse, greedy=True), rayleigh, 4, 1000, True),
    "`bcd`, 4 users": (cl.bcd, rayleigh, 4, 1000, True),
    "`correlation`, 4 users": (cl.correlation, channels, 4, 1000, True),
    "`optimal`, one problem of 4 users": (cl.optimal, line_of_sight, 4, 300, False),
    "`optimal`, one problem of 20 users": (cl.optimal, line_of_sight, 20, 5, False),
    "`mmse`, one problem of 4 users": (cl.mmse, rayleigh, 4, 1000, False),
}


def measure(function, problems_of, users, count, as_stack):
    """The seconds for all the problems, and the process's peak memory in bytes."""
    problems, *rest = problems_of(users, count)
    function(problems[0], *rest)
    start = time.perf_counter()
    for each in [problems] if as_stack else problems:
        function(each, *rest)
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def in_a_process(case, count, as_stack, library=""):
    command = [sys.executable, __file__, json.dumps([case, count, as_stack])]
    environment = os.environ | ONE_CORE | {"PYTHONPATH": str(library)}
    return json.loads(subprocess.check_output(command, env=environment))


def against_the_release(library):
    print("| Case | Problems | Loop over 0.1.0 | Now | Times as fast |\n" + "| --- " * 5 + "|")
    for case, (*_, count, as_stack) in CASES.items():
        turns = [
            (in_a_process(case, count, False, library)[0], in_a_process(case, count, as_stack)[0])
            for _ in range(TURNS)
        ]
        before, now = 1e3 * np.min(turns, axis=0) / count
        print(
            f"| {case} | {count:,} | {before:.3g} ms | {now:.3g} ms | {before / now:.3g} |",
            flush=True,
        )


def at_scale():
    print("\n| Problems of 4 users | `optimal` | Memory | `capalib solve` |\n" + "| --- " * 4 + "|")
    for count in (1_000, 10_000, 100_000):
        seconds, memory = min(
            in_a_process("`optimal`, 4 users, Rayleigh", count, True) for _ in "12"
        )
        command = f"{solve_command(count):.1f} s" if count <= 10_000 else "not timed"
        print(f"| {count:,} | {seconds:.2f} s | {memory / 1e6:.0f} MB | {command} |", flush=True)


def solve_command(count):
    """With all six methods, and the reading and the saving."""
    command = "-m capalib solve --channel H.npy --axes drops,antennas,users --power 10 --noise 1"
    with tempfile.TemporaryDirectory() as folder:
        parts = np.random.default_rng(0).normal(size=(count, 4, 4, 2)) / np.sqrt(2)
        np.save(Path(folder, "H.npy"), parts @ [1, 1j])
        start, more = time.perf_counter(), ["--workers", "1", "--out", "labels.npz"]
        subprocess.run(
            [sys.executable, *command.split(), *more], cwd=folder, check=True, capture_output=True
        )
        return time.perf_counter() - start


if __name__ == "__main__" and sys.argv[1:]:
    case, *size = json.loads(sys.argv[1])
    print(json.dumps(measure(*CASES[case][:3], *size)))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "src"], check=True)
        with tarfile.open(archive) as source:
            source.extractall(scratch, filter="data")
        against_the_release(Path(scratch, "src"))
    at_scale()
