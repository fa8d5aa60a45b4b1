import pytest
from matplotlib.figure import Figure

import capalib as cl
from capalib.companion import plots


def test_a_design_for_a_scaled_q_is_still_drawn_on_a_plain_aperture():
    scenario = cl.Scenario(users=1)
    design = cl.mrt(cl.correlation(scenario.channel(), scenario.aperture) / scenario.noise, 1, 1)
    with pytest.warns(UserWarning, match="own Q"):
        plots.beams(figure := Figure(), design, scenario.channel(), scenario.aperture)
    assert figure.axes[0].images
