"""Stage 1: decide which users are off, and which are on with at least their minimum power."""

import numpy as np

from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._certificate import Certificate
from capalib.solvers.search._selection_bounds import bound_selection


def select_users(certificate: Certificate, boxes: Boxes) -> tuple[Boxes, Boxes]:
    """One step. Returns the boxes that need more steps, and those with every user decided."""
    cutoff = certificate.cutoff(boxes)
    selection = bound_selection(certificate.problem, boxes, cutoff)
    boxes = certificate.record(boxes, selection.bound)
    alive = certificate.prune(boxes)
    boxes, cutoff = boxes[alive], cutoff[alive]
    _, if_on, if_off, increment = (part[alive] for part in selection)

    # A user with one beaten alternative is decided at once.
    undecided = (boxes.lower == 0) & (boxes.upper > 0)
    off = undecided & (if_on <= cutoff[:, None])
    on = undecided & (if_off <= cutoff[:, None]) & ~off
    lower, upper = np.where(on, boxes.minimum, boxes.lower), np.where(off, 0, boxes.upper)
    boxes = certificate.trim(boxes, lower, upper, cutoff)
    undecided &= ~on & ~off

    unfinished = undecided.any(axis=1)
    score = np.where(undecided, np.fmax(increment, 0), -np.inf)[unfinished]
    more = boxes[unfinished]
    return more.split(score, np.zeros_like(score), more.minimum), boxes[~unfinished]
