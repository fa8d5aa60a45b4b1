"""Pictures of the aperture's current and of the field around the users."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from capalib._arguments import Array
from capalib.physics._aperture import Aperture
from capalib.physics._channel import Channel, LineOfSight
from capalib.physics._field import field
from capalib.physics._quadrature import grid
from capalib.physics._transmitter import Transmitter
from capalib.solvers._design import Design

_FIELD_COLOURS: dict[str, Any] = {"cmap": "magma", "norm": Normalize(-30, 6)}
_OUTLINE = [withStroke(linewidth=1.5, foreground="black")]


def pixels(aperture: Aperture, count: int = 96) -> Array:
    """The centres (count², 3) of the pixels that :func:`on_aperture` draws."""
    unit = (np.arange(count) + 0.5) / count - 0.5
    return grid(unit * aperture.width, unit * aperture.height)


def on_aperture(
    axes: Axes, aperture: Aperture, values: ArrayLike, title: str = "", **options: Any
) -> AxesImage:
    """Draw real values, one for each of the :func:`pixels`. Options go to ``imshow``."""
    count = round(np.size(values) ** 0.5)
    x, y = aperture.width / 2, aperture.height / 2
    image = np.reshape(values, (count, count)).T
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)")
    axes.grid(False)
    return axes.imshow(image, origin="lower", extent=(-x, x, -y, y), **options)


def beams(
    figure: Figure,
    design: Design,
    channel: LineOfSight,
    aperture: Transmitter,
    *,
    names: Sequence[str] | None = None,
) -> None:
    """Draw the four best-served beams, a row each: the current, and beside it its field.

    A field is shown in the plane and the polarisation of its own user, relative to what that user
    receives. The other users are marked where their directions cross that plane.
    ``aperture`` is the transmitter that the design was made for, of any kind.
    """
    if not isinstance(channel, LineOfSight) or not isinstance(aperture, Transmitter):
        raise ValueError("beams draws a LineOfSight channel, on an Aperture or one built on it.")
    source, aperture = aperture, aperture.aperture
    current = _current_to_draw(design, channel, source)
    names = names or [str(k + 1) for k in range(len(design.rates))]
    best = np.argsort(-design.rates, kind="stable")[:4]
    shown = sorted(k for k in best if design.rates[k] > 0) or [0]
    # Two maps wide, whatever the users, so that it stays legible on a phone.
    figure.set_size_inches(5.2, 0.9 + 2.2 * len(shown))
    left, right = figure.subplots(len(shown), 2, squeeze=False).T
    # An array's antennas are drawn as tiles.
    w = 1e3 * current(source._nearest_source(pixels(aperture), channel)).real
    colours = {"cmap": "RdBu_r", "vmin": -abs(w).max(), "vmax": abs(w).max()}
    for k, for_current, for_field in zip(shown, left, right):
        currents = on_aperture(for_current, aperture, w[:, k], **colours)
        for_current.set_title(f"{names[k][:16]}: {design.rates[k]:.1f} bit/s/Hz", parse_math=False)
        _field_around(for_field, k, current, design.rates > 0, channel, source, names)
    bar: dict[str, Any] = {"location": "bottom", "pad": 0.02 / len(shown)}
    figure.colorbar(currents, ax=left, label="current, real part (mA/m)", **bar)
    figure.colorbar(ScalarMappable(**_FIELD_COLOURS), ax=right, label="field (dB)", **bar)


def _current_to_draw(design: Design, channel: LineOfSight, source: Transmitter) -> Channel:
    """A plain aperture also takes a design for a scaled or a coarser Q, but says so."""
    try:
        return source.current(design, channel)
    except ValueError:
        if not isinstance(source, Aperture):
            raise
    current = design.beamformer(channel)
    warnings.warn("design is not for this aperture's own Q, so its beams may differ.", stacklevel=3)
    return current


def _field_around(
    axes: Axes,
    k: int,
    current: Channel,
    served: Array,
    channel: LineOfSight,
    source: Transmitter,
    names: Sequence[str],
) -> None:
    aperture = source.aperture
    user, side = channel.positions[k], max(aperture.width, aperture.height)
    if abs(user[2]) < side / 20:
        axes.text(0.5, 0.5, "too close to the\naperture's plane", ha="center", va="center")
        axes.axis("off")
        return
    distance = float(np.linalg.norm(user))
    reach = min(3 * channel.wavelength * distance / side + side, 0.4 * distance)
    window = Aperture(2 * reach, 2 * reach)
    # A large or a near aperture costs more for each pixel, so it gets fewer.
    count = int(np.clip(min(500 * channel.wavelength, 200 * abs(user[2])) / side, 25, 64))
    probes = np.vstack([user, user + pixels(window, count)])
    received = field(
        current,
        source,
        probes,
        channel.frequency,
        transmit_polarisation=channel.transmit_polarisation,
        receive_polarisation=channel.receive_polarisation[k],
    )
    strength = abs(received[:, k]) + 1e-150
    level = 20 * np.log10(strength[1:] / strength[0]).reshape(count, count)
    extent = (user[0] - reach, user[0] + reach, user[1] - reach, user[1] + reach)
    axes.imshow(level.T, origin="lower", extent=extent, interpolation="bicubic", **_FIELD_COLOURS)
    for other, position in enumerate(channel.positions):
        if other == k or position[2] * user[2] > 0:
            x, y, _ = position if other == k else position * user[2] / position[2]
            axes.plot(x, y, "o", mfc="white" if other == k else "none", mec="#00e0e0", ms=6)
            offset = (4, 4) if served[other] else (4, -10)
            label: dict[str, Any] = {
                "color": "white",
                "fontsize": "x-small",
                "parse_math": False,
                "path_effects": _OUTLINE,
            }
            axes.annotate(names[other][:16], (x, y), offset, textcoords="offset points", **label)
    axes.set(
        xlim=extent[:2], ylim=extent[2:], xlabel=f"x (m), at z = {user[2]:.3g} m", ylabel="y (m)"
    )
    axes.grid(False)
