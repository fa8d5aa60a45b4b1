"""The sum capacity of dirty-paper coding, which no beamformer can beat."""

import time

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import ztrtri

from capalib._arguments import Array
from capalib.solvers._problem import Problem, make_problem
from capalib.solvers._utilities import SumRate, UtilityLike

# In bit/s/Hz. The other half of the promised 1e-3 is left for round-off.
_ACCURACY = 5e-4
_MAX_STEPS = 20_000
# Seconds past a search's deadline. Only hundreds of users need longer, and get a looser bound.
_GRACE = 5
# A share that reached zero could never grow again.
_LEAST_SHARE = 1e-30


def capacity(Q: ArrayLike, power: float, noise: float, *, utility: UtilityLike = None) -> float:
    """The dirty-paper sum capacity in bit/s/Hz, from above, to 0.001.

    No transmitter has a larger sum rate on this channel, whether it is linear or not.

    Parameters
    ----------
    Q, power, noise
        As for :func:`optimal`. If Q is close to singular and the SNR above about 100 dB, the
        result is still above the capacity, but its margin for round-off exceeds 0.001.
    utility
        A :class:`SumRate`. With weights, the result is the largest weighted sum of rates. A
        result above 10,000 is good to seven digits.

    Examples
    --------
    >>> Q = [[2, 1], [1, 2]]
    >>> round(cl.capacity(Q, power=2, noise=1), 2), round(cl.optimal(Q, power=2, noise=1).value, 2)
    (3.0, 2.83)
    """
    problem = make_problem(Q, power, noise, utility)
    if not isinstance(problem.utility, SumRate):
        raise ValueError("utility must be a SumRate for capacity, which bounds sums of rates.")
    return capacity_bound(problem)


def capacity_bound(problem: Problem, deadline: float = np.inf) -> float:
    """The lowest of the tangent planes' maxima, on the way up to the capacity."""
    G, weights = _by_weight(problem)[1:]
    if not len(G):
        return 0.0
    x = plain = np.full(len(G), 1 / len(G))
    below, above, last, run = -np.inf, np.inf, -np.inf, 0
    for _ in range(_MAX_STEPS):
        rate, slopes = dirty_paper(G, x, weights)
        value, plane = float(rate), float(rate + slopes.max() - x @ slopes)
        below, above = max(below, value), min(above, plane)
        # Large weights would otherwise ask for digits that take long, and that nobody needs.
        if above - below <= max(_ACCURACY, 1e-7 * below) or time.monotonic() > deadline + _GRACE:
            break
        # Momentum, dropped whenever it overshoots, saves most of the steps.
        run, last = run + 1 if value >= last else 0, value
        before, plain = plain, _shares(x * slopes)
        x = _shares(plain * (plain / before) ** (run / (run + 3)))
    margin = 2 * problem.sinr_error * min(weights.sum(), above * problem.users)
    return float(above + margin)


def at_most_capacity(problem: Problem, bound: float, x: Array, deadline: float = np.inf) -> float:
    """The lower of a sum rate's bound and the capacity. Good shares ``x`` often show which."""
    if not isinstance(problem.utility, SumRate):
        return bound
    order, G, weights = _by_weight(problem)
    roots = np.sqrt(x[order])
    factor = np.linalg.cholesky(np.eye(len(G)) + G * roots * roots[:, None])
    if 2 * weights @ np.log(factor.diagonal().real) >= bound:
        return bound
    return min(bound, capacity_bound(problem, deadline))


def dirty_paper(G: Array, x: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted sum rate when each user hears only those before it, and its slopes.

    ``G`` is (..., K, K) and the shares ``x > 0`` are (..., K). If the weights never rise from one
    user to the next, the result is concave in ``x``.
    """
    index = np.arange(x.shape[-1])
    roots = np.sqrt(x)
    matrix = G * (roots[..., None] * roots[..., None, :])
    snr = matrix[..., index, index].real
    matrix[..., index, index] += 1
    factor = np.linalg.cholesky(matrix)
    inverse = _squared(_invert_lower(factor))
    # Leaving out the diagonals, not subtracting 1 from them, keeps a faint user's digits.
    factor[..., index, index] = inverse[..., index, index] = 0
    sinr = np.maximum(snr - _squared(factor).sum(axis=-1), 0)
    earned = weights * sinr / (1 + sinr) - (weights[..., None, :] @ inverse)[..., 0, :]
    return (weights * np.log1p(sinr)).sum(axis=-1), np.maximum(earned, 0) / x


def _by_weight(problem: Problem) -> tuple[Array, Array, Array]:
    """The users who count, heaviest first, with their G and their weights in bits a nat."""
    weights = problem.bits_per_nat
    order = np.argsort(-weights, kind="stable")
    order = order[problem.useful[order]]
    roots = np.sqrt(problem.snr[order])
    return order, problem.R[order[:, None], order] * roots * roots[:, None], weights[order]


def _invert_lower(factor: Array) -> Array:
    """A batch goes row by row. SciPy would loop over it, and NumPy's inverse is twice as slow."""
    if factor.ndim == 2:
        return ztrtri(factor, lower=1)[0]
    reciprocal = 1 / np.diagonal(factor, axis1=-2, axis2=-1).real[..., None]
    scaled, inverse = -reciprocal * factor, reciprocal * np.eye(factor.shape[-1], dtype=complex)
    for k in range(1, factor.shape[-1]):
        inverse[..., k : k + 1, :k] = scaled[..., k : k + 1, :k] @ inverse[..., :k, :k]
    return inverse


def _shares(sizes: Array) -> Array:
    return np.maximum(sizes / sizes.sum(), _LEAST_SHARE)


def _squared(matrix: Array) -> Array:
    return matrix.real**2 + matrix.imag**2
