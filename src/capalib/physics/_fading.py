"""Line of sight with scattered waves added: Rician fading across the aperture."""

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, non_negative, points, whole
from capalib.physics._channel import LineOfSight, phasor_of


class Rician:
    """A channel of line of sight plus plane waves from all directions. Not in the paper.

    It is one draw, which every transmitter sees alike. Each user's mean power at the aperture's
    centre is that of its line of sight alone.

    Parameters
    ----------
    line_of_sight
        The users, the carrier and the polarisation.
    factor
        The power of the line of sight over that of the scattered waves, linear. 0 is Rayleigh
        fading.
    paths
        Scattered waves for each user.
    seed
        A user's draw depends on this and on its position alone, so each drop has its own.

    Examples
    --------
    >>> fading = cl.Rician(cl.Scenario().channel(), factor=10)
    >>> cl.correlation(fading, cl.Aperture.square(0.1)).shape
    (4, 4)
    """

    def __init__(
        self, line_of_sight: LineOfSight, factor: float, *, paths: int = 64, seed: int = 0
    ) -> None:
        if not isinstance(line_of_sight, LineOfSight):
            raise ValueError(
                f"line_of_sight must be a LineOfSight, not {type(line_of_sight).__name__}."
            )
        given = non_negative("factor", factor, "Is it in dB? Pass the linear value.")
        if given.ndim:
            raise ValueError("factor must be one number, for all the users.")
        self.line_of_sight, self.factor = line_of_sight, float(given)
        self.frequency, self.wavelength = line_of_sight.frequency, line_of_sight.wavelength
        self.transmit_polarisation = line_of_sight.transmit_polarisation

        paths, seed = whole("paths", paths, most=10_000), whole("seed", seed, least=0)
        self._waves = []
        for position, size in zip(line_of_sight.positions, abs(line_of_sight([[0, 0, 0]])[0])):
            rng = np.random.default_rng([seed, *(position + 0.0).view(np.uint64).tolist()])
            directions = rng.normal(size=(3, paths))
            directions /= np.linalg.norm(directions, axis=0)
            wavevectors = 2 * np.pi / self.wavelength * directions
            amplitudes = rng.normal(size=paths) + 1j * rng.normal(size=paths)
            self._waves.append((wavevectors, size * amplitudes / np.sqrt(2 * paths)))

    def __call__(self, s: ArrayLike) -> Array:
        s = points("s", s)
        scattered = np.column_stack([phasor_of(1, s @ k) @ a for k, a in self._waves])
        return (np.sqrt(self.factor) * self.line_of_sight(s) + scattered) / np.sqrt(1 + self.factor)
