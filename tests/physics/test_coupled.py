import pickle

import numpy as np
import pytest
from cases import known_answers, sinr_of

import capalib as cl
from capalib.physics import _coupling

APERTURE = cl.Aperture(0.3, 0.2)
ARRAY = cl.DiscreteArray(APERTURE)
USERS = [[-2, 1, 15], [1, -1, 18], [4, 2, 22]]
CHANNEL = cl.LineOfSight(USERS)
NOISE = 5.6e-3


def solved(transmitter, channel=CHANNEL, resistance=0.0128):
    coupled = cl.Coupled(transmitter, resistance)
    return coupled, cl.optimal(cl.correlation(channel, coupled), 1.0, NOISE)


@pytest.mark.parametrize("case", known_answers("coupling"), ids=lambda case: case["transmitter"])
def test_known_answers(case):
    transmitter = cl.Aperture(case["width"], case["height"])
    if case["transmitter"] != "aperture":
        transmitter = cl.DiscreteArray(transmitter, case["transmitter"])
    channel = cl.LineOfSight(case["positions"], case["frequency"])
    coupled = cl.Coupled(transmitter, case["resistance"])
    H = cl.sample(channel, coupled)
    for Q in (cl.correlation(channel, coupled), H.conj().T @ H):
        assert abs(Q - case["Q"]).max() <= 1e-8 * abs(case["Q"]).max()


