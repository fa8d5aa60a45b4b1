"""Warnings of a channel that can be solved, but cannot be what its owner meant."""

import warnings

import numpy as np

from capalib._arguments import Array

# Below this SNR no rate shows in four decimals, or nearly none.
_HOPELESS_DB = -40


def warn_of_odd_matrices(H: Array, power: float, noise: float, first_drop: int = 0) -> None:
    """For one matrix, antennas by users, or for a stack."""
    if not H.imag.any() and np.all(H.real < 0) and H.real.mean() < -10:
        advice = "If they are, pass the amplitudes 10 ** (dB / 20)"
        warnings.warn(f"the channel's values look like decibels. {advice}.", stacklevel=3)
    with np.errstate(over="ignore", invalid="ignore"):
        warn_of_odd_gains(np.linalg.norm(H, axis=-2) ** 2, power, noise, first_drop)


def warn_of_odd_gains(gains: Array, power: float, noise: float, first_drop: int = 0) -> None:
    """``gains`` is the diagonal of Q: (K,), or (drops, K)."""
    if len(silent := np.argwhere(gains == 0)):
        places = [
            f"user {user + 1}" + "".join(f" in drop {first_drop + each}" for each in drop)
            for *drop, user in silent[:5]
        ]
        more = f" and {len(silent) - 5:,} more" * (len(silent) > 5)
        message = f"the channel is zero for {', '.join(places)}{more}, counting users from 1."
        warnings.warn(f"{message} No beam can reach such a user.", stacklevel=4)
    if (best := gains[np.isfinite(gains)].max(initial=0)) > 0:
        decibels = 10 * (np.log10(best) + np.log10(power) - np.log10(noise))
        if decibels < _HOPELESS_DB:
            message = (
                f"the best SNR is {decibels:.0f} dB even with all the power, so every rate is "
            )
            warnings.warn(f"{message}nearly zero. Are the units of the noise right?", stacklevel=4)
