"""Channels: the paper's line of sight, and what any other callable has to satisfy."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, finite, hertz, points, positive, user_count

Channel = Callable[[Array], Array]

# The rounded value belongs with 120 pi ohms, and keeps 0.5 m at 8 half wavelengths at 2.4 GHz.
SPEED_OF_LIGHT = 3e8
IMPEDANCE = 120 * np.pi
PAPER_FREQUENCY = 2.4e9


class LineOfSight:
    """The free-space channel from a current in the aperture to each user: (49).

    Calling it on points (N, 3) gives ``h_k(s)`` as (N, K), in ohms per m². The right side of
    (49) is the *conjugate* of this, and a user receives the integral of ``conj(h_k) * current``.

    Parameters
    ----------
    positions
        The users, (K, 3), in metres.
    frequency
        In Hz. The wavelength is ``3e8 / frequency``.
    transmit_polarisation
        The direction of the current, (3,).
    receive_polarisation
        The direction of the users' antennas: (3,) for all, or (K, 3). Polarisations are scaled
        to unit length. They may be complex, and enter as in (49), with no conjugate.

    Examples
    --------
    >>> channel = cl.LineOfSight([[0, 0, 20], [3, 0, 15]], frequency=2.4e9)
    >>> abs(channel([[0, 0, 0]])).round(1)
    array([[75.4, 98.6]])
    """

    def __init__(
        self,
        positions: ArrayLike,
        frequency: float = PAPER_FREQUENCY,
        *,
        transmit_polarisation: ArrayLike = (0, 1, 0),
        receive_polarisation: ArrayLike = (0, 1, 0),
    ) -> None:
        self.positions = points("positions", positions)
        self.frequency = hertz("frequency", frequency)
        users = user_count("positions", len(self.positions))
        if abs(self.positions).max() > 1e100:
            raise ValueError("positions has a coordinate beyond 1e100. Give them in metres.")
        transmit = unit_vectors("transmit_polarisation", transmit_polarisation, 1)[0]
        receive = unit_vectors("receive_polarisation", receive_polarisation, users)
        self.transmit_polarisation, self.receive_polarisation = transmit, receive

    @property
    def wavelength(self) -> float:
        """The wavelength, in metres."""
        return SPEED_OF_LIGHT / self.frequency

    def __call__(self, s: ArrayLike) -> Array:
        s, r = points("s", s), self.positions
        distance = np.sqrt(sum((r[:, axis] - s[:, axis, None]) ** 2 for axis in range(3)))
        if not distance.all():
            raise ValueError("s holds a user's own position, where (49) is infinite. Leave it out.")
        transmit, receive = self.transmit_polarisation, self.receive_polarisation
        along_receive = (r * receive).sum(axis=1) - s @ receive.T
        along_transmit = r @ transmit - (s @ transmit)[:, None]
        alignment = receive @ transmit - along_receive * along_transmit / distance**2

        # The path beyond the centre's, written so that a distant user's phase keeps its digits.
        centre = np.linalg.norm(r, axis=1)
        extra = ((s**2).sum(axis=1)[:, None] - 2 * s @ r.T) / (distance + centre)
        wavenumber = 2 * np.pi / self.wavelength
        phase = np.exp(-1j * wavenumber * centre) * np.exp(-1j * wavenumber * extra)
        return np.conj(-1j * IMPEDANCE * phase * alignment / (2 * self.wavelength * distance))


def require_callable(channel: object) -> None:
    if not callable(channel):
        raise ValueError(
            f"channel must be a function of points, not {type(channel).__name__}. "
            "Use LineOfSight(positions), or Q = H.conj().T @ H for a channel matrix."
        )


def evaluate(channel: Channel, s: Array, name: str = "channel") -> Array:
    """Call any channel or current on the points s, and insist on a finite (N, K) answer."""
    require_callable(channel)
    values = finite(f"the {name}'s value", channel(s), complex)
    if values.ndim != 2 or len(values) != len(s) or values.shape[1] == 0:
        raise ValueError(
            f"{name} returned shape {values.shape} for {len(s)} points. "
            "Return one row per point and one column per user."
        )
    user_count(name, values.shape[1])
    return values


def wavelength_of(channel: Channel | None, given: float | None) -> float:
    """The wavelength that a transmitter was given, or else the channel's own."""
    wavelength = getattr(channel, "wavelength", None) if given is None else given
    if wavelength is None:
        raise ValueError(
            "The channel does not state a wavelength. Pass wavelength= to the transmitter."
            if channel is not None
            else "No wavelength is known. Pass the channel, or wavelength= to the transmitter."
        )
    return positive("wavelength", wavelength)


def unit_vectors(name: str, value: ArrayLike, count: int) -> Array:
    vectors = finite(name, value, complex)
    if vectors.shape not in ((3,), (count, 3)):
        raise ValueError(f"{name} has shape {vectors.shape}. Give (3,) or ({count}, 3).")
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    if not lengths.all():
        raise ValueError(f"{name} has a zero vector. Give a direction, such as (0, 1, 0).")
    return np.broadcast_to(np.real_if_close(vectors / lengths), (count, 3))
