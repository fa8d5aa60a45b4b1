"""The order in which the stages run, and the limits that stop them."""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from capalib.solvers._capacity import at_most_capacity, capacity_bound
from capalib.solvers._problem import Problem
from capalib.solvers._utilities import SumRate
from capalib.solvers.search._boxes import Boxes, Frontier
from capalib.solvers.search._certificate import Callback, Certificate
from capalib.solvers.search._choice_bounds import relative_error
from capalib.solvers.search._choose import choose
from capalib.solvers.search._exact import FEW_USERS, first_boxes, split_exactly
from capalib.solvers.search._hunt import Hunt
from capalib.solvers.search._incumbent import BATCH_ENTRIES, Incumbent
from capalib.solvers.search._narrow import Narrow
from capalib.solvers.search._powers import improve, price_at
from capalib.solvers.search._rounding import merge, round_boxes, undo

_Stage = Callable[[Certificate, Boxes], tuple[Boxes, Boxes]]

# A frontier is briefly held twice, and grows by up to a quarter before the next look.
_FRONTIER_COPIES = 2.5
# The boxes that a few users get from the exact search alone, before the rounding takes over.
_SHORT_WAY = 1_500
# From here on, a search is long enough to start with the capacity and a thorough hunt.
_MANY_USERS = 15
# Stage 1 needs this many digits of each SINR. With fewer, the exact search runs alone.
_ROUGH = 1e-3
# Each round's steps, as a part of what the incumbent gives a typical served user.
_STEPS = (0.35, 0.14, 0.05)


class Limits(NamedTuple):
    deadline: float
    memory: float
    boxes: float


