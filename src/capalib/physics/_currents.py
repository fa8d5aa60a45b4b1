"""From a current's values at nodes to a function of points."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from capalib._arguments import Array, points
from capalib.physics._aperture import Aperture
from capalib.physics._coupling import Nodes


class Current:
    """A function from points to currents, which knows the carrier and the direction it is for."""

    def __init__(self, values: Callable[[ArrayLike], Array], nodes: Nodes) -> None:
        self._values = values
        self.wavelength, self.transmit_polarisation = nodes.wavelength, nodes.polarisation

    def __call__(self, s: ArrayLike) -> Array:
        return self._values(s)


def between_nodes(aperture: Aperture, nodes: Nodes, w: Array) -> Callable[[ArrayLike], Array]:
    """The polynomial through the nodes, which is as good as the quadrature. Zero outside."""
    order, half = len(nodes.x), np.array([aperture.width, aperture.height]) / 2
    fit = np.linalg.inv(legvander(np.array(nodes.x) / half[0], order - 1))
    series = np.einsum("ia,jb,abk->ijk", fit, fit, w.reshape(order, order, -1), optimize=True)

    def current(s: ArrayLike) -> Array:
        place = points("s", s)[:, :2] / half
        inside = np.all(abs(place) <= 1 + 1e-12, axis=1, keepdims=True)
        x, y = (legvander(each, order - 1) for each in (place * inside).T)
        return inside * np.einsum("ni,nj,ijk->nk", x, y, series, optimize=True)

    return current


def at_antennas(nodes: Nodes, w: Array) -> Callable[[ArrayLike], Array]:
    def current(s: ArrayLike) -> Array:
        s = points("s", s)
        x, y = (abs(s[:, [k]] - axis).argmin(axis=1) for k, axis in enumerate((nodes.x, nodes.y)))
        antenna = x * len(nodes.y) + y
        if abs(s - nodes.points[antenna]).max() > 1e-6 * nodes.wavelength:
            raise ValueError(
                "An array has a current only at its antennas. Pass array.positions(channel), or "
                "to field the array in place of its aperture."
            )
        return w[antenna]

    return current
