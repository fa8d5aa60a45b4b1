"""``capalib solve``: from a file to a certified design, printed, saved and drawn."""

import argparse
import json
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from capalib._arguments import Array, limit, linear, positive
from capalib._errors import ConvergenceWarning, SingularError
from capalib.companion._extras import require
from capalib.companion.files._matrix import read_channel
from capalib.companion.files._pictures import (
    PICTURE_SUFFIXES,
    require_picture_destination,
    write_picture,
)
from capalib.companion.files._results import require_result_destination, write_result
from capalib.companion.files._users import read_users
from capalib.physics._aperture import Aperture
from capalib.physics._channel import LineOfSight
from capalib.physics._correlation import converged, correlation
from capalib.physics._scenario import Scenario
from capalib.solvers._bcd import bcd
from capalib.solvers._design import Design
from capalib.solvers._heuristics import mmse, mrt, zf
from capalib.solvers._optimal import optimal
from capalib.solvers._polyblock import polyblock
from capalib.solvers._score import gram_of
from capalib.solvers._utilities import GeometricMean, MaxMin, SumRate, Utility

METHODS = ("optimal", "polyblock", "bcd", "greedy-mmse", "mmse", "zf", "mrt")
UTILITIES = ("sum-rate", "geometric-mean", "max-min")
# Compared by identity: the same path, typed by the user, is a picture that they named.
DEFAULT_PLOT = Path("beams.png")
# Beyond this the iterative baselines would outlast the search that they are compared with.
_MOST_USERS_FOR_BASELINES = 32


@dataclass
class _Input:
    description: str
    Q: Array
    weights: Array
    names: list[str]
    power: float
    noise: float
    H: Array | None = None
    geometry: tuple[LineOfSight, Aperture] | None = None


def solve(options: argparse.Namespace) -> None:
    has_input = options.users or options.channel
    if options.plot and not has_input and options.plot.suffix.lower() not in PICTURE_SUFFIXES:
        # In `solve --plot users.csv`, the optional file name swallowed the input.
        options.users, options.plot = options.plot, DEFAULT_PLOT
    _check(options)
    given = _from_matrix(options) if options.channel else _from_positions(options)
    # Said before the search, which can be long. With --json, standard output is the object alone.
    print(given.description, file=sys.stderr if options.json else sys.stdout, flush=True)
    designs = _designs(given, options)
    design, bound = designs[options.method], designs["optimal"].upper_bound
    assert design is not None and bound is not None
    result = {
        "method": options.method,
        "utility": options.utility,
        "value": design.value,
        "upper_bound": bound,
        "converged": design.converged,
        "bound_converged": designs["optimal"].converged,
        "reason": design.reason,
        "sinr": design.sinr,
        "rates": design.rates,
        "power": design.power,
        "user_powers": design.user_powers,
        "noise": given.noise,
        "weights": given.weights,
        "names": given.names,
        "input": given.description,
    }
    if options.json:
        compared = {name: other and other.value for name, other in designs.items()}
        print(json.dumps(result | {"methods": compared}, default=np.ndarray.tolist))
    else:
        print(_report(given, options, designs, bound))
    if options.out:
        write_result(options.out, result | _beamformer(given, design))
    if options.plot:
        _plot(given, design, options.plot)


def _check(options: argparse.Namespace) -> None:
    """Refuse whatever can be refused before the search."""
    if bool(options.users) == bool(options.channel):
        raise ValueError("Give a file of positions, or --channel and a matrix, but not both.")
    foreign = ("area", "frequency", "plot") if options.channel else ("name", "transpose")
    for flag in (flag for flag in foreign if getattr(options, flag) not in (None, False)):
        kind = "positions" if options.channel else "--channel"
        raise ValueError(f"--{flag} applies only to {kind}. Leave it out.")
    if options.channel and None in (options.power, options.noise):
        raise ValueError("--channel needs --power and --noise, because H's units are your own.")
    positive("--tol", options.tol)
    limit("--time-limit", options.time_limit)
    for path in filter(None, (options.out, options.plot)):
        if path.exists() and path.samefile(options.users or options.channel):
            raise ValueError(f"{path} is the input, so it is left as it is. Choose another name.")
    if options.out:
        require_result_destination(options.out)
    if options.plot:
        require("--plot", "matplotlib")
        require_picture_destination(options.plot, named=options.plot is not DEFAULT_PLOT)


def _from_positions(options: argparse.Namespace) -> _Input:
    changes = {name: getattr(options, name) for name in ("area", "frequency", "power", "noise")}
    scenario = Scenario(**{name: value for name, value in changes.items() if value is not None})
    users = read_users(options.users, encoding=options.encoding, decimal=options.decimal)
    geometry = LineOfSight(users.positions, scenario.frequency), scenario.aperture
    description = (
        f"{_count(len(users.names), 'user')}, a square aperture of {scenario.area:g} m^2 at "
        f"{scenario.frequency / 1e9:g} GHz, power {scenario.power:g} A^2, "
        f"noise {scenario.noise:g} V^2/m^2."
    )
    budget = scenario.power, scenario.noise
    return _Input(description, correlation(*geometry), *users[1:], *budget, geometry=geometry)


