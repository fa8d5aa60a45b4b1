"""Time the global methods side by side on seeded drops. Prints a Markdown table.

Each row runs in a process of its own, on one core, so that its peak memory is its own.
Pass user counts to run only those rows: `python benchmarks/search.py 3 4`.
"""

import multiprocessing
import resource
import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import capalib as cl

TOL = 0.01

# method, users, area in m², drops, time limit in seconds
ROWS = [
    ("optimal", 3, 0.1, 9, 60),
    ("polyblock", 3, 0.1, 9, 60),
    ("TreePOA", 3, 0.1, 9, 60),
    ("optimal", 4, 0.1, 20, 60),
    ("polyblock", 4, 0.1, 3, 20),
    ("TreePOA", 4, 0.1, 3, 20),
    ("optimal", 8, 0.25, 20, 60),
    ("optimal", 10, 0.25, 9, 60),
    ("optimal", 12, 0.25, 9, 60),
    ("optimal", 14, 0.25, 5, 60),
    ("optimal", 16, 0.25, 3, 60),
    ("optimal", 30, 0.25, 1, 60),
]


def solve(method, *problem, time_limit):
    if method == "TreePOA":
        import tree_poa

        return tree_poa.solve(*problem, TOL, time_limit)
    design = getattr(cl, method)(*problem, tol=TOL, time_limit=time_limit)
    return design.value, design.upper_bound, design.converged, design.iterations


def measure(method, users, area, drops, time_limit):
    warnings.simplefilter("ignore", cl.ConvergenceWarning)
    scenario = cl.Scenario(users=users, area=area, power=users * 0.25e-3)
    solve(method, np.eye(2), 10, 1, time_limit=5)  # imports and compilation are not timed
    runs = []
    with threadpool_limits(1):
        for drop in range(drops):
            Q = cl.correlation(scenario.channel(drop), scenario.aperture)
            start = time.perf_counter()
            result = solve(method, Q, scenario.power, scenario.noise, time_limit=time_limit)
            runs.append((time.perf_counter() - start, *result))
    unit = 1 if sys.platform == "darwin" else 1024
    return np.array(runs).T, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def duration(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def main(only):
    print("| Users | Method | Certified | Median | Worst | Boxes | Worst gap | Memory |")
    print("| --- " * 8 + "|")
    ours, ratios = {}, []
    for row in (row for row in ROWS if not only or row[1] in only):
        method, users, _, drops, _ = row
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            (seconds, value, bound, finished, boxes), memory = pool.apply(measure, row)
        print(
            f"| {users} | {method} | {finished.sum():.0f} of {drops} "
            f"| {duration(np.median(seconds))} | {duration(seconds.max())} "
            f"| {np.median(boxes):,.0f} | {(bound - value).max():.2f} | {memory / 1e6:.0f} MB |",
            flush=True,
        )
        if method == "optimal":
            ours[users] = seconds, value
            continue
        our_seconds, our_value = (column[:drops] for column in ours[users])
        if np.any(abs(value - our_value)[finished > 0] > 2 * TOL):
            sys.exit(f"{method} and optimal disagree: {value} against {our_value}")
        ratio = np.median(seconds) / np.median(our_seconds)
        at_least = "" if finished.mean() > 0.5 else "at least "
        ratios.append(
            f"{users} users: optimal is {at_least}{ratio:,.0f} times faster than {method}"
        )
    print("", *ratios, sep="\n")


if __name__ == "__main__":
    main([int(users) for users in sys.argv[1:]])
