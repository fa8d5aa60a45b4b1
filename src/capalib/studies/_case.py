"""A user's own problem, made from positions or from a channel matrix."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from capalib._arguments import Array
from capalib.files._users import Users
from capalib.physics._channel import LineOfSight
from capalib.physics._correlation import correlation
from capalib.physics._coupled import Coupled
from capalib.physics._scenario import Scenario
from capalib.physics._transmitter import Transmitter
from capalib.studies._plausibility import warn_of_odd_gains, warn_of_odd_matrices
from capalib.studies._score import gram_of

# The slope of about 15 degrees.
_GRAZING = 0.27


@dataclass(frozen=True, eq=False)
class _Case:
    Q: Array
    power: float
    noise: float
    weights: Array
    names: list[str]


@dataclass(frozen=True, eq=False)
class MatrixCase(_Case):
    H: Array

    def beamformer_fields(self, coefficients: Array) -> dict[str, Any]:
        """The antennas' weights, as a saved result holds them."""
        return {"beamformer": self.H @ coefficients}


@dataclass(frozen=True, eq=False)
class ApertureCase(_Case):
    channel: LineOfSight
    # Coupled, if the power is in watts.
    transmitter: Transmitter

    def beamformer_fields(self, coefficients: Array) -> dict[str, Any]:
        """The current and where it was sampled, as a saved result holds them."""
        aperture, basis = self.transmitter.aperture, self.transmitter._basis(self.channel, None)
        points, areas = aperture.quadrature(self.transmitter._order(self.channel))
        return {
            "beamformer": basis.currents(points) @ coefficients,
            "points": points,
            "point_areas": areas,
            "positions": self.channel.positions,
            "area": aperture.area,
            "frequency": self.channel.frequency,
        }


Case = MatrixCase | ApertureCase


def from_matrix(
    H: Array, power: float, noise: float, weights: Array, names: list[str]
) -> MatrixCase:
    Q = gram_of(H)
    warn_of_odd_matrices(H, power, noise)
    return MatrixCase(Q, power, noise, weights, names, H)


def from_positions(
    users: Users, scenario: Scenario, resistance: float | None = None
) -> ApertureCase:
    """With a resistance, the scenario's power is in watts."""
    channel, aperture = LineOfSight(users.positions, scenario.frequency), scenario.aperture
    transmitter = aperture if resistance is None else Coupled(aperture, resistance)
    problem = correlation(channel, transmitter), scenario.power, scenario.noise
    warn_of_odd_gains(problem[0].diagonal().real, *problem[1:])
    x, y, z = users.positions.T
    if np.mean(abs(z) < _GRAZING * np.hypot(x, y)) > 0.5:
        warnings.warn(
            "most users lie near the aperture's own plane, z = 0. Here z is the boresight, the "
            "distance in front of the aperture. If your z is height, swap it with that axis.",
            stacklevel=1,
        )
    return ApertureCase(*problem, users.weights, users.names, channel, transmitter)
