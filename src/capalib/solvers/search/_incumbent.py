"""The best power shares found so far, and the cutoff that a box must beat."""

import time

import numpy as np

from capalib._arguments import Array
from capalib.solvers._climb import climb
from capalib.solvers._problem import Problem
from capalib.solvers._uplink import Uplink
from capalib.solvers._utilities import rate_slopes
from capalib.solvers.search._powers import refill

# Matrix entries per NumPy call: enough to hide Python's overhead, few enough to stay in cache.
BATCH_ENTRIES = 100_000
_STEP_SIZES = np.array([[1], [0.5], [0.2]])


class Incumbent:
    """``batch`` limits how many points one NumPy call inverts."""

    def __init__(self, problem: Problem, tol: float, batch: int, deadline: float) -> None:
        self.problem, self.tol, self._batch, self.deadline = problem, tol, batch, deadline
        self._audible = problem.norms > 0
        self.x, self.value = np.full(problem.users, 1 / problem.users), -np.inf
        self.sinr = np.zeros(problem.users)
        self.cutoff = -np.inf
        self._polished: Array | None = None

    def offer(self, points: Array) -> bool:
        """Keep the best of these shares, scaled to full power, if it is an improvement."""
        points = points * self._audible
        points = points[points.sum(axis=1) > 0]
        points, before = points / points.sum(axis=1, keepdims=True), self.value
        for start in range(0, len(points), self._batch):
            sinr = Uplink(self.problem, points[start : start + self._batch]).sinr
            values = self.problem.utility(sinr)
            if values[best := values.argmax()] > self.value:
                self.x, self.sinr, self.value = points[start + best], sinr[best], values[best]
            if time.monotonic() > self.deadline:
                break
        if self.value > before:
            self._set_cutoff()
        return self.value > before

    def try_the_best(self, trials: Array, bounds: Array) -> None:
        """Offer the trial points of the few most promising boxes."""
        promising = np.argsort(-bounds)[: 8 + len(bounds) // 32]
        if len(promising := promising[bounds[promising] > self.cutoff]):
            self.offer(trials[promising])
        self.polish()

    def _set_cutoff(self) -> None:
        """Never ask for a gap that round-off would keep open for ever."""
        blur = self.problem.utility(self.sinr * (1 + 4 * self.problem.sinr_error)) - self.value
        # The downlink's value can differ from the uplink's in the last digits.
        self.cutoff = float(self.value + np.fmax(0.98 * self.tol, blur + 1e-12 * abs(self.value)))

    def polish(self) -> None:
        """Move the shares uphill, for the utilities whose slopes are known."""
        problem, utility = self.problem, self.problem.utility
        for _ in range(30):
            if self.x is self._polished or (weights := rate_slopes(utility, self.sinr)) is None:
                return
            uplink, before = Uplink(problem, self.x[None]), self.value
            self.offer((1 - _STEP_SIZES) * self.x + _STEP_SIZES * refill(uplink, weights))
            if self.value - before < 0.03 * self.tol:
                break
        self._polished = self.x

    def finish(self) -> None:
        """Climb the last bit, and switch off any user that it does not pay to serve."""
        problem = self.problem

        def value(x: Array) -> Array:
            return problem.utility(Uplink(problem, x).sinr)

        if rate_slopes(problem.utility, self.sinr) is None and time.monotonic() < self.deadline:
            self.offer(climb(value, self.x[None])[None])
        while time.monotonic() < self.deadline:
            faint = (self.x > 0) & (self.sinr < 0.1)
            if not faint.any() or not self.offer(self.x * (1 - np.eye(problem.users)[faint])):
                break
