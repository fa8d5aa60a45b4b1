"""The rounding lemma: at a fixed price of power, a small share can move to 0 or to its step.

Moving down loses nothing of ``sum rate - price * (sum(x) - 1)``. Moving up loses at most the
user's allowance. The book derives both.
"""

from dataclasses import replace

import numpy as np

from capalib._arguments import Array
from capalib.solvers.search._boxes import Boxes


def round_boxes(boxes: Boxes, weights: Array, price: Array, theta: float) -> Boxes:
    """Give a step to each user whose box starts at zero."""
    step = np.minimum(theta * weights / price, boxes.upper)
    return replace(boxes, price=price, step=np.where(boxes.lower == 0, step, 0))


def allowance(weights: Array, price: Array, step: Array) -> Array:
    """The most that moving a user up to its step can lose."""
    cost = price * step
    return np.where(step > 0, cost - weights * np.log1p(cost / weights), 0)


def slack(weights: Array, price: Array, step: Array, lower: Array, upper: Array) -> Array:
    """The allowance of each user who may have been moved up: one whose box holds its step."""
    return np.where((lower <= step) & (step <= upper), allowance(weights, price, step), 0)


def undo(boxes: Boxes) -> Boxes:
    """Exact boxes that hold every point which may have been rounded into these."""
    lower = np.where(boxes.lower <= boxes.step, 0, boxes.lower)
    return Boxes.exact(boxes.bound, lower, np.maximum(boxes.upper, boxes.step))


def merge(boxes: Boxes, bound: float) -> Boxes:
    """For each set of users whose shares start above zero, one exact box around all its boxes."""
    sets, which = np.unique(boxes.lower > 0, axis=0, return_inverse=True)
    lower, upper = np.full(sets.shape, np.inf), np.zeros(sets.shape)
    np.minimum.at(lower, which.ravel(), boxes.lower)
    np.maximum.at(upper, which.ravel(), boxes.upper)
    return Boxes.exact(np.full(len(sets), bound), lower, upper)
