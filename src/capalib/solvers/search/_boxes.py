"""A batch of boxes of normalised powers, and the frontier that holds the open ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capalib._arguments import Array

_FEW_BOXES = 24
_MOST_SPLITS = 3


@dataclass
class Boxes:
    """``lower <= x <= upper``, each (N, K), with each box's problem and inherited bound, (N,).

    A rounded box also has its price of power (N, 1), and the ``minimum`` power (N, K) of each user
    if that user is on. In an exact box these two have no columns.
    """

    owner: Array
    bound: Array
    lower: Array
    upper: Array
    price: Array
    minimum: Array

    @classmethod
    def exact(cls, owner: Array, bound: Array, lower: Array, upper: Array) -> "Boxes":
        nothing = np.empty((len(bound), 0))
        return cls(owner, bound, lower, upper, nothing, nothing)

    @classmethod
    def join(cls, batches: list["Boxes"]) -> "Boxes":
        if len(batches) == 1:
            return batches[0]
        return cls(*map(np.concatenate, zip(*(vars(batch).values() for batch in batches))))

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, rows: Array | slice) -> "Boxes":
        if isinstance(rows, slice):
            return Boxes(*[part[rows] for part in vars(self).values()])
        # On narrow arrays, take is several times as fast as indexing.
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Boxes(*[part.take(rows, axis=0) for part in vars(self).values()])

    def replace(self, **parts: Array) -> "Boxes":
        return Boxes(**vars(self) | parts)

    def split(self, score: Array, left_end: Array, right_start: Array) -> "Boxes":
        """Halve each box at its top scorer's power. Each array is (N, K), and -inf bars a user.

        A pass over a few boxes costs as much as one over many, so a few are halved again.
        """
        parts, parent = self, np.arange(len(self))
        for user in np.argsort(-score, axis=1).T[:_MOST_SPLITS]:
            rows = np.flatnonzero(score[parent, user[parent]] > -np.inf)
            whole, count = parent[rows], len(parts)
            everything = np.concatenate([np.arange(count), rows])
            parts, parent = parts[everything], parent[everything]
            parts.upper[rows, user[whole]] = left_end[whole, user[whole]]
            parts.lower[count + np.arange(len(rows)), user[whole]] = right_start[whole, user[whole]]
            if len(parts) > _FEW_BOXES:
                break
        return parts

    def split_at(self, score: Array, at: Array) -> "Boxes":
        """Halves that meet. If the top scorer's split cuts nothing, the widest side is halved."""
        score = np.where(score > -np.inf, score, 0)
        inside = (self.lower < at) & (at < self.upper)
        usable = inside[np.arange(len(self)), score.argmax(axis=1)][:, None]
        at = np.where(usable, at, (self.lower + self.upper) / 2)
        score = np.where(usable, np.where(inside, score, -np.inf), self.upper - self.lower)
        return self.split(score, at, at)


class Frontier:
    """The boxes that wait for one stage of the search."""

    def __init__(self) -> None:
        self._batches: list[Boxes] = []
        self._count = 0
        self.bytes = 0

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Boxes]:
        return iter(self._batches)

    def add(self, boxes: Boxes) -> None:
        if len(boxes):
            self._batches.append(boxes)
            self._count += len(boxes)
            self.bytes += sum(part.nbytes for part in vars(boxes).values())

    def take_all(self) -> Boxes:
        boxes = Boxes.join(self._batches)
        self._batches, self._count, self.bytes = [], 0, 0
        return boxes

    def take_best(self, at_least: int, cutoffs: Array) -> Boxes:
        """The quarter or so furthest above their cutoffs. Taking many keeps a box cheap."""
        boxes = self.take_all()
        count = max(at_least, len(boxes) // 4)
        if count >= len(boxes):
            return boxes
        order = np.argpartition(cutoffs[boxes.owner] - boxes.bound, count)
        self.add(boxes[order[count:]])
        return boxes[order[:count]]
