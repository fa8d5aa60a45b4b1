"""What every stage of the search shares: the best design, and the largest bound let go."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from capalib._arguments import Array
from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._incumbent import Incumbent

Callback = Callable[[Array, Array, Array], object]


class Certificate:
    """No part of a box is let go except through here, so ``discarded`` covers them all."""

    def __init__(self, best: Incumbent, callback: Callback | None) -> None:
        self.problem, self.best, self._callback = best.problem, best, callback
        self.boxes = 0
        self.discarded = -np.inf
        self.capacity = np.inf

    def record(self, boxes: Boxes, bound: Array) -> Boxes:
        """Count boxes that have been bounded. Each keeps the lower of its two bounds."""
        self.boxes += len(boxes)
        boxes = replace(boxes, bound=np.fmin(bound, boxes.bound))
        if self._callback:
            bounds = np.minimum(boxes.bound, self.capacity)
            self._callback(boxes.lower.copy(), boxes.upper.copy(), bounds)
        return boxes

    def still_open(self, bounds: Array) -> Array:
        """Mark the bounds that may beat the cutoff, and discard the others."""
        beaten = bounds <= self.best.cutoff
        self.discarded = max(self.discarded, float(bounds[beaten].max(initial=-np.inf)))
        return ~beaten

    def trim(self, boxes: Boxes, lower: Array, upper: Array, cutoff: float) -> Boxes:
        """Shrink boxes, where no point that is cut off beats this cutoff."""
        if np.any((lower != boxes.lower) | (upper != boxes.upper)):
            self.discarded = max(self.discarded, min(float(boxes.bound.max()), cutoff))
        return replace(boxes, lower=lower, upper=upper)
