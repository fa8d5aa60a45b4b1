import tracemalloc

import numpy as np
import pytest
from cases import gram, known_answers

import capalib as cl

SQUARE = cl.Aperture.square(0.1)


def error(Q, exact):
    norms = np.sqrt(exact.diagonal().real)
    return abs((Q - exact) / np.outer(norms, norms)).max()


def by_panels(channel, aperture, panels):
    """A composite rule from NumPy's nodes, which shares nothing with the library's."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    unit = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels - 0.5).ravel()
    weights = np.tile(weights, panels) / (2 * panels)
    Q = 0
    for x, weight in zip(unit * aperture.width, weights):
        h = channel(np.column_stack([x + 0 * unit, unit * aperture.height, 0 * unit]))
        Q = Q + weight * h.conj().T @ (weights[:, None] * h)
    return Q * aperture.area


@pytest.mark.parametrize("case", known_answers("line_of_sight"))
def test_known_answers(case):
    channel = cl.LineOfSight(case["positions"], case["frequency"])
    aperture = cl.Aperture.square(case["area"])
    for key, transmitter in {
        "Q": aperture,
        "Q_discrete_inside": cl.DiscreteArray(aperture),
        "Q_fourier": cl.FourierBasis(aperture),
    }.items():
        Q = cl.correlation(channel, transmitter)
        assert abs(Q - case[key]).max() <= 1e-9 * abs(case[key]).max()
        assert error(gram(cl.sample(channel, transmitter)), Q) < 1e-13


@pytest.mark.parametrize(
    ("positions", "frequency", "aperture"),
    [
        (cl.Scenario().positions(), 28e9, cl.Aperture.square(1)),
        ([[0.05, 0, 0.125], [3, 1, 15]], 2.4e9, cl.Aperture.square(1)),
        ([[0, 0.1, 3e8 / 28e9], [-5, 5, 15]], 28e9, cl.Aperture.square(1)),
        ([[1e5, 0, 5e5], [0, 2e5, 6e5]], 28e9, SQUARE),
        ([[4, 0, 3], [-4, 1, 3], [2, 0, 0]], 5e9, cl.Aperture(3, 0.02)),
    ],
)
def test_default_order_reaches_1e_10(positions, frequency, aperture):
    channel = cl.LineOfSight(positions, frequency)
    assert error(cl.correlation(channel, aperture), by_panels(channel, aperture, 64)) < 1e-10


def test_any_callable_on_a_rectangle_gives_the_sinc_of_plane_waves():
    k = np.array([[0, 0, 0], [30, 0, 0], [-200, 90, 0]])
    Q = cl.correlation(lambda s: np.exp(1j * s @ k.T), cl.Aperture(0.6, 0.2))
    beat = (k[:, None] - k) / (2 * np.pi)
    assert error(Q, 0.12 * np.sinc(0.6 * beat[..., 0]) * np.sinc(0.2 * beat[..., 1])) < 1e-12


def test_memory_does_not_grow_with_the_grid():
    tracemalloc.start()
    cl.correlation(cl.Scenario().channel(), SQUARE, order=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6  # the samples alone would take 64e6


def test_a_zero_channel_converges():
    Q = cl.correlation(lambda s: np.zeros((len(s), 2)), SQUARE)
    assert Q.shape == (2, 2) and not Q.any()


@pytest.mark.parametrize(
    ("channel", "transmitter", "message"),
    [
        (cl.LineOfSight([0.1, 0, 0]), SQUARE, "on the aperture"),
        (cl.LineOfSight([0.1, 0, 0]), cl.DiscreteArray(SQUARE), "on the aperture"),
        (cl.LineOfSight([0.1, 0, 1e-6]), SQUARE, "limit of 4096"),
        (lambda s: s[:, 0], SQUARE, "one column per user"),
        (lambda s: np.full((len(s), 1), np.nan), SQUARE, "NaN"),
        (lambda s: (s[:, :1] > 0.01) * 1.0, SQUARE, "does not settle"),
        (lambda s: s, cl.DiscreteArray(SQUARE), "wavelength="),
        (np.eye(3), SQUARE, "function of points"),
        (SQUARE, cl.LineOfSight([0, 0, 1]), "comes first"),
    ],
)
def test_bad_input_names_its_cause(channel, transmitter, message):
    with pytest.raises(ValueError, match=message):
        cl.correlation(channel, transmitter)
