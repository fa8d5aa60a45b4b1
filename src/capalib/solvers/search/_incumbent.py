"""The best power shares found so far, and the local searches that improve them."""

import time

import numpy as np

from capalib._arguments import Array
from capalib.solvers._climb import climb
from capalib.solvers._problem import Problem
from capalib.solvers._uplink import Uplink
from capalib.solvers._utilities import rate_slopes
from capalib.solvers._water_filling import water_fill
from capalib.solvers.search._bounds import LEAST_SLOPE

_STEP_SIZES = np.array([[1], [0.5], [0.2]])


class Incumbent:
    """``batch`` limits how many points one NumPy call inverts."""

    def __init__(self, problem: Problem, tol: float, batch: int, deadline: float) -> None:
        self._problem, self._tol, self._batch, self._deadline = problem, tol, batch, deadline
        self._audible = problem.norms > 0
        self.x, self.value = np.full(problem.users, 1 / problem.users), -np.inf
        self.sinr = np.zeros(problem.users)
        self._polished: Array | None = None

    def offer(self, points: Array) -> bool:
        """Keep the best of these shares, scaled to full power, if it is an improvement."""
        points = points * self._audible
        points = points[points.sum(axis=1) > 0]
        points, before = points / points.sum(axis=1, keepdims=True), self.value
        for start in range(0, len(points), self._batch):
            sinr = Uplink(self._problem, points[start : start + self._batch]).sinr
            values = self._problem.utility(sinr)
            if values[best := values.argmax()] > self.value:
                self.x, self.sinr, self.value = points[start + best], sinr[best], values[best]
            if time.monotonic() > self._deadline:
                break
        return self.value > before

    def polish(self) -> None:
        """Move towards water-filling in which each user pays for the interference it causes."""
        problem = self._problem
        one = np.ones((1, 1))
        for _ in range(30):
            weights = rate_slopes(problem.utility, self.sinr)
            if weights is None or self.x is self._polished:
                return
            uplink, before = Uplink(problem, self.x[None]), self.value
            net = weights - (weights * uplink.sinr) @ uplink.coupling[0]
            target = water_fill(net, 1 / np.maximum(uplink.gain, LEAST_SLOPE), one, one)[0]
            self.offer((1 - _STEP_SIZES) * self.x + _STEP_SIZES * target)
            if self.value - before < 0.03 * self._tol:
                break
        self._polished = self.x

    def choose_users(self) -> None:
        """Search the sets of served users at equal shares, by adding, dropping and swapping one."""
        users = self._problem.users
        walker = Incumbent(self._problem, self._tol, self._batch, self._deadline)
        flips = np.eye(users, dtype=bool)
        served = np.zeros(users, bool)
        while time.monotonic() < self._deadline:
            swaps = (served ^ flips ^ flip for flip in flips[served])
            if not walker.offer(served ^ flips) and not any(
                walker.offer(swap) for swap in swaps if time.monotonic() < self._deadline
            ):
                break
            served = walker.x > 0
        walker.polish()
        self.offer(walker.x[None])

    def finish(self) -> None:
        """Climb the last bit, and switch off any user that it does not pay to serve."""
        problem = self._problem

        def value(x: Array) -> Array:
            return problem.utility(Uplink(problem, x).sinr)

        if rate_slopes(problem.utility, self.sinr) is None and time.monotonic() < self._deadline:
            self.offer(climb(value, self.x[None])[None])
        while time.monotonic() < self._deadline:
            faint = (self.x > 0) & (self.sinr < 0.1)
            if not self.offer(self.x * (1 - np.eye(problem.users)[faint])):
                break
