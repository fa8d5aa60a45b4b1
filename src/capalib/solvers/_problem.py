"""A checked problem (5), in the units that the solvers work in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, finite, linear, user_count
from capalib._marks import InWatts
from capalib.solvers._utilities import Utility, UtilityLike, as_utility, weights_of

EPSILON = float(np.finfo(float).eps)
MAX_SNR = 1e25
MAX_ROUNDOFF = 0.05

_FROM_H = "For a channel matrix H (antennas by users), pass H.conj().T @ H."


@dataclass(frozen=True)
class Problem:
    """Q split as ``norms * R * norms``, so that no user's scale can swamp another's."""

    Q: Array
    norms: Array
    R: Array
    least_eigenvalue: float
    # Of the numbers that Q was given in.
    epsilon: float
    power: float
    noise: float
    utility: Utility
    in_watts: bool = False

    @property
    def users(self) -> int:
        return len(self.Q)

    @cached_property
    def snr(self) -> Array:
        """What each user would get alone with all the power: (29)."""
        return _snr(self.norms, self.power, self.noise)

    @cached_property
    def bits_per_nat(self) -> Array:
        """What each nat of a user's rate adds to the weighted sum rate."""
        return weights_of(self.utility, self.users) / np.log(2)

    @cached_property
    def useful(self) -> Array:
        """The users who can add to the utility: those with a channel and a weight."""
        return self.bits_per_nat * self.snr > 0

    @cached_property
    def sinr_error(self) -> float:
        """A relative margin that covers round-off in any SINR within the budget."""
        return 8 * self.users * EPSILON + self.roundoff(float(self.snr.max()))

    def roundoff(self, snr: float) -> float:
        """How far round-off in Q can move any 1 + SINR, relatively, at SNRs up to this.

        Noise adds 1 / snr to the eigenvalues of R, so an error d in R scales the covariance of
        the received signals by at most 1 + d / (least eigenvalue + 1 / snr).
        """
        return 4 * self.users * EPSILON * snr / (1 + self.least_eigenvalue * snr)

    def resolves(self, snr: float) -> bool:
        """Whether double precision can tell interference from noise at this SNR."""
        return snr <= MAX_SNR and self.roundoff(snr) <= MAX_ROUNDOFF


def make_problem(Q: ArrayLike, power: float, noise: float, utility: UtilityLike) -> Problem:
    """Check a solver's arguments."""
    in_watts = isinstance(Q, InWatts)
    Q, norms, R, least_eigenvalue, epsilon = _split(Q)
    power, noise = linear("power", power), linear("noise", noise)
    snr = _snr(norms, power, noise)
    checked_utility = as_utility(utility, np.minimum(snr, MAX_SNR))
    problem = Problem(
        Q, norms, R, least_eigenvalue, epsilon, power, noise, checked_utility, in_watts
    )
    if not problem.resolves(float(snr.max())):
        raise ValueError(
            f"power * Q / noise reaches {10 * np.log10(snr.max()):.0f} dB, more than double "
            "precision resolves for this Q. Check the units of power and noise."
        )
    return problem


def factorise(R: Array, snr: float = np.inf) -> tuple[Array, Array]:
    """F with ``R = F^H F`` and as few rows as R's numerical rank, and F's pseudo-inverse.

    Q fixes the power sent along a very weak direction only roughly, so such a direction is also
    left out if it is 30 dB below the noise at this SNR.
    """
    eigenvalues, vectors = np.linalg.eigh(R)
    kept = eigenvalues > 4 * EPSILON * max(len(R), eigenvalues[-1] ** 2 / 4)
    kept &= eigenvalues > min(1e-10, 1e-3 / max(snr, 1))
    roots, vectors = np.sqrt(eigenvalues[kept]), vectors[:, kept]
    return (vectors * roots).conj().T, vectors / roots


def _snr(norms: Array, power: float, noise: float) -> Array:
    with np.errstate(over="ignore"):
        return (norms * np.sqrt(power) / np.sqrt(noise)) ** 2


def _split(given: ArrayLike) -> tuple[Array, Array, Array, float, float]:
    Q = finite("Q", given, complex)
    if Q.ndim != 2 or Q.shape[0] != Q.shape[1] or Q.size == 0:
        raise ValueError(f"Q must be a square matrix, K by K, not of shape {Q.shape}. {_FROM_H}")
    user_count("Q", len(Q))
    single = np.asarray(given).dtype in (np.float32, np.complex64)
    tolerance, epsilon = (1e-5, float(np.finfo(np.float32).eps)) if single else (1e-9, EPSILON)

    gains = Q.diagonal().real
    silent = gains < np.finfo(float).tiny
    norms = np.sqrt(np.where(silent, 0, gains))
    # A silent user's row must vanish on the scale of the whole matrix.
    scale = np.where(silent, max(np.sqrt(abs(Q).max()), 1e-150), norms)
    with np.errstate(over="ignore", invalid="ignore"):
        R = Q / scale / scale[:, None]
        if abs(R - R.conj().T).max() > tolerance:
            raise ValueError(f"Q is not Hermitian. {_FROM_H}")
    indefinite = ValueError(f"Q is not positive semidefinite, so no channels have it. {_FROM_H}")
    if not abs(R).max() <= 1 + tolerance or np.any(abs(R[silent]) > tolerance):
        raise indefinite
    R = (R + R.conj().T) / 2
    R[silent, :] = R[:, silent] = 0
    np.fill_diagonal(R, 1)

    eigenvalues = np.linalg.eigvalsh(R)
    if eigenvalues[0] < -tolerance * len(Q):
        raise indefinite
    if eigenvalues[0] < -4 * len(Q) * EPSILON:
        # Q was rounded on its way here. Left negative, an eigenvalue would be free power.
        eigenvalues, vectors = np.linalg.eigh(R)
        R = (vectors * np.maximum(eigenvalues, 0)) @ vectors.conj().T
        Q = R * norms * norms[:, None]
        grown = np.sqrt(R.diagonal().real)
        norms, R = norms * grown, R / grown / grown[:, None]
    return Q, norms, R, max(float(eigenvalues[0]), 0.0), epsilon