class Search:
    """``run`` it once. ``reason`` then names the limit that stopped it, if any did."""

    def __init__(
        self,
        problem: Problem,
        tol: float,
        limits: Limits,
        progress: bool,
        callback: Callback | None,
    ) -> None:
        self.problem, self.limits, self.progress = problem, limits, progress
        self.batch = max(1, min(2048, BATCH_ENTRIES // problem.users**2))
        self.best = Incumbent(problem, tol, self.batch, limits.deadline)
        self.certificate = Certificate(self.best, callback)
        self.history: list[tuple[int, float, float]] = []
        self.reason = ""
        self._hunt = Hunt(self.best)
        self._frontiers: list[Frontier] = []
        self._shown = now = time.monotonic()
        # The hunt's last tries must come before the time limit, and not after it.
        self._last_call = now + (limits.deadline - now) / 3
        self._watched = progress or callback is not None

    def run(self) -> None:
        problem, best, certificate = self.problem, self.best, self.certificate
        sum_rate = isinstance(problem.utility, SumRate)
        few, many = problem.users <= FEW_USERS, problem.users >= _MANY_USERS
        strongest = np.eye(problem.users)[np.argsort(-problem.snr)[:8]]
        best.offer(np.vstack([np.ones(problem.users), strongest]))
        if not few:
            self._hunt.begin(thorough=many)
        if sum_rate and (self._watched or many):
            certificate.capacity = capacity_bound(problem, self.limits.deadline)
        alone = float(problem.utility(problem.snr * (1 + problem.sinr_error)))
        self._wait(first_boxes(problem.snr, alone), stages=1)
        self._note()

        if not sum_rate or relative_error(problem) > _ROUGH or alone <= best.cutoff:
            self._work([split_exactly])
        elif few:
            self._work([split_exactly], until=_SHORT_WAY)
        if any(self._frontiers) and not self.reason:
            self._in_three_stages()

        if self.reason:
            self._hunt.finish()
        best.finish()
        if self.reason and time.monotonic() > self.limits.deadline:
            self.reason = "it reached time_limit"
        bound = self._upper_bound()
        if certificate.capacity == np.inf:
            bound = at_most_capacity(problem, bound, best.x, self.limits.deadline)
        self.history[-1] = (certificate.boxes, best.value, bound)
        if self.progress:
            self._show()

    def _in_three_stages(self) -> None:
        """Start again from the whole simplex: rounds of stages 1 and 2, and then stage 3."""
        problem, weights = self.problem, self.problem.bits_per_nat
        self._hunt.begin(thorough=False)
        x = self.best.x[None]
        price = price_at(problem, x)
        typical = float(np.mean((x * price / weights)[x * weights > 0]))
        useful = problem.useful.astype(float)
        boxes = Boxes.exact(np.array([self._open_bound()]), 0 * x, useful[None])
        for step in _STEPS:
            self._wait(round_boxes(boxes, weights, price, step * typical), stages=2)
            self._work([choose, Narrow()])
            if self.reason or not self._frontiers[-1]:
                return
            bound = self._open_bound()
            handed_on = self._frontiers[-1].take_best(sys.maxsize)
            boxes = merge(undo(handed_on), bound)
            middle = np.where(boxes.lower > 0, boxes.lower + boxes.upper, 1e-6 * boxes.upper)
            middle /= middle.sum(axis=1, keepdims=True)
            price = price_at(problem, improve(problem, middle, steps=4)[0])
        self._wait(boxes, stages=1)
        self._work([split_exactly])

    def _wait(self, boxes: Boxes, stages: int) -> None:
        """A frontier for each stage, and one for what the last stage hands on."""
        self._frontiers = [Frontier() for _ in range(stages + 1)]
        self._frontiers[0].add(boxes)

    def _work(self, stages: list[_Stage], until: float = np.inf) -> None:
        """Run the stages until no box waits for them, or a limit is reached."""
        frontiers = self._frontiers
        while any(frontiers[:-1]) and not self.reason and self.certificate.boxes < until:
            self._hunt.keep_up(self.certificate.boxes)
            if time.monotonic() > self._last_call:
                self._hunt.finish()
            # A later stage goes first once it has a full batch, so that its boxes do not pile up.
            last = len(stages) - 1
            stage = last if len(frontiers[last]) >= self.batch or not frontiers[0] else 0
            self._work_on_the_best(stages[stage], frontiers[stage], frontiers[stage + 1])
            if _FRONTIER_COPIES * sum(each.bytes for each in frontiers) > self.limits.memory:
                self.reason = "it reached memory_limit"
            self._note()

    def _work_on_the_best(self, stage: _Stage, waiting: Frontier, onward: Frontier) -> None:
        pool = waiting.take_best(self.batch)
        if len(pool) > self.batch:
            # Boxes with as many live users share a batch, whose matrices are then small.
            pool = pool[np.argsort((pool.upper > 0).sum(axis=1), kind="stable")]
        while len(pool) and not self.reason:
            batch, pool = pool[: self.batch], pool[self.batch :]
            alive = self.certificate.still_open(batch.bound)
            if alive.any():
                again, done = stage(self.certificate, batch if alive.all() else batch[alive])
                waiting.add(again)
                onward.add(done)
            if time.monotonic() > self.limits.deadline:
                self.reason = "it reached time_limit"
            elif self.certificate.boxes >= self.limits.boxes:
                self.reason = "it reached max_boxes"
            if self.progress and time.monotonic() > self._shown + 1:
                self._show()
        waiting.add(pool)

    def _open_bound(self) -> float:
        return max(self.certificate.discarded, *(each.upper_bound for each in self._frontiers))

    def _upper_bound(self) -> float:
        """The largest bound of any box, open or discarded, or else the capacity."""
        return min(self._open_bound(), self.certificate.capacity)

    def _note(self) -> None:
        self.history.append((self.certificate.boxes, self.best.value, self._upper_bound()))

    def _show(self) -> None:
        self._shown = time.monotonic()
        boxes, value, bound = self.certificate.boxes, self.best.value, self.history[-1][2]
        print(f"{boxes:,} boxes: best {value:.4f}, bound {bound:.4f}", file=sys.stderr, flush=True)
