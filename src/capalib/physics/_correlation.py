"""Sample a channel on a transmitter into H, and reduce it to Q = H^H H."""

from collections.abc import Iterator

import numpy as np

from capalib._arguments import Array
from capalib._marks import InWatts
from capalib.physics._aperture import (
    ACCURACY,
    MAX_ORDER,
    Aperture,
    axis_rules,
    refine,
    weighted_strips,
)
from capalib.physics._array import DiscreteArray, antenna_rules
from capalib.physics._channel import Channel, LineOfSight, evaluate
from capalib.physics._coupled import Coupled, whitened
from capalib.physics._fourier import FourierBasis, coefficients

Transmitter = Aperture | DiscreteArray | FourierBasis | Coupled


def correlation(channel: Channel, transmitter: Transmitter, *, order: int | None = None) -> Array:
    """The correlation matrix (12): ``Q[k, i]`` is the integral of ``conj(h_k) h_i``.

    Parameters
    ----------
    channel
        A :class:`LineOfSight`, or any function from points (N, 3) to ``h_k(s)`` (N, K).
    transmitter
        A continuous :class:`Aperture`, a :class:`DiscreteArray` or a :class:`FourierBasis`.
        With one that is :class:`Coupled`, Q is such that power is in watts.
    order
        Gauss-Legendre nodes a side; the paper uses 20. By default the order rises until no
        ``Q[k, i]`` changes by more than 1e-10 of ``sqrt(Q[k, k] Q[i, i])``.

    Returns
    -------
    numpy.ndarray
        Q, (K, K), Hermitian and positive semidefinite.

    Examples
    --------
    >>> Q = cl.correlation(cl.LineOfSight([[0, 0, 20], [3, 0, 15]]), cl.Aperture.square(0.1))
    >>> abs(Q).round()
    array([[568., 477.],
           [477., 972.]])
    """
    if isinstance(transmitter, Aperture) and order is None:
        return converged(channel, transmitter)[1]
    _check(channel, transmitter, order)
    Q = _gram(_blocks(channel, transmitter, order))
    return Q.view(InWatts) if isinstance(transmitter, Coupled) else Q


def sample(channel: Channel, transmitter: Transmitter, *, order: int | None = None) -> Array:
    """The matrix H, (N, K), with ``Q = H^H H``. Takes the arguments of :func:`correlation`.

    A row is a quadrature node times the root of its weight, an antenna as in (52), or a Fourier
    mode. For an array, ``H @ design.coefficients`` gives the antennas' weights. With coupling
    that is not so: a row is a pattern of currents, and :meth:`Coupled.current` gives the weights.

    Examples
    --------
    >>> cl.sample(cl.LineOfSight([[0, 0, 20]]), cl.DiscreteArray(cl.Aperture.square(0.1))).shape
    (25, 1)
    """
    if isinstance(transmitter, Aperture) and order is None:
        order = converged(channel, transmitter)[0]
    else:
        _check(channel, transmitter, order)
    H = np.concatenate(list(_blocks(channel, transmitter, order)))
    return H.view(InWatts) if isinstance(transmitter, Coupled) else H


def _blocks(channel: Channel, transmitter: Transmitter, order: int | None) -> Iterator[Array]:
    if isinstance(transmitter, Coupled):
        yield whitened(transmitter, channel, order)[1]
        return
    if isinstance(transmitter, FourierBasis):
        modes = coefficients(transmitter, channel, order)
        yield modes.reshape(-1, modes.shape[-1])
        return
    if isinstance(transmitter, DiscreteArray):
        rules = antenna_rules(transmitter, channel)
    else:
        assert order is not None
        rules = axis_rules(transmitter, order)
    for s, weights in weighted_strips(rules):
        yield np.sqrt(weights)[:, None] * evaluate(channel, s)


def _gram(blocks: Iterator[Array]) -> Array:
    Q = np.asarray(sum(H.conj().T @ H for H in blocks))
    return (Q + Q.conj().T) / 2


def converged(channel: Channel, aperture: Aperture) -> tuple[int, Array]:
    """The default order, and Q at that order."""
    _check(channel, aperture, None)

    def change(coarse: Array, fine: Array) -> float:
        norms = np.sqrt(fine.diagonal().real)
        # A channel that cancels to round-off has no digits of its own to converge.
        norms = np.maximum(norms, max(ACCURACY * norms.max(), 1e-150))
        return np.max(abs(fine - coarse) / norms / norms[:, None])

    def integrate(order: int) -> Array:
        return _gram(_blocks(channel, aperture, order))

    return refine(integrate, change, _least_order(channel, aperture))


def _least_order(channel: Channel, aperture: Aperture) -> float:
    """Skip rules that are sure to miss the nearest user's peak or the fastest beat of two users."""
    if not isinstance(channel, LineOfSight):
        return 0
    side = max(aperture.width, aperture.height)
    nearest = _clearance(channel, aperture).min()
    directions = channel.positions[:, :2] / np.linalg.norm(channel.positions, axis=1)[:, None]
    beats = np.ptp(directions, axis=0) * [aperture.width, aperture.height] / channel.wavelength
    order = max(2 * side / nearest, np.pi / 2 * beats.max())
    if order > MAX_ORDER:
        raise ValueError(
            f"The aperture is {side / channel.wavelength:.3g} wavelengths wide and its nearest "
            f"user is {nearest:.3g} m away, which needs more than the limit of {MAX_ORDER} "
            "quadrature nodes a side. Check the units, or move that user away."
        )
    return order


def _clearance(channel: LineOfSight, aperture: Aperture) -> Array:
    """Each user's distance from the nearest point of the aperture."""
    corner = [aperture.width / 2, aperture.height / 2, 0]
    return np.linalg.norm(np.maximum(abs(channel.positions) - corner, 0), axis=1)


def _check(channel: Channel, transmitter: Transmitter, order: int | None) -> None:
    if not isinstance(transmitter, Transmitter):
        raise ValueError(
            f"transmitter must be an Aperture or built on one, not {type(transmitter).__name__}. "
            "The channel comes first, as in correlation(channel, Aperture.square(0.1))."
        )
    inner = transmitter.transmitter if isinstance(transmitter, Coupled) else transmitter
    if isinstance(inner, DiscreteArray) and order is not None:
        raise ValueError("order has no meaning for a DiscreteArray. Leave it out.")
    if isinstance(channel := getattr(channel, "line_of_sight", channel), LineOfSight):
        aperture = transmitter if isinstance(transmitter, Aperture) else transmitter.aperture
        touching = channel.positions[_clearance(channel, aperture) == 0]
        if len(touching):
            raise ValueError(
                f"The user at {touching[0].tolist()} lies on the aperture, where the channel is "
                "infinite. The aperture is in the plane z = 0: give the user a distance z."
            )
