"""Stage 3: bound, trim and split boxes on the simplex itself. A small problem needs no other."""

import numpy as np

from capalib._arguments import Array
from capalib.solvers.search._bounds import bound_boxes, tighten
from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._certificate import Certificate

# So few users are first tried with this stage alone.
FEW_USERS = 7
_FIRST_BOXES = 100


def first_boxes(snr: Array, bound: float) -> Boxes:
    """A grid, even in rate. For a few users one wide round costs less than several narrow ones."""
    users = len(snr)
    pieces = max(2, int(_FIRST_BOXES ** (1 / users))) if users <= FEW_USERS else 1
    ends = np.arange(pieces + 1)[:, None] / pieces
    edges = np.expm1(ends * np.log1p(snr + 1e-9)) / (snr + 1e-9)
    edges[-1] = 1
    cells = np.arange(pieces**users)[:, None] // pieces ** np.arange(users) % pieces
    cells = cells[~cells[:, snr == 0].any(axis=1)]
    lower, upper = edges[cells, np.arange(users)], edges[cells + 1, np.arange(users)] * (snr > 0)
    return Boxes.exact(np.full(len(cells), bound), lower, upper)


def split_exactly(certificate: Certificate, boxes: Boxes) -> tuple[Boxes, Boxes]:
    """One step. Returns the halves of the boxes that survive, and nothing to hand on."""
    cutoff, nothing = certificate.best.cutoff, boxes[:0]
    boxes = Boxes.exact(boxes.bound, *tighten(boxes.lower, boxes.upper))
    empty = np.asarray((boxes.lower > boxes.upper).any(axis=1))
    if empty.any():
        boxes = boxes[~empty]
    if not len(boxes):
        return nothing, nothing
    bounded = bound_boxes(certificate.problem, boxes.lower, boxes.upper, cutoff)
    boxes = certificate.record(boxes, bounded.bound)
    certificate.best.try_the_best(bounded.trial, boxes.bound)
    alive = certificate.still_open(boxes.bound)
    if not alive.any():
        return nothing, nothing
    boxes = certificate.trim(boxes[alive], bounded.lower[alive], bounded.upper[alive], cutoff)
    return boxes.split_at(bounded.score[alive], bounded.split[alive]), nothing
