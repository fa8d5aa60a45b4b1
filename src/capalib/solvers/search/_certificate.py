"""What every stage of the search shares: the incumbents, and the largest bound that was pruned."""

from collections.abc import Callable

import numpy as np

from capalib._arguments import Array
from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._incumbent import Incumbents

Callback = Callable[[Array, Array, Array], object]


class Certificate:
    """No part of a box is pruned except through here, so ``pruned`` covers them all.

    ``boxes``, ``pruned`` and ``capacity`` have an entry for each problem.
    """

    def __init__(self, best: Incumbents, callback: Callback | None) -> None:
        self.problem, self.best, self._callback = best.problem, best, callback
        self.boxes = np.zeros(len(self.problem), int)
        self.pruned = np.full(len(self.problem), -np.inf)
        self.capacity = np.full(len(self.problem), np.inf)

    def cutoff(self, boxes: Boxes) -> Array:
        """What each box must beat to be worth keeping."""
        return self.best.cutoff[boxes.owner]

    def record(self, boxes: Boxes, bound: Array) -> Boxes:
        """Count boxes that have been bounded. Each keeps the lower of its two bounds."""
        self.boxes += np.bincount(boxes.owner, minlength=len(self.boxes))
        boxes = boxes.replace(bound=np.fmin(bound, boxes.bound))
        if self._callback:
            bounds = np.minimum(boxes.bound, self.capacity[boxes.owner])
            self._callback(boxes.lower.copy(), boxes.upper.copy(), bounds)
        return boxes

    def prune(self, boxes: Boxes) -> Array:
        """Prune the boxes that cannot beat their cutoff, and mark the others."""
        beaten = boxes.bound <= self.cutoff(boxes)
        np.maximum.at(self.pruned, boxes.owner[beaten], boxes.bound[beaten])
        return ~beaten

    def trim(self, boxes: Boxes, lower: Array, upper: Array, cutoff: Array) -> Boxes:
        """Shrink boxes, where no point that is cut off beats that box's cutoff."""
        cut = ((lower != boxes.lower) | (upper != boxes.upper)).any(axis=1)
        np.maximum.at(self.pruned, boxes.owner[cut], cutoff[cut])
        return boxes.replace(lower=lower, upper=upper)
