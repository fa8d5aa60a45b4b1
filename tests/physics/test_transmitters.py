"""What holds for every kind of transmitter."""

from itertools import permutations

import numpy as np
import pytest
from cases import gram, sinr_of

import capalib as cl

APERTURE = cl.Aperture(0.3, 0.2)
ARRAY = cl.DiscreteArray(APERTURE)
KINDS = {
    "aperture": APERTURE,
    "array": ARRAY,
    "overhanging array": cl.DiscreteArray(APERTURE, "paper"),
    "modes": cl.FourierBasis(APERTURE),
    "copper": cl.Coupled(APERTURE, 0.0128),
    "lossy sheet": cl.Coupled(APERTURE, 1),
    "copper array": cl.Coupled(ARRAY, 0.0128),
}
USERS = np.array([[-2, 1, 15], [1, -1, 18], [4, 2, 22]])
CHANNEL = cl.LineOfSight(USERS)
NOISE = 5.6e-3
every_kind = pytest.mark.parametrize("transmitter", KINDS.values(), ids=KINDS)


def design_for(transmitter, **options):
    return cl.mmse(cl.correlation(CHANNEL, transmitter, **options), 1, NOISE)


@every_kind
def test_the_current_radiates_the_designs_sinrs(transmitter):
    design = design_for(transmitter)
    received = cl.field(transmitter.current(design, CHANNEL), transmitter, USERS, CHANNEL.frequency)
    np.testing.assert_allclose(sinr_of(np.eye(3), received, NOISE), design.sinr, rtol=1e-5)
    assert transmitter.aperture == APERTURE


@every_kind
def test_the_current_has_the_designs_power_wherever_q_has_been(transmitter):
    H = np.array(cl.sample(CHANNEL, transmitter))
    for design in (cl.score(H, 0 * H, 1, NOISE).optimum, cl.zf(gram(H).tolist(), 1, NOISE)):
        current = transmitter.current(design, CHANNEL)
        if isinstance(transmitter, cl.Coupled):
            assert transmitter.watts(current).total == pytest.approx(1)
        else:
            assert np.linalg.norm(cl.sample(current, transmitter)) == pytest.approx(1)


def test_no_transmitter_takes_the_design_of_another():
    designs = {name: design_for(transmitter) for name, transmitter in KINDS.items()}
    for own, other in permutations(KINDS, 2):
        with pytest.raises(ValueError, match="not made for this"):
            KINDS[other].current(designs[own], CHANNEL)


@every_kind
def test_nor_a_design_for_another_channel(transmitter):
    # Every beam of MRT keeps its power when a user's phase turns, and only its crosstalk changes.
    design = cl.mrt(cl.correlation(CHANNEL, transmitter), 1, NOISE)
    turned = cl.LineOfSight(USERS, receive_polarisation=[[0, 1, 0], [0, 1j, 0], [0, 1, 0]])
    for channel in (turned, cl.LineOfSight(USERS[:2]), cl.LineOfSight(USERS[::-1])):
        with pytest.raises(ValueError, match="not made for this"):
            transmitter.current(design, channel)
    with pytest.raises(ValueError, match="not made for this"):
        transmitter.current(CHANNEL, CHANNEL)


@pytest.mark.parametrize("kind", ["aperture", "modes", "copper"])
def test_a_design_on_a_fixed_rule_has_its_current_on_that_rule(kind):
    design = design_for(KINDS[kind], order=1)
    assert KINDS[kind].current(design, CHANNEL, order=1)([0, 0, 0]).all()
    with pytest.raises(ValueError, match="not made for this"):
        KINDS[kind].current(design, CHANNEL)


@every_kind
def test_no_current_flows_off_the_transmitter(transmitter):
    current = transmitter.current(design_for(transmitter), CHANNEL)
    outside = [[0.2, 0, 0], [1e9, 1e9, 0], [0, 0, 1]]
    if "array" in repr(transmitter).lower():
        with pytest.raises(ValueError, match="only at its antennas"):
            current(outside)
    else:
        assert not current(outside).any()


def test_a_channel_that_states_no_wavelength_has_a_current_too():
    def channel(s):
        return CHANNEL(s)

    design = cl.mmse(cl.correlation(channel, APERTURE), 1e-2, NOISE)
    current = APERTURE.current(design, channel)
    received = cl.field(current, APERTURE, USERS, CHANNEL.frequency)
    np.testing.assert_allclose(sinr_of(np.eye(3), received, NOISE), design.sinr, rtol=1e-5)
    assert cl.Coupled(APERTURE, 3).watts(current, CHANNEL).heat == pytest.approx(3 / 2 * 1e-2)


@every_kind
def test_a_list_of_channels_gives_the_q_of_each(transmitter):
    scenario = cl.Scenario(users=3)
    channels = scenario.channels(25, seed=2)
    np.testing.assert_array_equal(channels[7].positions, scenario.positions(7, seed=2))
    channels[3] = cl.Rician(channels[3], 1)
    channels[9] = cl.LineOfSight(USERS, 3e9)
    channels[11] = cl.LineOfSight(
        USERS, transmit_polarisation=(1, 0, 0), receive_polarisation=(1, 1, 0)
    )
    channels[12] = cl.LineOfSight(USERS, receive_polarisation=(1, 1j, 0))
    each = np.array([cl.correlation(channel, transmitter) for channel in channels])
    np.testing.assert_allclose(
        cl.correlation(channels, transmitter), each, 0, 1e-9 * abs(each).max()
    )


@pytest.mark.parametrize("channels", [[], [CHANNEL, cl.LineOfSight(USERS[:2])], [CHANNEL, USERS]])
def test_a_list_that_is_no_stack_is_refused(channels):
    with pytest.raises(ValueError, match=r"as many users|function of points"):
        cl.correlation(channels, APERTURE)
