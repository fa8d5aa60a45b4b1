"""The boxes that a branch and bound has not yet ruled out."""

import numpy as np

from capalib._arguments import Array


class Frontier:
    """Boxes as rows ``[bound, lower, upper]``. Remembers the largest bound that it let go."""

    def __init__(self) -> None:
        self._chunks: list[Array] = []
        self.discarded = -np.inf

    def add(self, bound: Array, lower: Array, upper: Array) -> None:
        self.put_back(np.column_stack([bound, lower, upper]))

    def put_back(self, boxes: Array) -> None:
        if len(boxes):
            self._chunks.append(boxes)

    def discard(self, bounds: Array) -> None:
        self.discarded = max(self.discarded, float(bounds.max(initial=-np.inf)))

    def take_best(self, at_least: int) -> Array:
        """The most promising quarter or so. Taking many at once makes the cost per box constant."""
        boxes = np.concatenate(self._chunks)
        self._chunks = []
        count = max(at_least, len(boxes) // 4)
        if count >= len(boxes):
            return boxes
        order = np.argpartition(-boxes[:, 0], count)
        self.put_back(boxes[order[count:]])
        return boxes[order[:count]]

    @property
    def upper_bound(self) -> float:
        """The largest bound of any box, open or discarded."""
        return max([self.discarded, *(float(chunk[:, 0].max()) for chunk in self._chunks)])

    @property
    def bytes(self) -> int:
        return sum(chunk.nbytes for chunk in self._chunks)
