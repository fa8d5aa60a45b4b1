"""Judge somebody else's beamformer against the certified optimum."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, finite, user_count
from capalib.solvers._design import Design, sinr_from
from capalib.solvers._problem import make_problem
from capalib.solvers._utilities import UtilityLike, rates_of
from capalib.solvers.search._optimal import optimal

# Weights that were saved with five digits can overshoot the budget by about this much.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Score:
    """What a beamformer achieves, and the most that it could.

    Attributes
    ----------
    sinr : numpy.ndarray
        (K,), linear.
    rates : numpy.ndarray
        (K,), in bit/s/Hz.
    power : float
        The power that it uses.
    value : float
        Its utility.
    upper_bound : float
        No beamformer within the budget exceeds this.
    gap : float
        The bound less ``value``.
    optimum : Design
        What :func:`optimal` found.
    """

    sinr: Array = field(repr=False)
    rates: Array
    power: float
    value: float
    upper_bound: float
    gap: float
    optimum: Design = field(repr=False)


def score(
    H: ArrayLike,
    W: ArrayLike,
    power: float,
    noise: float,
    *,
    utility: UtilityLike = None,
    tol: float = 1e-2,
    time_limit: float | None = 60,
) -> Score:
    """How far your own beamformer is from the optimum.

    Parameters
    ----------
    H, W
        The channel and the beamformer, both antennas by users. User k receives
        ``H[:, k].conj() @ W``. For a current on an aperture, pass :func:`sample` of the channel
        and of the current, at the same ``order``.
    power, noise, utility, tol, time_limit
        As for :func:`optimal`. A W that exceeds ``power`` is refused, unless the excess is under
        0.1 %, which is scaled away.

    Examples
    --------
    >>> H = [[1, 1], [0, 1]]
    >>> result = cl.score(H, H, power=3, noise=1)
    >>> round(result.value, 1), round(result.gap, 1)
    (2.2, 0.6)
    """
    H, W = finite("H", H, complex), finite("W", W, complex)
    problem = make_problem(gram_of(H), power, noise, utility)
    if W.shape != H.shape:
        raise ValueError(
            f"W has shape {W.shape} and H has {H.shape}. Give both as antennas by users."
        )
    used = float(np.linalg.norm(W) ** 2)
    if used > problem.power * (1 + _ROUNDING):
        raise ValueError(
            f"W uses a power of {used:.6g}, above the budget of {problem.power:g}. "
            "Scale it by sqrt(power) / norm(W)."
        )
    if used > problem.power:
        W, used = W * np.sqrt(problem.power / used), problem.power
    sinr = sinr_from(abs(H.conj().T @ W) ** 2, problem.noise)
    value = float(problem.utility(sinr))
    best = optimal(problem.Q, power, noise, utility=utility, tol=tol, time_limit=time_limit)
    assert best.upper_bound is not None
    return Score(
        sinr, rates_of(sinr), used, value, best.upper_bound, best.upper_bound - value, best
    )


def gram_of(H: Array) -> Array:
    """Q of a channel matrix, refusing one that cannot be antennas by users."""
    if H.ndim != 2 or H.size == 0:
        raise ValueError(f"H has shape {H.shape}. Give a matrix of antennas by users.")
    user_count("H", H.shape[1], "Is it users by antennas? Then transpose it.")
    if abs(H).max() > 1e140:
        raise ValueError("H has an entry above 1e140. Scale it and the noise down together.")
    return H.conj().T @ H
