"""The certified global optimum, by branch and bound on the multipliers of Theorem 1."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, limit, positive
from capalib.solvers._balance import balance
from capalib.solvers._design import Design, make_design, warn_if_stopped
from capalib.solvers._problem import Problem, make_problem
from capalib.solvers._uplink import downlink
from capalib.solvers._utilities import MaxMin, UtilityLike
from capalib.solvers.search._bounds import bound_boxes, tighten
from capalib.solvers.search._frontier import Frontier
from capalib.solvers.search._incumbent import Incumbent

_Callback = Callable[[Array, Array, Array], object]

# Matrix entries per NumPy call: enough to hide Python's overhead, few enough to stay in cache.
_BATCH_ENTRIES = 100_000
# The frontier is briefly held twice, and grows by up to a quarter before the next look.
_FRONTIER_COPIES = 2.5
# A search this long is worth a thorough hunt for a good design to prune with.
_LONG_SEARCH = 2_000
_FIRST_BOXES = 100
_ROUNDOFF = "tol is finer than round-off allows at this SNR"


def optimal(
    Q: ArrayLike,
    power: float,
    noise: float,
    *,
    utility: UtilityLike = None,
    tol: float = 1e-2,
    time_limit: float | None = 60,
    memory_limit: float | None = 5e8,
    max_boxes: float | None = None,
    progress: bool = False,
    callback: _Callback | None = None,
) -> Design:
    """The global optimum of problem (5), with an ``upper_bound`` within ``tol`` of its value.

    At a limit it warns, and returns its best design with a valid bound and ``converged=False``.

    Parameters
    ----------
    Q
        The correlation matrix, (K, K). It may be singular.
    power, noise
        The budget in A² and the noise power in V²/m², both linear.
    utility
        :class:`SumRate` (the default), :class:`GeometricMean`, :class:`MaxMin`, or any function
        of the SINR vector that never falls when an SINR rises. Such a function has a weaker
        bound, which is practical up to about four users.
    tol
        The gap to close, in the utility's unit.
    time_limit, memory_limit
        In seconds, and in bytes for the open boxes. None lifts a limit.
    max_boxes
        A limit that, unlike time, stops at the same point on every run.
    progress
        Print the bounds to standard error about once a second.
    callback
        Called on each batch of boxes with their lower and upper corners (N, K), as shares
        lambda / P, and their bounds (N,). Max-min needs no boxes.

    Examples
    --------
    Of two users with nearly the same channel, only one is worth serving.

    >>> design = cl.optimal([[2, 1.4], [1.4, 1]], power=7.5, noise=1)
    >>> design.rates.round(6), design.upper_bound - design.value <= 0.01
    (array([4., 0.]), True)
    """
    deadline = time.monotonic() + limit("time_limit", time_limit)
    limits = limit("memory_limit", memory_limit), limit("max_boxes", max_boxes)
    problem, tol = make_problem(Q, power, noise, utility), positive("tol", tol)
    if isinstance(problem.utility, MaxMin) or not problem.snr.any():
        x, history = _balanced(problem)
        reason = _ROUNDOFF
    else:
        search = _Search(problem, tol, deadline, callback)
        # Overflow and 0/0 arise in branches that are not taken; a NaN bound discards nothing.
        with np.errstate(all="ignore"):
            reason = search.run(*limits, progress)
        x, history = search.best.x, np.array(search.history)

    design = make_design(
        problem,
        downlink(problem, x),
        "optimal",
        multipliers=problem.power * x,
        iterations=int(history[-1, 0]),
        history=history,
    )
    upper_bound = max(float(history[-1, 2]), design.value)
    converged = upper_bound <= design.value + tol
    reason = "the gap is within tol" if converged else reason
    return warn_if_stopped(
        replace(design, upper_bound=upper_bound, converged=converged, reason=reason)
    )


def _balanced(problem: Problem) -> tuple[Array, Array]:
    """Max-min. A user who cannot be reached holds the value at zero; the rest are still served."""
    reachable = problem.snr > 0
    x, least, greatest = np.zeros(problem.users), 0.0, 0.0
    if reachable.any():
        x, least, greatest = balance(problem, reachable.astype(float))
    bounds = problem.utility(np.outer([least, greatest * (1 + problem.sinr_error)], reachable))
    return x, np.array([[0, *bounds]])


def _first_boxes(snr: Array) -> tuple[Array, Array]:
    """A grid, even in rate. For a few users one wide round costs less than several narrow ones."""
    users, pieces = len(snr), int(_FIRST_BOXES ** (1 / len(snr)))
    ends = np.linspace(0, 1, pieces + 1)[:, None]
    edges = np.expm1(ends * np.log1p(snr + 1e-9)) / (snr + 1e-9)
    edges[-1] = 1
    cells = np.array(list(product(*(range(pieces if gain else 1) for gain in snr))))
    return edges[cells, np.arange(users)], edges[cells + 1, np.arange(users)] * (snr > 0)


class _Search:
    def __init__(
        self, problem: Problem, tol: float, deadline: float, callback: _Callback | None
    ) -> None:
        self.problem, self.tol, self.deadline, self.callback = problem, tol, deadline, callback
        self.batch = max(1, min(2048, _BATCH_ENTRIES // problem.users**2))
        self.best = Incumbent(problem, tol, self.batch, deadline)
        self.frontier = Frontier()
        self.boxes = 0
        self.history: list[tuple[int, float, float]] = []

    def run(self, memory_limit: float, max_boxes: float, progress: bool) -> str:
        """Search until no box is open or a limit is reached. Returns what would leave a gap."""
        problem, frontier = self.problem, self.frontier
        lower, upper = _first_boxes(problem.snr)
        ceiling = problem.utility(problem.snr * (1 + problem.sinr_error))
        frontier.add(np.full(len(lower), ceiling), lower, upper)
        strongest = np.eye(problem.users)[np.argsort(-problem.snr)[:8]]
        self.best.offer(np.vstack([np.ones(problem.users), strongest]))
        self._set_cutoff()
        self.history.append((0, self.best.value, float(ceiling)))
        hunted, shown, reason = False, time.monotonic(), None
        while frontier.bytes and not reason:
            if not hunted and self.boxes * problem.users > _LONG_SEARCH:
                self.best.choose_users()
                hunted = True
                self._set_cutoff()
            pool, bound_before = frontier.take_best(self.batch), frontier.upper_bound
            bound_before = max(bound_before, pool[:, 0].max())
            while len(pool) and not reason:
                self._expand(pool[: self.batch])
                pool = pool[self.batch :]
                if time.monotonic() > self.deadline:
                    reason = "it reached time_limit"
                elif self.boxes >= max_boxes:
                    reason = "it reached max_boxes"
                if progress and time.monotonic() > shown + 1:
                    shown = time.monotonic()
                    self._show(bound_before)
            frontier.put_back(pool)
            if _FRONTIER_COPIES * frontier.bytes > memory_limit:
                reason = "it reached memory_limit"
            self.history.append((self.boxes, self.best.value, frontier.upper_bound))
        self.best.finish()
        self.history[-1] = (self.boxes, self.best.value, frontier.upper_bound)
        if progress:
            self._show(frontier.upper_bound)
        return reason or _ROUNDOFF

    def _expand(self, boxes: Array) -> None:
        """Bound these boxes, look for a better design in them, and split the ones that survive."""
        users, frontier, cutoff = self.problem.users, self.frontier, self.cutoff
        lower, upper = tighten(boxes[:, 1 : 1 + users], boxes[:, 1 + users :])
        inherited = np.where((lower > upper).any(axis=1), -np.inf, boxes[:, 0])
        alive = self._open(inherited)
        lower, upper, inherited = lower[alive], upper[alive], inherited[alive]
        if not len(lower):
            return
        bounded = bound_boxes(self.problem, lower, upper, cutoff)
        bound = np.fmin(bounded.bound, inherited)
        self.boxes += len(bound)
        if self.callback:
            self.callback(lower, upper, bound)
        promising = np.argsort(-bound)[: 8 + len(bound) // 32]
        self.best.offer(bounded.trial[promising[bound[promising] > cutoff]])
        self.best.polish()
        self._set_cutoff()

        alive = self._open(bound)
        if not alive.any():
            return
        if np.any((bounded.lower != lower)[alive] | (bounded.upper != upper)[alive]):
            frontier.discard(np.minimum(bound[alive], cutoff))
        lower, upper, _, _, user, split = (part[alive] for part in bounded)
        rows = np.arange(len(lower))
        inside = (lower[rows, user] < split) & (split < upper[rows, user])
        if not inside.all():
            user = np.where(inside, user, (upper - lower).argmax(axis=1))
            split = np.where(inside, split, (lower + upper)[rows, user] / 2)
        left_upper, right_lower = upper.copy(), lower.copy()
        left_upper[rows, user] = right_lower[rows, user] = split
        frontier.add(bound[alive], lower, left_upper)
        frontier.add(bound[alive], right_lower, upper)

    def _open(self, bounds: Array) -> Array:
        """Mark the boxes that may still beat the incumbent, and discard the others."""
        beaten = bounds <= self.cutoff
        self.frontier.discard(bounds[beaten])
        return ~beaten

    def _set_cutoff(self) -> None:
        """Never ask for a gap that round-off would keep open for ever."""
        best, problem = self.best, self.problem
        blur = problem.utility(best.sinr * (1 + 4 * problem.sinr_error)) - best.value
        # The downlink's value can differ from the uplink's in the last digits.
        self.cutoff = float(best.value + np.fmax(0.98 * self.tol, blur + 1e-12 * abs(best.value)))

    def _show(self, upper_bound: float) -> None:
        value = self.best.value
        print(
            f"{self.boxes:,} boxes: best {value:.4f}, bound {upper_bound:.4f}",
            file=sys.stderr,
            flush=True,
        )
