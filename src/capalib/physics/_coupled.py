"""A transmitter whose power is in watts: heat, and radiation with mutual coupling."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from capalib._arguments import Array, positive
from capalib.physics._aperture import Aperture, axis_rules
from capalib.physics._array import DiscreteArray, antenna_rules
from capalib.physics._channel import (
    Channel,
    evaluate,
    require_callable,
    unit_vectors,
    wavelength_of,
)
from capalib.physics._coupling import LEAST_RESISTANCE, MAX_NODES, Nodes, orders
from capalib.physics._currents import Current, at_antennas, between_nodes


class Watts(NamedTuple):
    """What a current draws, with all its beams together.

    Attributes
    ----------
    radiated : float
        In W, to both sides of the aperture.
    heat : float
        In W.
    total : float
        Their sum.
    efficiency : float
        The part of it that is radiated.
    """

    radiated: float
    heat: float
    total: float
    efficiency: float


@dataclass(frozen=True)
class Coupled:
    """An aperture or an array whose power is the watts that it draws. Not in the paper.

    Pass it to :func:`correlation`, and give any solver its ``power`` in watts. The beams are no
    longer combinations of the channels, so take the current from :meth:`current`.
    :meth:`Design.beamformer` refuses such a design, unless Q went through ``np.array`` or a file.

    Parameters
    ----------
    transmitter
        An :class:`Aperture` up to 18 wavelengths wide, or a :class:`DiscreteArray` of up to 5,184
        antennas.
    resistance
        Of the surface, in ohms per square, from 1e-6 up. Copper at 2.4 GHz has 0.0128.
    wavelength, polarisation
        In metres, and the real direction (3,) of the current. Both are the channel's by default.
        If it states no direction, the current runs along y.

    Examples
    --------
    >>> channel = cl.LineOfSight([[0, 0, 20], [3, 0, 15]])
    >>> copper = cl.Coupled(cl.Aperture.square(0.1), resistance=0.0128)
    >>> design = cl.optimal(cl.correlation(channel, copper), power=1.0, noise=5.6e-3)
    >>> round(copper.watts(copper.current(design, channel), channel).total, 6)
    1.0
    """

    transmitter: Aperture | DiscreteArray
    resistance: float
    _: KW_ONLY
    wavelength: float | None = None
    polarisation: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.transmitter, Aperture | DiscreteArray):
            raise ValueError(
                "transmitter must be an Aperture or a DiscreteArray, "
                f"not {type(self.transmitter).__name__}."
            )
        why = "With no loss, a current of any size is free. Copper at 2.4 GHz has 0.0128."
        if positive("resistance", self.resistance, why) < LEAST_RESISTANCE:
            raise ValueError(
                f"resistance is {self.resistance:g} ohms, and double precision resolves no less "
                f"than {LEAST_RESISTANCE:g}. {why}"
            )
        if self.polarisation is not None:
            object.__setattr__(self, "polarisation", _real("polarisation", self.polarisation))
        if self.wavelength is not None:
            candidates(self, None)

    @property
    def aperture(self) -> Aperture:
        """The rectangle that the transmitter covers."""
        inner = self.transmitter
        return inner if isinstance(inner, Aperture) else inner.aperture

    def current(self, design: Any, channel: Channel) -> Callable[[ArrayLike], Array]:
        """The true current of a :class:`Design`, in A/m, from points (N, 3) to (N, K).

        ``channel`` must be the one that Q was computed from. An array has a current only at its
        antennas' positions.
        """
        nodes, H = whitened(self, channel)
        A = getattr(design, "coefficients", np.empty(0))
        fits = A.shape == (H.shape[1],) * 2
        if not fits or not np.isclose(np.sum(abs(H @ A) ** 2), design.power, rtol=1e-3, atol=0):
            raise ValueError(
                "design was not made for this transmitter and channel. Solve for "
                "correlation(channel, coupled), or for a design in A² use design.beamformer."
            )
        w = np.sqrt(2) * solve_triangular(nodes.factor, H @ A, lower=True, trans="T") / nodes.roots
        if isinstance(self.transmitter, Aperture):
            return Current(between_nodes(self.transmitter, nodes, w), nodes)
        return Current(at_antennas(nodes, w), nodes)

    def watts(
        self, current: Channel, channel: Channel | None = None, *, order: int | None = None
    ) -> Watts:
        """What any current would draw here, such as :meth:`Design.beamformer` gives.

        ``channel`` supplies the wavelength and the polarisation, unless they were given or the
        current is from :meth:`current`. ``order`` is as for :func:`correlation`, up to 72.
        """
        if isinstance(current, Current):
            channel = current
        if not callable(current):
            raise ValueError("current must be a function of points, as Coupled.current gives.")

        def measure(nodes: Nodes) -> tuple[Array, Array]:
            x = nodes.roots * evaluate(current, nodes.points, "current")
            drawn = np.array([np.sum(abs(part) ** 2) for part in (nodes.factor.T @ x, x)]) / 2
            return drawn, drawn

        total, half_squared = map(float, _settle(self, channel, measure, order)[1])
        heat = min(self.resistance * half_squared, total)
        return Watts(total - heat, heat, total, 1 - heat / total if total else 0.0)


def whitened(coupled: Coupled, channel: Channel, order: int | None = None) -> tuple[Nodes, Array]:
    """The nodes, and the H whose ``H^H H`` is Q in watts."""
    require_callable(channel)

    def measure(nodes: Nodes) -> tuple[Array, Array]:
        h = np.sqrt(2) * nodes.roots * evaluate(channel, nodes.points)
        # As pairs of real numbers, or SciPy would copy the factor into complex ones.
        pairs = solve_triangular(nodes.factor, np.hstack([h.real, h.imag]), lower=True)
        H = pairs[:, : h.shape[1]] + 1j * pairs[:, h.shape[1] :]
        return H, H.conj().T @ H

    return _settle(coupled, channel, measure, order)


def candidates(coupled: Coupled, channel: Channel | None, order: int | None = None) -> list[Nodes]:
    """The array's antennas, or ever finer rules on the aperture."""
    inner = coupled.transmitter
    given = getattr(inner, "wavelength", None) if coupled.wavelength is None else coupled.wavelength
    wavelength = wavelength_of(channel, given)
    direction = _real("transmit_polarisation", getattr(channel, "transmit_polarisation", None))
    own = _real("polarisation", coupled.polarisation)
    if own and direction and not np.allclose(np.cross(own, direction), 0):
        raise ValueError(f"polarisation is {own}, but the channel's is {direction}. Leave it out.")
    if not np.isclose(wavelength, theirs := getattr(channel, "wavelength", wavelength), atol=0):
        raise ValueError(f"wavelength is {wavelength:g} m, but the channel's is {theirs:g}.")

    if isinstance(inner, DiscreteArray):
        rules = [antenna_rules(replace(inner, wavelength=wavelength), channel)]
    else:
        tried = orders(max(inner.width, inner.height), wavelength) if order is None else [order]
        rules = [axis_rules(inner, each) for each in tried]
    if (count := len(rules[0][0][0]) * len(rules[0][1][0])) > MAX_NODES:
        raise ValueError(
            f"The transmitter has {count:,} antennas or nodes, and the limit with coupling is "
            f"{MAX_NODES:,}, because its matrix is dense."
        )
    physics = wavelength, own or direction or (0, 1, 0), float(coupled.resistance)
    return [
        Nodes(tuple(x), tuple(x_weights), tuple(y), tuple(y_weights), *physics)
        for (x, x_weights), (y, y_weights) in rules
    ]


