"""A local search over the sets of served users: add one, drop one, or swap one for another."""

import time

import numpy as np

from capalib._arguments import Array
from capalib.solvers._uplink import Uplink
from capalib.solvers._utilities import SumRate
from capalib.solvers.search._incumbent import BATCH_ENTRIES, Incumbent
from capalib.solvers.search._live import Live
from capalib.solvers.search._powers import improve

# Boxes times users. A search this long is worth a hunt for a good design to prune with.
_LONG_SEARCH = 10_000
# The most promising moves are compared at their own best shares, and not at their first ones.
_SHORTLIST = 12
_POWER_STEPS = 3
_LAST_TRIES = 6
# What Python's overhead adds to each NumPy pass, counted as matrix entries.
_OVERHEAD = 3_000


class Hunt:
    """Offers what it finds to ``best``. Its work is counted, not timed, so that runs repeat."""

    def __init__(self, best: Incumbent) -> None:
        self._best, self._problem = best, best.problem
        self._useful = best.problem.useful
        self._begun = self._thorough = False
        self._work = 0
        self._restarts = self._failures = 0

    def begin(self, thorough: bool) -> None:
        """Climb from the incumbent and from nobody. Nothing is done twice."""
        if not self._begun:
            self._best.polish()
            for x in (self._best.x * self._useful, np.zeros(self._problem.users)):
                self._climb(x, self._useful, thorough=False)
        if thorough and not self._thorough:
            self._climb(self._best.x * self._useful, self._useful, thorough=True)
        self._begun, self._thorough = True, self._thorough or thorough

    def keep_up(self, boxes: int) -> None:
        """Take a part of the search's work, larger with more users, until restarts keep failing."""
        users = self._problem.users
        if boxes * users > _LONG_SEARCH:
            self.begin(thorough=True)
            while self._work < boxes * users**3 / 100 and self._failures < users and self._in_time:
                self._restart()

    def finish(self) -> None:
        """A few more tries, for a search that may have to end without a certificate."""
        self.begin(thorough=True)
        for _ in range(2 * _LAST_TRIES):
            if self._failures < _LAST_TRIES and self._in_time:
                self._restart()

    @property
    def _in_time(self) -> bool:
        return time.monotonic() < self._best.deadline

    def _restart(self) -> None:
        """Climb from the incumbent, after replacing a random part of its users."""
        self._restarts += 1
        rng, cutoff = np.random.default_rng(self._restarts), self._best.cutoff
        x = self._best.x * self._useful
        barred = (x > 0) & (rng.random(len(x)) < rng.uniform(0.2, 0.8))
        x = self._climb(x * ~barred, self._useful & ~barred, thorough=False)
        self._climb(x, self._useful, thorough=True)
        self._failures = 0 if self._best.value > cutoff else self._failures + 1

    def _climb(self, x: Array, allowed: Array, thorough: bool) -> Array:
        """Make the best move until none helps. Only a thorough climb swaps, and tunes shares."""
        value = -np.inf
        while self._in_time and len(moves := _moves(x, allowed, swap=thorough)):
            found, reached = self._best_of(moves, optimise=thorough)
            if not reached > value + 0.1 * self._best.tol:
                break
            x, value = found, reached
        if self._best.offer(x[None]):
            self._best.polish()
        return x

    def _best_of(self, moves: Array, optimise: bool) -> tuple[Array, float]:
        size = int(np.count_nonzero(moves[0])) + 1
        batch = max(1, BATCH_ENTRIES // size**2)
        values = np.full(len(moves), -np.inf)
        for start in range(0, len(moves), batch):
            values[start : start + batch] = self._values(moves[start : start + batch])
            if not self._in_time:
                optimise = False
                break
        self._work += len(moves) * size**2 + _OVERHEAD
        if optimise and isinstance(self._problem.utility, SumRate):
            shortlist = moves[np.argsort(-values)[:_SHORTLIST]]
            moves, values = improve(self._problem, shortlist, _POWER_STEPS)
            self._work += _POWER_STEPS * (_SHORTLIST * size**2 + _OVERHEAD)
        return moves[values.argmax()], values.max()

    def _values(self, x: Array) -> Array:
        live = Live(self._problem, x > 0)
        sinr = Uplink(self._problem, live.pick(x), live.users).sinr
        return self._problem.utility(live.spread(sinr))


def _moves(x: Array, allowed: Array, swap: bool) -> Array:
    """The shares one move from ``x``, and ``x`` itself, each at full power."""
    alone = np.eye(len(x))
    served, waiting = alone[x > 0], alone[allowed & (x == 0)]
    without = x * (1 - served)
    moves = [x[None], x + waiting * (x.sum() or 1) / max(len(served), 1), without]
    if swap:
        moves += [rest + share * waiting for rest, share in zip(without, x[x > 0])]
    shares = np.concatenate(moves)
    shares = shares[shares.any(axis=1)]
    return shares / shares.sum(axis=1, keepdims=True)