@pytest.mark.parametrize(
    ("offset", "ohms"),
    [
        ([0, 0, 0], 73.0790),
        ([0.25, 0, 0], 40.7575),
        ([0.5, 0, 0], -12.5234),
        ([1, 0, 0], 4.0089),
        ([0, 0.6, 0], 14.6641),
    ],
)
def test_the_mutual_resistance_of_half_wave_dipoles(offset, ohms):
    """The values of S. Orfanidis's antenna toolbox, whose impedance is 376.7303 ohms."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    along, current = np.array([0, 1, 0]), weights / 4 * np.cos(np.pi / 2 * nodes)
    wire = nodes[:, None] / 4 * along
    kernel = _coupling.radiation(wire[:, None] - wire + offset, 1, along)
    assert current @ kernel @ current * 376.7303 / (120 * np.pi) == pytest.approx(ohms, abs=1e-4)


@pytest.mark.parametrize("direction", [(0, 1, 0), (1, 2, 0), (1, 0, 1)])
@pytest.mark.parametrize("transmitter", [APERTURE, ARRAY], ids=["aperture", "array"])
def test_the_current_gives_the_sinrs_and_its_flux_is_the_radiated_watts(transmitter, direction):
    channel = cl.LineOfSight(USERS, transmit_polarisation=direction)
    coupled, design = solved(transmitter, channel)
    current = coupled.current(design, channel)

    def field(probes, receive):
        axes = {"transmit_polarisation": direction, "receive_polarisation": receive}
        return cl.field(current, coupled, probes, channel.frequency, **axes)

    heard = abs(field(USERS, (0, 1, 0))) ** 2
    sinr = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + NOISE)
    np.testing.assert_allclose(sinr, design.sinr, rtol=1e-5, atol=1e-9)

    heights, bands = np.polynomial.legendre.leggauss(18)
    z, turn = (part.ravel() for part in np.meshgrid(heights, np.arange(36) * np.pi / 18))
    across = np.sqrt(1 - z**2)
    sphere = 1e4 * np.column_stack([across * np.cos(turn), across * np.sin(turn), z])
    density = sum(abs(field(sphere, axis)) ** 2 for axis in np.eye(3)).sum(axis=1) / (240 * np.pi)
    watts = coupled.watts(current, channel)
    assert watts.radiated == pytest.approx(1e8 * np.pi / 18 * np.tile(bands, 36) @ density, 1e-5)
    assert (watts.total, watts.radiated + watts.heat) == pytest.approx((1, 1))
    assert watts.efficiency == pytest.approx(watts.radiated)


@pytest.mark.parametrize("transmitter", [APERTURE, ARRAY], ids=["aperture", "array"])
def test_the_heat_of_the_papers_design_is_its_squared_current(transmitter):
    design = cl.mmse(cl.correlation(CHANNEL, transmitter), 1e-2, NOISE)
    watts = cl.Coupled(transmitter, 3).watts(design.beamformer(CHANNEL), CHANNEL)
    assert watts.heat == pytest.approx(3 / 2 * 1e-2)


def test_a_huge_resistance_gives_the_papers_model():
    Q = cl.correlation(CHANNEL, cl.Coupled(APERTURE, 1e10))
    np.testing.assert_allclose(1e10 / 2 * Q, cl.correlation(CHANNEL, APERTURE), rtol=1e-6)


@pytest.mark.parametrize(("resistance", "users"), [(1e-6, USERS), (1, [[0, 0, 0.1], [9, 0, 3]])])
def test_the_default_order_has_converged(resistance, users):
    channel, coupled = cl.LineOfSight(users), cl.Coupled(APERTURE, resistance)
    fine = cl.correlation(channel, coupled, order=41)
    assert abs(cl.correlation(channel, coupled) - fine).max() <= 1e-5 * abs(fine).max()


def test_one_factorisation_serves_every_drop(monkeypatch):
    scenario = cl.Scenario()
    cl.correlation(scenario.channel(0), cl.Coupled(scenario.aperture, 0.5))
    monkeypatch.setattr(_coupling, "radiation", None)
    assert cl.correlation(scenario.channel(1), cl.Coupled(scenario.aperture, 0.5)).shape == (4, 4)


def test_no_solver_gives_the_uncoupled_current():
    Q = cl.correlation(CHANNEL, cl.Coupled(APERTURE, 1))
    designs = [*cl.compare(Q, 1, NOISE).values(), cl.min_power(Q, 2, NOISE)]
    H = cl.sample(CHANNEL, cl.Coupled(APERTURE, 1))
    designs += [cl.mrt(other, 1, NOISE) for other in (2 * Q, Q.copy(), Q[:2, :2], H.conj().T @ H)]
    for design in (*designs, pickle.loads(pickle.dumps(designs[0]))):
        with pytest.raises(ValueError, match=r"coupled\.current"):
            design.beamformer(CHANNEL)


def test_numbers_taken_from_q_are_plain():
    Q = cl.correlation(CHANNEL, cl.Coupled(APERTURE, 1))
    assert isinstance(abs(Q).max(), float) and type(Q.sum(axis=0)) is np.ndarray


def test_the_mark_survives_a_score_and_a_stack():
    H = cl.sample(CHANNEL, cl.Coupled(APERTURE, 0.0128))
    stacked = np.stack([H.conj().T @ H] * 2)
    for design in (cl.score(H, 0 * H, 1, NOISE).optimum, cl.mrt(stacked[1], 1, NOISE)):
        with pytest.raises(ValueError, match=r"coupled\.current"):
            design.beamformer(CHANNEL)


def test_copper_works_up_to_the_stated_width():
    channel = cl.LineOfSight([[-3, 0, 18], [2, 1, 20], [4, -4, 25]])
    coupled, design = solved(cl.Aperture(18 * channel.wavelength, 18 * channel.wavelength), channel)
    current = coupled.current(design, channel)
    assert coupled.watts(current).total == pytest.approx(1)
    received = cl.field(current, coupled, channel.positions, channel.frequency)
    np.testing.assert_allclose(sinr_of(np.eye(3), received, NOISE), design.sinr, rtol=1e-5)


def test_a_user_who_is_too_near_gets_advice_that_can_be_followed(monkeypatch):
    monkeypatch.setattr(_coupling, "MAX_NODES", 30**2)
    with pytest.raises(ValueError, match="move any very near user away") as caught:
        solved(APERTURE, cl.LineOfSight([[0, 0, 0.005]]))
    assert "order" not in str(caught.value)


def test_there_is_no_current_off_the_transmitter():
    coupled, design = solved(APERTURE)
    assert not coupled.current(design, CHANNEL)([[0.2, 0, 0], [1e9, 1e9, 0]]).any()
    coupled, design = solved(ARRAY)
    with pytest.raises(ValueError, match="only at its antennas"):
        cl.field(coupled.current(design, CHANNEL), APERTURE, USERS, CHANNEL.frequency)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((APERTURE, 0), {}, "resistance must be positive"),
        ((APERTURE, np.nan), {}, "resistance must be positive"),
        ((APERTURE, 1e-12), {}, "double precision"),
        ((cl.DiscreteArray(APERTURE, element_area=1e9), 1e-3), {}, "double precision"),
        ((cl.FourierBasis(APERTURE), 1), {}, "Aperture or a DiscreteArray"),
        ((cl.Aperture(3, 3), 1), {}, "24 wavelengths wide"),
        ((cl.DiscreteArray(APERTURE, spacing=1e-3), 1), {}, "60,000 antennas"),
        ((APERTURE, 1), {"polarisation": (1, 1j, 0)}, "real direction"),
        ((APERTURE, 1), {"polarisation": (1, 0, 0)}, "the channel's is"),
        ((APERTURE, 1), {"wavelength": 0.1}, "the channel's is"),
        ((APERTURE, 1), {"wavelength": 0}, "wavelength must be positive"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        cl.correlation(CHANNEL, cl.Coupled(*arguments, **options))


def test_a_current_keeps_its_own_direction_and_carrier():
    channel = cl.LineOfSight(USERS, transmit_polarisation=(1, 1, 0))
    coupled, design = solved(APERTURE, channel)
    current = coupled.current(design, channel)
    assert coupled.watts(current).total == pytest.approx(1)
    with pytest.raises(ValueError, match="Pass that transmit_polarisation"):
        cl.field(current, coupled, USERS, channel.frequency)
    with pytest.raises(ValueError, match="frequency is not"):
        cl.field(current, coupled, USERS, 28e9, transmit_polarisation=(1, 1, 0))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda coupled: cl.correlation(np.eye(3), coupled), "channel must be a function"),
        (lambda coupled: coupled.watts(np.ones_like), "Pass the channel"),
        (lambda coupled: coupled.watts(lambda s: s[:, 0], CHANNEL), "current returned shape"),
    ],
)
def test_a_misplaced_argument_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(cl.Coupled(APERTURE, 1))