def _settle(
    coupled: Coupled,
    channel: Channel | None,
    measure: Callable[[Nodes], tuple[Array, Array]],
    order: int | None = None,
) -> tuple[Nodes, Array]:
    """``measure``'s first result, on the first rule that repeats its second."""
    rules, before = candidates(coupled, channel, order), None
    accuracy = max(1e-9, 1e-11 / coupled.resistance)
    for nodes in rules:
        result, now = measure(nodes)
        if len(rules) == 1 or (before is not None and _agree(before, now, accuracy)):
            return nodes, result
        before = now
    raise ValueError(
        f"The quadrature does not settle within the limit of {MAX_NODES:,} nodes with coupling. "
        "A user is too near, or the channel or the current varies too fast over the aperture. "
        "Pass order= to accept a fixed rule."
    )


def _agree(before: Array, now: Array, accuracy: float) -> bool:
    """Each entry on its own scale, which in Q is that of its two users."""
    scale = now
    if now.ndim == 2:
        norms = np.sqrt(now.diagonal().real)
        norms = np.maximum(norms, 1e-10 * norms.max())
        scale = np.outer(norms, norms)
    return bool(np.all(abs(now - before) <= accuracy * scale))


def _real(name: str, direction: ArrayLike | None) -> tuple[float, ...] | None:
    if direction is None:
        return None
    unit = unit_vectors(name, direction, 1)[0]
    if np.iscomplexobj(unit):
        raise ValueError(f"{name} is complex. Coupling needs a real direction, such as (0, 1, 0).")
    return tuple(unit.tolist())
