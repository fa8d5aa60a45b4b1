"""Good powers for a given set of users, and the price of power there."""

import numpy as np

from capalib._arguments import Array
from capalib.solvers._active_set import ActiveSet
from capalib.solvers._problem import Problem
from capalib.solvers._uplink import Uplink
from capalib.solvers._water_filling import water_fill
from capalib.solvers.search._bounds import LEAST_SLOPE


def refill(uplink: Uplink, weights: Array) -> Array:
    """Water-filling in which each user pays for the interference that it causes. Powers (N, K)."""
    one = np.ones((1, 1))
    floor = 1 / np.maximum(uplink.gain, LEAST_SLOPE)
    return water_fill(_net_weights(uplink, weights), floor, one, one)[0]


def improve(problem: Problem, owner: Array, x: Array, steps: int) -> tuple[Array, Array]:
    """Each row of powers moved uphill among its own users, and its weighted sum rate."""
    active = ActiveSet(x > 0, problem.bits_per_nat)
    best = trial = target = active.pick(x)
    value, size = np.full((len(x), 1), -np.inf), np.ones((len(x), 1))
    for _ in range(steps + 1):
        uplink = Uplink(problem, trial, owner, active)
        reached = (active.weights * np.log1p(uplink.sinr)).sum(axis=1, keepdims=True)
        better = reached > value
        best, value = np.where(better, trial, best), np.where(better, reached, value)
        target = np.where(better, refill(uplink, active.weights), target)
        size = np.where(better, size, size / 3)
        trial = best + size * (target - best)
    return active.spread(best), value[:, 0]


def price_at(problem: Problem, owner: Array, x: Array) -> Array:
    """What a little more of all the power would add to the weighted sum rate, (N, 1)."""
    active = ActiveSet(x > 0, problem.bits_per_nat)
    uplink = Uplink(problem, active.pick(x), owner, active)
    # Where interference swamps the noise, round-off could leave no price at all.
    net = np.fmax(_net_weights(uplink, active.weights), 1e-3 * active.weights)
    return (net * uplink.sinr / (1 + uplink.sinr)).sum(axis=1, keepdims=True)


def _net_weights(uplink: Uplink, weights: Array) -> Array:
    return weights - ((weights * uplink.sinr)[:, None] @ uplink.coupling)[:, 0]
