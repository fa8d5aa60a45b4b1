"""Stacks against a loop over release 01032ff, on one core. Prints Markdown tables.

The release comes from the git history. The two versions take short turns in one process, so that
a machine's drift slows both alike. Pass words to run only the cases that contain one.
"""

import importlib
import multiprocessing
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import capalib as cl

RELEASE, TURNS = "01032ff", 20


def scenario_of(users):
    return cl.Scenario(users=users, area=0.1 if users <= 4 else 0.25, power=users * 0.25e-3)


def line_of_sight(library, users, count):
    scenario = scenario_of(users)
    Q = cl.correlation(scenario.channels(count), scenario.aperture)
    return Q, scenario.power, scenario.noise


def rayleigh(library, users, count):
    H = np.random.default_rng(0).normal(size=(count, users, users, 2)).view(complex)[..., 0]
    return H.conj().swapaxes(1, 2) @ H / 2, 10, 1


def channels(library, users, count):
    scenario = library.Scenario(users=users)
    return [scenario.channel(drop) for drop in range(count)], scenario.aperture


# The function and its keywords, its problems, and whether today's version gets them as one stack.
CASES = {
    "`optimal`, 4 users, line of sight": ("optimal", {}, line_of_sight, 4, 1000, True),
    "`optimal`, 4 users, Rayleigh": ("optimal", {}, rayleigh, 4, 1000, True),
    "`optimal`, 8 users, line of sight": ("optimal", {}, line_of_sight, 8, 200, True),
    "`optimal`, 8 users, Rayleigh": ("optimal", {}, rayleigh, 8, 200, True),
    "`mrt`, 4 users": ("mrt", {}, rayleigh, 4, 1000, True),
    "`zf`, 4 users": ("zf", {}, rayleigh, 4, 1000, True),
    "`mmse`, 4 users": ("mmse", {}, rayleigh, 4, 1000, True),
    "Greedy `mmse`, 4 users": ("mmse", {"greedy": True}, rayleigh, 4, 1000, True),
    "`bcd`, 4 users": ("bcd", {}, rayleigh, 4, 1000, True),
    "`correlation`, 4 users": ("correlation", {}, channels, 4, 1000, True),
    "`optimal`, one problem of 4 users": ("optimal", {}, line_of_sight, 4, 1000, False),
    "`optimal`, one problem of 20 users": ("optimal", {}, line_of_sight, 20, 20, False),
    "`mmse`, one problem of 4 users": ("mmse", {}, rayleigh, 4, 1000, False),
}


def load_release(folder):
    """The release's package, imported beside today's."""
    archive = Path(folder, "release.tar")
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "src"], check=True)
    with tarfile.open(archive) as source:
        source.extractall(folder, filter="data")
    todays = {name: sys.modules.pop(name) for name in list(sys.modules) if "capalib" in name}
    with mock.patch("sys.path", [str(Path(folder, "src")), *sys.path]):
        release = importlib.import_module("capalib")
    sys.modules.update(todays)
    assert release.__version__ != cl.__version__
    return release


def timer(library, name, keywords, problems_of, users, count, as_stack):
    """A function that takes a turn, and gives its milliseconds for each problem.

    A loop takes another part of the problems at each turn, and a stack takes them all.
    """
    function, (problems, *rest) = getattr(library, name), problems_of(library, users, count)
    function(problems[0], *rest, **keywords)

    def take_turn(turn):
        calls, start = [problems] if as_stack else problems[turn::TURNS], time.perf_counter()
        for each in calls:
            function(each, *rest, **keywords)
        return 1e3 * (time.perf_counter() - start) / (count if as_stack else len(calls))

    return take_turn


def against(release, words):
    print("| Case | Problems | Loop over 0.1.0 | Now | Times as fast |\n" + "| --- " * 5 + "|")
    for case, (*problems, as_stack) in CASES.items():
        if any(word in case for word in words or [""]):
            timers = timer(release, *problems, False), timer(cl, *problems, as_stack)
            before, now = np.mean(
                [[each(turn) for each in timers] for turn in range(TURNS)], axis=0
            )
            times = f"{before:.3g} ms | {now:.3g} ms | {before / now:.3g}"
            print(f"| {case} | {problems[-1]:,} | {times} |", flush=True)


def large_stack(count):
    """The seconds for so many problems, and the process's peak memory in bytes."""
    with threadpool_limits(1):
        take_turn = timer(cl, "optimal", {}, rayleigh, 4, count, True)
        seconds = np.mean([take_turn(0) for _ in range(100_000 // count)]) * count / 1e3
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def solve_command(count):
    """With all six methods, and the reading and the saving."""
    command = "-m capalib solve --channel H.npy --axes drops,antennas,users --power 10 --noise 1"
    command = [sys.executable, *command.split(), "--workers", "1", "--out", "labels.npz"]
    with tempfile.TemporaryDirectory() as folder:
        parts = np.random.default_rng(0).normal(size=(count, 4, 4, 2)) / np.sqrt(2)
        np.save(Path(folder, "H.npy"), parts @ [1, 1j])
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def at_scale():
    print("\n| Problems of 4 users | `optimal` | Memory | `capalib solve` |\n" + "| --- " * 4 + "|")
    for count in (10_000, 100_000):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, memory = pool.apply(large_stack, [count])
        columns = f"{seconds:.2f} s | {memory / 1e6:.0f} MB | {solve_command(count):.1f} s"
        print(f"| {count:,} | {columns} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        released = load_release(scratch)
        with threadpool_limits(1):
            against(released, sys.argv[1:])
    if not sys.argv[1:]:
        at_scale()
