"""Stage 1: decide which users are off, and which are on with at least their step."""

import numpy as np

from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._certificate import Certificate
from capalib.solvers.search._choice_bounds import bound_choices


def choose(certificate: Certificate, boxes: Boxes) -> tuple[Boxes, Boxes]:
    """One step. Returns the boxes that need more steps, and those with every user decided."""
    cutoff = certificate.best.cutoff
    choices = bound_choices(certificate.problem, boxes, cutoff)
    boxes = certificate.record(boxes, choices.bound)
    alive = certificate.still_open(boxes.bound)
    boxes = boxes[alive]
    _, if_on, if_off, rise = (part[alive] for part in choices)

    # A user with one beaten alternative is decided at once.
    undecided = (boxes.lower == 0) & (boxes.upper > 0)
    off = undecided & (if_on <= cutoff)
    on = undecided & (if_off <= cutoff) & ~off
    lower, upper = np.where(on, boxes.step, boxes.lower), np.where(off, 0, boxes.upper)
    boxes = certificate.trim(boxes, lower, upper, cutoff)
    undecided &= ~on & ~off

    unfinished = undecided.any(axis=1)
    score = np.where(undecided, np.fmax(rise, 0), -np.inf)[unfinished]
    more = boxes[unfinished]
    return more.split(score, np.zeros_like(score), more.step), boxes[~unfinished]
