"""Stage 2: with every user decided, narrow down the powers of those who are on."""

from itertools import compress

import numpy as np

from capalib._arguments import Array
from capalib.solvers._active_set import ActiveSet
from capalib.solvers._problem import Problem
from capalib.solvers._uplink import Uplink
from capalib.solvers.search._bounds import bound_at_price
from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._certificate import Certificate
from capalib.solvers.search._rounding import rounding_loss

# In bit/s/Hz at unit weights. A box is narrow enough if its bound is this near its trial point.
_NARROW = 0.03


class Narrowing:
    """Remembers the sets of users that no split can rule out at this price and rounding loss."""

    def __init__(self) -> None:
        self._unprunable: set[tuple[int, bytes]] = set()

    def __call__(self, certificate: Certificate, boxes: Boxes) -> tuple[Boxes, Boxes]:
        """One step. Returns the halves that need more steps, and the boxes to hand on."""
        problem, best = certificate.problem, certificate.best
        cutoff, active = certificate.cutoff(boxes), ActiveSet(boxes.upper > 0, problem.bits_per_nat)
        bounded = bound_at_price(problem, boxes, active, cutoff)
        boxes = certificate.record(boxes, bounded.bound)
        alive = certificate.prune(boxes)
        if not alive.any():
            return boxes[:0], boxes[:0]
        lower, upper, trial, score, at = (
            active.spread(part)[alive]
            for part in (bounded.lower, bounded.upper, bounded.trial, bounded.score, bounded.split)
        )
        boxes = certificate.trim(boxes[alive], lower, upper, cutoff[alive])

        trial = np.fmax(trial, lower)
        reached = _priced_value(problem, boxes, trial)
        best.try_the_best(boxes.owner, trial, reached)
        sets = list(zip(boxes.owner.tolist(), map(np.ndarray.tobytes, boxes.upper > 0)))
        self._unprunable.update(compress(sets, ~(reached <= certificate.cutoff(boxes))))
        unprunable = np.array([users in self._unprunable for users in sets])

        # A power that is still at its minimum would go back to zero, which is worth avoiding.
        at_minimum = ((lower <= boxes.minimum) & (upper > 0)).any(axis=1)
        wide = boxes.bound - reached > _NARROW * problem.bits_per_nat.max() * np.log(2)
        done = unprunable & ~(at_minimum & wide) | (lower == upper).all(axis=1)
        return boxes[~done].split_at(score[~done], at[~done]), boxes[done]


def _priced_value(problem: Problem, boxes: Boxes, x: Array) -> Array:
    """What each box's bound is a bound on, at one point of the box."""
    active = ActiveSet(x > 0, problem.bits_per_nat)
    x, minimum = active.pick(x), active.pick(boxes.minimum)
    rates = active.weights * np.log1p(Uplink(problem, x, boxes.owner, active).sinr)
    loss = rounding_loss(active.weights, boxes.price, minimum, x, x)
    return (rates + loss - boxes.price * x).sum(axis=1) + boxes.price[:, 0]
