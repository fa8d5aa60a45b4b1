"""Plant one fault at a time in a copy of the library, and see which check of the book fails.

Only the chapters' own checks count: not stored outputs, not unit tests, and not a crash.
"""

import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from joblib import cpu_count

from capalib.companion._chapters import book_root, derivations
from capalib.companion._records import records_in
from capalib.publishing._notebooks import errors_in, execute

LIBRARY = book_root() / "src" / "capalib"


class Mutant(NamedTuple):
    fault: str
    file: str
    right: str
    wrong: str
    # Tried first, to save time. A mutant that survives it meets all the others.
    chapter: str


# fmt: off
MUTANTS = [
    Mutant("a lost conjugate in the channel", "physics/_channel.py",
           "return np.conj(-1j", "return (-1j", "system"),
    Mutant("a wrong polarisation term", "physics/_channel.py",
           "transmit - along_receive", "transmit + along_receive", "system"),
    Mutant("one polarisation used twice", "physics/_channel.py",
           "along_receive * along_transmit", "along_transmit * along_transmit", "system"),
    Mutant("a transposed Q", "physics/_correlation.py",
           "sum(H.conj().T @ H for", "sum(H.T @ H.conj() for", "inverse-kernel"),
    Mutant("a lost quadrature weight", "physics/_aperture.py",
           "np.outer(x_weights, y_weights).ravel()", "np.repeat(x_weights, order) / order",
           "system"),
    Mutant("a weight where its root belongs", "physics/_array.py",
           "math.sqrt(area))", "area)", "discrete"),
    Mutant("a quadrature that stops early", "physics/_aperture.py",
           "change(previous, current) <= ACCURACY", "change(previous, current) <= 1e-2",
           "correlation"),
    Mutant("an antenna area of 2 pi for 4 pi", "physics/_array.py",
           "/ (4 * np.pi)", "/ (2 * np.pi)", "discrete"),
    Mutant("Fourier modes that are not normalised", "physics/_fourier.py",
           "x_weights / math.sqrt(basis.aperture.area)", "x_weights", "correlation"),
    Mutant("a field without its conjugate", "physics/_field.py",
           "channel(s).conj().T", "channel(s).T", "your-own"),
    Mutant("Q Lambda for Lambda Q", "solvers/_uplink.py",
           "[..., None] * problem.R", "[..., None, :] * problem.R", "min-power"),
    Mutant("uplink powers sent on the downlink", "solvers/_uplink.py",
           "x * np.maximum(ratio, 0)", "x", "structure"),
    Mutant("P for P/K", "solvers/_heuristics.py",
           "served / served.sum()", "served / 1", "slnr"),
    Mutant("ZF from the conjugate of Q", "solvers/_heuristics.py",
           "factorise(problem.R[block])", "factorise(problem.R[block].conj())", "limits"),
    Mutant("leakage counted as interference", "solvers/_design.py",
           "shape[-1]))).sum(axis=-1)", "shape[-1]))).sum(axis=-2)", "system"),
    Mutant("rates in nats", "solvers/_utilities.py",
           "np.log1p(sinr) / np.log(2)", "np.log1p(sinr)", "system"),
    Mutant("water-filling that forgets the weights", "solvers/_allocation.py",
           "_ignoring_interference(own[useful], weights[useful])",
           "_ignoring_interference(own[useful], weights[useful] ** 0)", "allocation"),
    Mutant("a wrong constant in (27)", "solvers/_min_power.py",
           "/ (1 + 1 / targets[wanted])", "/ (1 + 0.9 / targets[wanted])", "min-power"),
    Mutant("a polyblock cut at the feasible end", "solvers/_polyblock.py",
           "low, reached = alpha, reaching", "low, reached, cut = alpha, reaching, point",
           "polyblock"),
    Mutant("an unsound bound: gains from the upper corner", "solvers/search/_bounds.py",
           "Uplink(problem, lower)", "Uplink(problem, upper)", "optimal"),
    Mutant("an unsound bound: the tax doubled", "solvers/search/_bounds.py",
           "net = weights - tax", "net = weights - 2 * tax", "optimal"),
    Mutant("an unsound trim", "solvers/search/_bounds.py",
           "needed = terms - (bound - cutoff)[:, None]",
           "needed = terms - 0.1 * (bound - cutoff)[:, None]", "optimal"),
    Mutant("a bound that forgets discarded boxes", "solvers/search/_frontier.py",
           "max([self.discarded, ", "max([0, ", "optimal"),
    Mutant("a BCD step without its MSE weights", "solvers/_bcd.py",
           "weights * (1 + sinr)", "weights + 0 * sinr", "optimal"),
]
# fmt: on


def run(sources, mutant=None):
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "capalib")
        shutil.copytree(LIBRARY, copy, ignore=shutil.ignore_patterns("__pycache__"))
        if mutant:
            source = (copy / mutant.file).read_text(encoding="utf-8")
            assert source.count(mutant.right) == 1, f"{mutant.fault}: the code has moved on"
            mutated = source.replace(mutant.right, mutant.wrong)
            (copy / mutant.file).write_text(mutated, encoding="utf-8")
        os.environ["PYTHONPATH"] = scratch
        # A fault can make a search run for ever.
        return execute(sources, cell_timeout=60)


def failed_checks(notebooks):
    return [
        f"{Path(page).name}: {record.statement}, {record.what}"
        for page, notebook in notebooks.items()
        for record in records_in(notebook)
        if not record.passed
    ]


def named(*chapters):
    everything = derivations(book_root())
    return {page: path for page, path in everything.items() if path.stem in chapters}


def checks_that_catch(mutant):
    failed = failed_checks(run(named(mutant.chapter), mutant))
    return failed or failed_checks(run(derivations(book_root()), mutant))


def main(words):
    mutants = [m for m in MUTANTS if not words or any(word in m.fault for word in words)]
    if errors := errors_in(run(named(*(mutant.chapter for mutant in mutants)))):
        sys.exit("\n".join(["The book fails with no fault planted:", *errors]))
    survivors = []
    # Processes, because each run sets its own PYTHONPATH.
    with ProcessPoolExecutor(cpu_count()) as pool:
        for mutant, failed in zip(mutants, pool.map(checks_that_catch, mutants)):
            verdict = f"caught by {failed[0]}" if failed else "SURVIVED"
            print(f"{mutant.fault}\n    {verdict}", flush=True)
            survivors += [] if failed else [mutant]
    print(f"{len(mutants) - len(survivors)} of {len(mutants)} faults are caught by the book.")
    return len(survivors)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
