"""What every solver returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, points
from capalib._errors import ConvergenceWarning
from capalib.solvers._problem import Problem
from capalib.solvers._utilities import rates_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """A beamformer ``w(s) = h(s) @ coefficients``, and what it achieves.

    ``sinr``, ``rates``, ``power`` and ``value`` are computed from ``coefficients`` by (4), never
    taken from a solver's own variables.

    Attributes
    ----------
    method : str
        The function that made it.
    coefficients : numpy.ndarray
        (K, K). Column k is user k's beamformer, and exactly zero if that user is switched off.
    sinr : numpy.ndarray
        (K,), linear.
    rates : numpy.ndarray
        (K,), in bit/s/Hz.
    power : float
        The total transmit power, in A², or in watts for a :class:`Coupled` transmitter.
    user_powers : numpy.ndarray
        (K,). The power of each user's beamformer.
    value : float
        The utility. For :func:`min_power`, the sum rate.
    upper_bound : float or None
        From a global method: no beamformer within the power budget has a larger value.
    converged : bool
        False if a limit stopped the method.
    reason : str
        Why the method stopped.
    multipliers : numpy.ndarray or None
        (K,). The lambdas of (15), from the methods that search for them.
    iterations : int
        Steps taken, or boxes bounded by :func:`optimal`.
    history : numpy.ndarray or None
        From a global method: rows of iterations so far, lower bound and upper bound.
    """

    method: str
    coefficients: Array = field(repr=False)
    sinr: Array = field(repr=False)
    rates: Array
    power: float
    user_powers: Array = field(repr=False)
    value: float
    upper_bound: float | None = None
    converged: bool = True
    reason: str = "no search needed"
    multipliers: Array | None = field(default=None, repr=False)
    iterations: int = field(default=0, repr=False)
    history: Array | None = field(default=None, repr=False)
    _in_watts: bool = field(default=False, repr=False)
    # Q times the coefficients, by which a transmitter knows a design of its own.
    _received: Array | None = field(default=None, repr=False)

    def beamformer(self, channel: Callable[[Array], Array]) -> Callable[[ArrayLike], Array]:
        """``h(s) @ coefficients``, as a function from points (N, 3) to (N, K).

        Prefer ``transmitter.current(design, channel)``, which is right for every transmitter and
        checks that the three belong together. This formula is the current only of an aperture or
        an array without coupling. It refuses a design for a :class:`Coupled` transmitter, but
        cannot tell one whose Q went through ``np.array``, ``np.asarray`` or a file of your own.
        """
        if self._in_watts:
            raise ValueError(
                "This design is for a Coupled transmitter, whose current is no combination of the "
                "channels. Use coupled.current(design, channel)."
            )
        if not callable(channel):
            raise ValueError(
                "channel must be a function of points. For a channel matrix H, the antennas' "
                "weights are H @ design.coefficients."
            )

        def current(s: ArrayLike) -> Array:
            h = np.asarray(channel(points("s", s)))
            if h.shape[1:] != self.sinr.shape:
                raise ValueError(
                    f"channel returned shape {h.shape}, but the design has {len(self.sinr)} users. "
                    "Pass the channel that Q was computed from."
                )
            return h @ self.coefficients

        return current


def sinr_from(received: Array, noise: float) -> Array:
    """(4), where ``received[..., k, i]`` is the power that user k gets from beam i."""
    # Masking, not subtracting, keeps interference that is far below the signal.
    interference = (received * (1 - np.eye(received.shape[-1]))).sum(axis=-1)
    return np.diagonal(received, axis1=-2, axis2=-1) / (interference + noise)


def make_design(problem: Problem, beams: Array, method: str, **details: Any) -> Design:
    """Evaluate ``beams``, coefficients on the unit-norm channels, scaled to the problem's power."""
    A = beams / np.where(problem.norms > 0, problem.norms, np.inf)[:, None]
    used = _powers(problem.Q, A).sum()
    if used > 0:
        A = A * np.sqrt(problem.power / used)
    received = problem.Q @ A
    sinr = sinr_from(abs(received / np.sqrt(problem.noise)) ** 2, 1)
    powers = _powers(problem.Q, A)
    return Design(
        method=method,
        coefficients=A,
        sinr=sinr,
        rates=rates_of(sinr),
        power=float(powers.sum()),
        user_powers=powers,
        value=float(problem.utility(sinr)),
        _in_watts=problem.in_watts,
        _received=received,
        **details,
    )


def warn_if_stopped(design: Design) -> Design:
    """Call from the public function itself, so that the warning points at its caller."""
    if not design.converged:
        message = f"{design.method} did not converge: {design.reason}."
        if design.upper_bound is not None:
            message += f" The optimum lies between {design.value:.6g} and {design.upper_bound:.6g}."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return design


def _powers(Q: Array, A: Array) -> Array:
    return (A.conj() * (Q @ A)).real.sum(axis=0)
