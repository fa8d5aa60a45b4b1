import numpy as np
import pytest

import capalib as cl


@pytest.mark.parametrize(
    ("side", "spacing", "inside", "paper"),
    [(0.1**0.5, 0.0625, 5, 6), (0.5, 0.0625, 8, 8), (0.3, 0.1, 3, 3), (3 * 0.1, 0.1, 3, 3)],
)
def test_counts_survive_round_off(side, spacing, inside, paper):
    for layout, count in {"inside": inside, "paper": paper}.items():
        array = cl.DiscreteArray(cl.Aperture(side, side), layout, spacing=spacing, element_area=1)
        assert len(array.positions()) == count**2


def test_paper_layout_with_options_is_51_and_52():
    array = cl.DiscreteArray(cl.Aperture(0.5, 0.2), "paper", spacing=0.2, element_area=0.04)
    expected = np.array([[-0.25, -0.1, 0], [-0.05, -0.1, 0], [0.15, -0.1, 0]])
    np.testing.assert_allclose(cl.sample(lambda s: s, array), 0.2 * expected)


def test_bad_arrays_are_refused():
    with pytest.raises(ValueError, match="inside, paper"):
        cl.DiscreteArray(cl.Aperture(1, 1), "centred")
    with pytest.raises(ValueError, match="No antenna fits"):
        cl.DiscreteArray(cl.Aperture(0.01, 1), wavelength=0.125).positions()
    with pytest.raises(ValueError, match="limit is 4096"):
        cl.DiscreteArray(cl.Aperture(1000, 1), wavelength=0.125).positions()
