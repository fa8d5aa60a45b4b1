"""From a current's values at nodes to a function of points."""

import numpy as np
from numpy.polynomial.legendre import legvander

from capalib._arguments import Array
from capalib.physics._aperture import Aperture
from capalib.physics._array import nearest_index
from capalib.physics._channel import Channel
from capalib.physics._coupling import Nodes


def between_nodes(aperture: Aperture, nodes: Nodes, w: Array) -> Channel:
    """The polynomial through the nodes, which is as good as the quadrature."""
    order, half = len(nodes.x), np.array([aperture.width, aperture.height]) / 2
    fit = np.linalg.inv(legvander(np.array(nodes.x) / half[0], order - 1))
    along_y = fit @ w.reshape(order, order, -1)
    # As pairs of real numbers, which halves the work of each product.
    series = (fit @ along_y.reshape(order, -1)).view(float)

    def current(s: Array) -> Array:
        x, y = (legvander(each, order - 1) for each in (s[:, :2] / half).T)
        return (y[:, None, :] @ (x @ series).reshape(len(s), order, -1))[:, 0].view(complex)

    return current


def at_antennas(nodes: Nodes, w: Array) -> Channel:
    def current(s: Array) -> Array:
        x, y = map(nearest_index, map(np.array, (nodes.x, nodes.y)), s.T)
        return w[x * len(nodes.y) + y]

    return current
