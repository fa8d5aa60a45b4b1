"""A user's own problem, made from positions or from a channel matrix."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from capalib._arguments import Array
from capalib.files._users import Users
from capalib.physics._aperture import Aperture
from capalib.physics._channel import LineOfSight
from capalib.physics._correlation import converged, correlation
from capalib.physics._coupled import Coupled, whitened
from capalib.physics._scenario import Scenario
from capalib.solvers._design import Design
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

    def beamformer_fields(self, design: Design) -> dict[str, Any]:
        """The antennas' weights, as a saved result holds them."""
        return {"beamformer": self.H @ design.coefficients}


@dataclass(frozen=True, eq=False)
class ApertureCase(_Case):
    channel: LineOfSight
    aperture: Aperture
    # Of the quadrature that Q converged at.
    order: int
    # If the power is in watts.
    coupled: Coupled | None = None

    def beamformer_fields(self, design: Design) -> dict[str, Any]:
        """The current and where it was sampled, as a saved result holds them."""
        points, areas = self.aperture.quadrature(self.order)
        coupled, channel = self.coupled, self.channel
        current = coupled.current(design, channel) if coupled else design.beamformer(channel)
        return {
            "beamformer": current(points),
            "points": points,
            "point_areas": areas,
            "positions": self.channel.positions,
            "area": self.aperture.area,
            "frequency": self.channel.frequency,
        }


Case = MatrixCase | ApertureCase


def from_matrix(H: Array, power: float, noise: float, names: list[str]) -> MatrixCase:
    return MatrixCase(gram_of(H), power, noise, np.ones(len(names)), names, H)


def from_positions(
    users: Users, scenario: Scenario, resistance: float | None = None
) -> ApertureCase:
    """With a resistance, the scenario's power is in watts."""
    channel, aperture = LineOfSight(users.positions, scenario.frequency), scenario.aperture
    coupled = None if resistance is None else Coupled(aperture, resistance)
    if coupled:
        Q, order = correlation(channel, coupled), len(whitened(coupled, channel)[0].x)
    else:
        order, Q = converged(channel, aperture)
    x, y, z = users.positions.T
    if np.mean(abs(z) < _GRAZING * np.hypot(x, y)) > 0.5:
        warnings.warn(
            "most users lie near the aperture's own plane, z = 0. Here z is the boresight, the "
            "distance in front of the aperture. If your z is height, swap it with that axis.",
            stacklevel=1,
        )
    problem = Q, scenario.power, scenario.noise
    return ApertureCase(*problem, users.weights, users.names, channel, aperture, order, coupled)