def _from_matrix(options: argparse.Namespace) -> _Input:
    power, noise = linear("--power", options.power), linear("--noise", options.noise)
    text = {"encoding": options.encoding, "decimal": options.decimal}
    H = read_channel(options.channel, options.name, transpose=options.transpose, **text)
    antennas, users = H.shape
    description = (
        f"H is {antennas} x {users}: {_count(antennas, 'antenna')} by {_count(users, 'user')}"
        f"{' (if not, use --transpose)' * (users > antennas and not options.transpose)}. "
        f"User k receives H(:,k)' * w. Power {power:g}, noise {noise:g}."
    )
    names = [str(k + 1) for k in range(users)]
    return _Input(description, gram_of(H), np.ones(users), names, power, noise, H=H)


def _designs(given: _Input, options: argparse.Namespace) -> dict[str, Any]:
    """The chosen method and those that it is set beside. None where ZF does not exist."""
    problem = {"Q": given.Q, "power": given.power, "noise": given.noise}
    problem["utility"] = _utility(options.utility, given.weights)
    search = {"tol": options.tol, "time_limit": options.time_limit}
    calls: dict[str, tuple[Callable, dict]] = {
        "optimal": (optimal, search | {"progress": options.progress}),
        "polyblock": (polyblock, search),
        "bcd": (bcd, {"tol": options.tol}),
        "greedy-mmse": (mmse, {"greedy": True}),
        "mmse": (mmse, {}),
        "zf": (zf, {}),
        "mrt": (mrt, {}),
    }
    shown = {options.method, "optimal", "mmse", "zf", "mrt"}
    if options.utility == "sum-rate" and len(given.Q) <= _MOST_USERS_FOR_BASELINES:
        shown |= {"bcd", "greedy-mmse"}
    designs = dict.fromkeys(name for name in METHODS if name in shown)
    # The chosen one first: if it is refused, nothing else needs to run.
    for name in sorted(designs, key=lambda name: name != options.method):
        method, settings = calls[name]
        try:
            with warnings.catch_warnings():
                if name not in ("optimal", options.method):
                    warnings.simplefilter("ignore", ConvergenceWarning)
                designs[name] = method(**problem, **settings)
        except SingularError:
            if name == options.method:
                raise
    return designs


def _utility(name: str, weights: Array) -> Utility:
    if name != "max-min":
        return (SumRate if name == "sum-rate" else GeometricMean)(weights)
    if np.ptp(weights) > 0:
        warnings.warn("max-min treats all users alike, so the weights are ignored.", stacklevel=1)
    return MaxMin()


def _report(given: _Input, options: argparse.Namespace, designs: dict, bound: float) -> str:
    design = designs[options.method]
    users: dict[str, Any] = {"user": given.names}
    if given.geometry:
        for axis, values in zip("xyz", given.geometry[0].positions.T):
            users[f"{axis} (m)"] = [f"{value:g}" for value in values]
        users["weight"] = [f"{weight:g}" for weight in given.weights]
    users["SINR (dB)"] = [f"{10 * np.log10(sinr):.2f}" if sinr else "off" for sinr in design.sinr]
    users["rate (bit/s/Hz)"] = [f"{rate:.4f}" for rate in design.rates]
    users["power"] = [f"{power:.4g}" for power in design.user_powers]
    found = designs.values()
    methods = {
        "method": list(designs),
        options.utility: [f"{d.value:.4f}" if d else "-" for d in found],
        "gap to bound": [f"{max(bound - d.value, 0):.4f}" if d else "-" for d in found],
        "": ["Q is singular" if not d else "" if d.converged else "not converged" for d in found],
    }
    verdict = f"No beamformer exceeds {np.ceil(bound * 1e4) / 1e4:.4f} bit/s/Hz."
    return f"\nThe {options.method} design:\n{_aligned(users)}\n\n{_aligned(methods)}\n\n{verdict}"


def _aligned(columns: dict[str, list[str]]) -> str:
    cells = [[title, *values] for title, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in zip(*cells)
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _beamformer(given: _Input, design: Design) -> dict[str, Any]:
    fields: dict[str, Any] = {"Q": given.Q, "coefficients": design.coefficients}
    if given.geometry is None:
        return fields | {"beamformer": given.H @ design.coefficients}
    channel, aperture = given.geometry
    points, areas = aperture.quadrature(converged(channel, aperture)[0])
    return fields | {
        "beamformer": design.beamformer(channel)(points),
        "points": points,
        "point_areas": areas,
        "positions": channel.positions,
        "area": aperture.area,
        "frequency": channel.frequency,
    }


def _plot(given: _Input, design: Design, path: Path) -> None:
    from matplotlib.figure import Figure

    from capalib.companion import plots

    assert given.geometry is not None
    plots.use_style()
    figure = Figure()
    plots.beams(figure, design, *given.geometry, names=given.names)
    with warnings.catch_warnings(record=True) as caught:
        write_picture(path, figure, named=path is not DEFAULT_PLOT)
    # Matplotlib warns for every letter that its font lacks, every time that it is drawn.
    lacking = "the plot's font lacks some letters of the names, which show as boxes."
    messages = (str(warning.message) for warning in caught)
    for message in dict.fromkeys(lacking if "Glyph" in text else text for text in messages):
        warnings.warn(message, stacklevel=1)
