"""Stage 2: with every user decided, narrow down the shares of those who are on."""

import numpy as np

from capalib._arguments import Array
from capalib.solvers._problem import Problem
from capalib.solvers._uplink import Uplink
from capalib.solvers.search._bounds import bound_at_price
from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._certificate import Certificate
from capalib.solvers.search._live import Live
from capalib.solvers.search._rounding import slack

# In bit/s/Hz at unit weights. A box is narrow enough if its bound is this near its trial point.
_NARROW = 0.03


class Narrow:
    """Remembers the sets of users that no split can rule out at this price and with this slack."""

    def __init__(self) -> None:
        self._stubborn: set[bytes] = set()

    def __call__(self, certificate: Certificate, boxes: Boxes) -> tuple[Boxes, Boxes]:
        """One step. Returns the halves that need more steps, and the boxes to hand on."""
        problem, best = certificate.problem, certificate.best
        cutoff, live = best.cutoff, Live(problem, boxes.upper > 0)
        bounded = bound_at_price(problem, boxes, live, cutoff)
        boxes = certificate.record(boxes, bounded.bound)
        alive = certificate.still_open(boxes.bound)
        if not alive.any():
            return boxes[:0], boxes[:0]
        lower, upper, trial, score, at = (
            live.spread(part)[alive]
            for part in (bounded.lower, bounded.upper, bounded.trial, bounded.score, bounded.split)
        )
        boxes = certificate.trim(boxes[alive], lower, upper, cutoff)

        trial = np.fmax(trial, lower)
        reached = _priced_value(problem, boxes, trial)
        best.try_the_best(trial, reached)
        sets = [row.tobytes() for row in boxes.upper > 0]
        self._stubborn.update(sets[row] for row in np.flatnonzero(~(reached <= best.cutoff)))
        stubborn = np.array([users in self._stubborn for users in sets])

        # A share that is still at its step would go back to zero, which is worth avoiding.
        at_step = ((lower <= boxes.step) & (upper > 0)).any(axis=1)
        wide = boxes.bound - reached > _NARROW * problem.bits_per_nat.max() * np.log(2)
        done = stubborn & ~(at_step & wide) | (lower == upper).all(axis=1)
        return boxes[~done].split_at(score[~done], at[~done]), boxes[done]


def _priced_value(problem: Problem, boxes: Boxes, x: Array) -> Array:
    """What each box's bound is a bound on, at one point of the box."""
    live = Live(problem, x > 0)
    x, step = live.pick(x), live.pick(boxes.step)
    rates = live.weights * np.log1p(Uplink(problem, x, live.users).sinr)
    allowed = slack(live.weights, boxes.price, step, x, x)
    return (rates + allowed - boxes.price * x).sum(axis=1) + boxes.price[:, 0]
