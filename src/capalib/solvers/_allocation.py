"""Share the power among fixed beams: problem (44)."""

import numpy as np

from capalib._arguments import Array
from capalib.solvers._balance import perron_vector
from capalib.solvers._climb import climb
from capalib.solvers._design import sinr_from
from capalib.solvers._utilities import MaxMin, SumRate, Utility, weights_of
from capalib.solvers._water_filling import water_fill


def allocate(gains: Array, utility: Utility) -> Array:
    """Each beam's share of the power. ``gains[k, i]`` is user k's SNR from beam i at full power."""
    own = gains.diagonal()
    weights = weights_of(utility, len(gains))
    useful = (weights > 0) & (own * weights > 1e-305)
    shares = np.zeros(len(gains))
    if not useful.any():
        return shares
    if isinstance(utility, SumRate):
        shares[useful] = _ignoring_interference(own[useful], weights[useful])
    elif isinstance(utility, MaxMin):
        shares[useful] = _equalise(gains[np.ix_(useful, useful)])
    else:
        alone = np.eye(len(gains))
        starts = [np.ones(len(gains)), 1 / np.maximum(own / own.max(), 1e-100), *alone, *1 - alone]
        shares = climb(lambda p: utility(sinr_from(gains * p, 1)), np.array(starts) * useful)
    return shares


def _ignoring_interference(gains: Array, weights: Array) -> Array:
    """The shares that maximise the weighted sum of log(1 + share * gain)."""
    levels = 1 / (weights * gains)
    # Measured from the lowest, so that a shallow pool on a high floor keeps its digits.
    levels = np.minimum(levels - levels.min(), 2 / weights.min())
    budget = np.ones((1, 1))
    # A width above the budget never binds.
    return water_fill(weights[None], (weights * levels)[None], 2 * budget, budget)[0][0]


def _equalise(gains: Array) -> Array:
    """The shares that give every user the same SINR, interference included."""
    own = gains.diagonal()
    shares = perron_vector((gains - np.diag(own) + 1) * (own.min() / own)[:, None])
    return shares / shares.sum()
