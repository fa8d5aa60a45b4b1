import numpy as np
import pytest

import capalib as cl


@pytest.mark.parametrize("frequency", [2.4e9, 28e9])
def test_the_field_of_a_channel_shaped_current_is_its_correlation(frequency):
    aperture, turned = cl.Aperture(0.4, 0.2), {"receive_polarisation": (1, 2, 0)}
    probes = cl.Scenario(users=150).positions()
    Q = cl.correlation(cl.LineOfSight(probes, frequency, **turned), aperture)
    current = cl.LineOfSight(probes[:2], frequency, **turned)
    field = cl.field(current, aperture, probes, frequency, **turned)
    np.testing.assert_allclose(field, Q[:, :2], atol=1e-5 * abs(Q).max())
