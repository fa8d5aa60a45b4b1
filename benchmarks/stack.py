"""What `capalib solve` adds to a bare loop over a stack of 4 x 4 channels. Prints a table.

The two run side by side, each on one core, so that a machine's drift slows both alike.
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

LOOP = """
import numpy as np, threadpoolctl, capalib as cl
threadpoolctl.threadpool_limits(1)
for H in np.load("H.npy"):
    problem = H.conj().T @ H, 10, 1
    cl.optimal(*problem), cl.bcd(*problem), cl.mmse(*problem, greedy=True)
    cl.mmse(*problem), cl.zf(*problem), cl.mrt(*problem)
"""
SOLVE = "-m capalib solve --channel H.npy --axes drops,antennas,users --power 10 --noise 1"
COMMANDS = [["-c", LOOP], [*SOLVE.split(), "--workers", "1", "--out", "labels.npz"]]


def seconds(arguments, folder):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print("| Drops | Bare loop | `capalib solve` | Ratio |\n" + "| --- " * 4 + "|")
    for drops in (1_000, 10_000):
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
            parts = np.random.default_rng(0).normal(size=(drops, 4, 4, 2)) / np.sqrt(2)
            np.save(Path(folder, "H.npy"), parts @ [1, 1j])
            bare, solve = pool.map(seconds, COMMANDS, [folder] * 2)
        print(f"| {drops:,} | {bare:.1f} s | {solve:.1f} s | {solve / bare:.2f} |", flush=True)
