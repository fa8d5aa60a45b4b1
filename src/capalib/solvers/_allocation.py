"""Share the power among fixed beams: problem (44)."""

import numpy as np

from capalib._arguments import Array
from capalib.solvers._balance import perron_vector
from capalib.solvers._climb import climb
from capalib.solvers._design import sinr_from
from capalib.solvers._utilities import MaxMin, SumRate, Utility, weights_of


def allocate(gains: Array, utility: Utility) -> Array:
    """Each beam's share of the power. ``gains[k, i]`` is user k's SNR from beam i at full power."""
    own = gains.diagonal()
    weights = weights_of(utility, len(gains))
    useful = (weights > 0) & (own * weights > 1e-305)
    shares = np.zeros(len(gains))
    if not useful.any():
        return shares
    if isinstance(utility, SumRate):
        shares[useful] = _water_fill(own[useful], weights[useful])
    elif isinstance(utility, MaxMin):
        shares[useful] = _equalise(gains[np.ix_(useful, useful)])
    else:
        alone = np.eye(len(gains))
        starts = [np.ones(len(gains)), 1 / np.maximum(own / own.max(), 1e-100), *alone, *1 - alone]
        shares = climb(lambda p: utility(sinr_from(gains * p, 1)), np.array(starts) * useful)
    return shares


def _water_fill(gains: Array, weights: Array) -> Array:
    """Maximise the weighted sum of log(1 + share * gain), which ignores interference."""
    floors = 1 / (weights * gains)
    # Measured from the lowest floor, so that a shallow pool on a high floor keeps its digits.
    floors = np.minimum(floors - floors.min(), 2 / weights.min())
    order = np.argsort(floors)
    levels = (1 + np.cumsum((weights * floors)[order])) / np.cumsum(weights[order])
    return weights * np.maximum(levels.min() - floors, 0)


def _equalise(gains: Array) -> Array:
    """The shares that give every user the same SINR, interference included."""
    own = gains.diagonal()
    shares = perron_vector((gains - np.diag(own) + 1) * (own.min() / own)[:, None])
    return shares / shares.sum()
