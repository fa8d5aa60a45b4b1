"""Leaving out the users who are off, which makes every matrix smaller."""

import numpy as np

from capalib._arguments import Array
from capalib.solvers._problem import Problem


class Live:
    """For each row of ``live`` (N, K), its marked users, heaviest first, padded with others."""

    def __init__(self, problem: Problem, live: Array) -> None:
        order = np.argsort(np.where(live, -problem.bits_per_nat, 1), axis=1, kind="stable")
        self.users = order[:, : max(1, live.sum(axis=1).max())]
        self._rows = np.arange(len(live))[:, None]
        self._shape = live.shape
        self.weights = problem.bits_per_nat[self.users] * self.pick(live)

    def pick(self, full: Array) -> Array:
        """From a column for every user to one for each live user."""
        return full[self._rows, self.users]

    def spread(self, part: Array) -> Array:
        """The other way, with zeros for the users who are off."""
        full = np.zeros(self._shape, part.dtype)
        full[self._rows, self.users] = part
        return full
