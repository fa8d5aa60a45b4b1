import numpy as np
from cases import gram

import capalib as cl


def test_a_mode_is_kept_whole_and_one_past_the_limit_is_lost():
    aperture = cl.Aperture(0.5, 0.2)  # 4 and 1.6 wavelengths: modes up to 4 and 2
    modes = np.array([[4, -2, 0], [5, 0, 0], [0, 3, 0]]) / [0.5, 0.2, 1]
    basis = cl.FourierBasis(aperture, wavelength=0.125)
    Q = cl.correlation(lambda s: np.exp(2j * np.pi * s @ modes.T), basis)
    np.testing.assert_allclose(Q, np.diag([0.1, 0, 0]), atol=1e-13)


def test_the_projected_channel_gives_the_current_that_achieves_the_design():
    scenario = cl.Scenario()
    basis, channel = cl.FourierBasis(scenario.aperture), scenario.channel()
    Q = cl.correlation(channel, basis)
    design = cl.mmse(Q, scenario.power, scenario.noise)
    s, weights = scenario.aperture.quadrature(40)
    w = np.sqrt(weights)[:, None] * design.beamformer(basis.project(channel))(s)
    H = cl.sample(channel, scenario.aperture, order=40)
    np.testing.assert_allclose(H.conj().T @ w, Q @ design.coefficients, atol=1e-10)
    np.testing.assert_allclose(gram(w).trace(), scenario.power)
