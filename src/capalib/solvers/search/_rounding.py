"""The rounding lemma: at a fixed price of power, a small power can move to 0 or to a minimum.

Moving down loses nothing of ``sum rate - price * (sum(x) - 1)``. Moving up loses at most the
user's rounding loss. The book derives both.
"""

import numpy as np

from capalib._arguments import Array
from capalib.solvers.search._boxes import Boxes


def round_boxes(boxes: Boxes, weights: Array, price: Array, theta: Array | float) -> Boxes:
    """Give a minimum power to each user whose box starts at zero."""
    minimum = np.minimum(theta * weights / price, boxes.upper)
    return boxes.replace(price=price, minimum=np.where(boxes.lower == 0, minimum, 0))


def rounding_loss(
    weights: Array, price: Array, minimum: Array, lower: Array, upper: Array
) -> Array:
    """The most that moving up to the minimum can lose, for each user whose box holds that power."""
    cost, may_have_moved = price * minimum, (minimum > 0) & (lower <= minimum) & (minimum <= upper)
    return np.where(may_have_moved, cost - weights * np.log1p(cost / weights), 0)


def undo(boxes: Boxes) -> Boxes:
    """Exact boxes that hold every point which may have been rounded into these."""
    lower = np.where(boxes.lower <= boxes.minimum, 0, boxes.lower)
    return Boxes.exact(boxes.owner, boxes.bound, lower, np.maximum(boxes.upper, boxes.minimum))


def merge(boxes: Boxes, bounds: Array) -> Boxes:
    """One exact box around all of a problem's boxes in which the same users start above zero.

    ``bounds`` has an entry for each problem.
    """
    keys = np.column_stack([boxes.owner, boxes.lower > 0])
    order = np.lexsort(keys.T[::-1])
    firsts = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-1).any(axis=1))
    lower = np.minimum.reduceat(boxes.lower[order], firsts)
    upper = np.maximum.reduceat(boxes.upper[order], firsts)
    owner = boxes.owner[order[firsts]]
    return Boxes.exact(owner, bounds[owner], lower, upper)
