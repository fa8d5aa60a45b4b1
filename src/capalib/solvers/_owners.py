"""Rows from many problems share an array, in which ``owner`` says whose each row is."""

import numpy as np

from capalib._arguments import Array


def best_of_each(owner: Array, values: Array, count: Array | int = 1) -> Array:
    """The rows with each owner's ``count`` largest values. Ties go to the first; NaN is last."""
    order = np.lexsort((-values, owner))
    owner = owner[order]
    rank = np.arange(len(owner)) - owner.searchsorted(owner)
    return order[rank < (count if isinstance(count, int) else count[owner])]
