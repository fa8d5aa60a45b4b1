"""Leaving out the users who are off, which makes every matrix smaller."""

import numpy as np

from capalib._arguments import Array


class ActiveSet:
    """For each row of ``active`` (N, K), its marked users, padded with others to one length.

    With ``weights`` (K,), the heaviest user comes first. ``mask`` tells users from padding.
    """

    def __init__(self, active: Array, weights: Array | None = None) -> None:
        keys = ~active if weights is None else np.where(active, -weights, 1)
        self.users = keys.argsort(axis=1, kind="stable")[:, : max(1, active.sum(axis=1).max())]
        self._shape = active.shape
        self._places = self.users + np.arange(0, active.size, active.shape[1])[:, None]
        self.mask = self.pick(active)
        self.weights = self.mask if weights is None else weights[self.users] * self.mask

    def pick(self, full: Array) -> Array:
        """From a column for every user to one for each active user."""
        return full.take(self._places)

    def spread(self, part: Array) -> Array:
        """The other way, with zeros for the users who are off."""
        full = np.zeros(self._shape, part.dtype)
        full.put(self._places, part)
        return full

    def block(self, matrices: Array, owner: Array | None = None) -> Array:
        """The active users' rows and columns of each row's matrix, or of its ``owner``'s."""
        users = self._shape[1]
        rows = self._places if owner is None else self.users + users * owner[:, None]
        return matrices.take(users * rows[:, :, None] + self.users[:, None, :])

    def spread_block(self, blocks: Array) -> Array:
        count, users = self._shape
        full = np.zeros((count, users, users), blocks.dtype)
        full.put(users * self._places[:, :, None] + self.users[:, None, :], blocks)
        return full
