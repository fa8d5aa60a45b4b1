"""``capalib solve``: from a file to a certified design, printed, saved and drawn."""

import argparse
import json
import sys
import warnings
from pathlib import Path

import numpy as np

from capalib._arguments import limit, linear, positive
from capalib._extras import require
from capalib.cli._report import report
from capalib.files._matrix import read_channel
from capalib.files._pictures import PICTURE_SUFFIXES, require_picture_destination, write_picture
from capalib.files._results import require_result_destination, write_result
from capalib.files._users import read_users
from capalib.physics._scenario import Scenario
from capalib.studies._case import ApertureCase, Case, from_matrix, from_positions
from capalib.studies._compare import METHODS
from capalib.studies._solution import UTILITIES, Solution, solve

HELP = "find the optimum for your users or channel"
# Compared by identity: the same path, typed by the user, is a picture that they named.
_DEFAULT_PLOT = Path("beams.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("users", nargs="?", type=Path, help="a table of x, y, z in metres, [weight], [name]")
    add("--channel", type=Path, metavar="FILE", help="a matrix instead, antennas by users")
    add("--name", help="the variable, if that file holds several")
    add("--transpose", action="store_true", help="the matrix is users by antennas")
    add("--encoding", help="of a text file, such as gbk; detected by default")
    add("--decimal", metavar="MARK", help="'.' or ','; detected by default")

    add = parser.add_argument_group(
        "scenario, in linear SI units (default: the paper's)"
    ).add_argument
    add("--area", type=float, help=f"of the square aperture, m^2 ({Scenario.area})")
    add("--frequency", type=float, help=f"Hz ({Scenario.frequency:g})")
    add("--power", type=float, help=f"A^2 ({Scenario.power}); required with --channel")
    add("--noise", type=float, help=f"V^2/m^2 ({Scenario.noise}); required with --channel")

    add = parser.add_argument_group("search").add_argument
    add("--method", choices=METHODS, default="optimal", help="default: %(default)s")
    add("--utility", choices=UTILITIES, default="sum-rate", help="default: %(default)s")
    add("--tol", type=float, default=1e-2, help="the gap to certify, bit/s/Hz (%(default)s)")
    add("--time-limit", type=float, default=60, metavar="SECONDS", help="default: %(default)s")
    add("--progress", action="store_true", help="show the bounds while searching")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--out", type=Path, metavar="FILE", help="save the result as .npz or .mat")
    add(
        "--plot",
        type=Path,
        nargs="?",
        const=_DEFAULT_PLOT,
        metavar="FILE",
        help="draw the currents and fields, as .png, .pdf or .svg (%(const)s)",
    )


def run(options: argparse.Namespace) -> None:
    has_input = options.users or options.channel
    if options.plot and not has_input and options.plot.suffix.lower() not in PICTURE_SUFFIXES:
        # In `solve --plot users.csv`, the optional file name swallowed the input.
        options.users, options.plot = options.plot, _DEFAULT_PLOT
    _check(options)
    case, description = _read_matrix(options) if options.channel else _read_positions(options)
    # Said before the search, which can be long. With --json, standard output is the object alone.
    print(description, file=sys.stderr if options.json else sys.stdout, flush=True)
    search = {name: getattr(options, name) for name in ("tol", "time_limit", "progress")}
    solution = solve(case, options.method, options.utility, **search)
    summary = solution.summary() | {"input": description}
    if options.json:
        values = {name: design and design.value for name, design in solution.designs.items()}
        print(json.dumps(summary | {"methods": values}, default=np.ndarray.tolist))
    else:
        print(report(solution))
    if options.out:
        write_result(options.out, summary | solution.matrices())
    if options.plot:
        _plot(solution, options.plot)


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
        require_picture_destination(options.plot, named=options.plot is not _DEFAULT_PLOT)


def _read_positions(options: argparse.Namespace) -> tuple[Case, str]:
    changes = {name: getattr(options, name) for name in ("area", "frequency", "power", "noise")}
    scenario = Scenario(**{name: value for name, value in changes.items() if value is not None})
    users = read_users(options.users, encoding=options.encoding, decimal=options.decimal)
    description = (
        f"{_count(len(users.names), 'user')}, a square aperture of {scenario.area:g} m^2 at "
        f"{scenario.frequency / 1e9:g} GHz, power {scenario.power:g} A^2, "
        f"noise {scenario.noise:g} V^2/m^2."
    )
    return from_positions(users, scenario), description


def _read_matrix(options: argparse.Namespace) -> tuple[Case, str]:
    power, noise = linear("--power", options.power), linear("--noise", options.noise)
    text = {"encoding": options.encoding, "decimal": options.decimal}
    H = read_channel(options.channel, options.name, transpose=options.transpose, **text)
    antennas, users = H.shape
    description = (
        f"H is {antennas} x {users}: {_count(antennas, 'antenna')} by {_count(users, 'user')}"
        f"{' (if not, use --transpose)' * (users > antennas and not options.transpose)}. "
        f"User k receives H(:,k)' * w. Power {power:g}, noise {noise:g}."
    )
    return from_matrix(H, power, noise), description


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _plot(solution: Solution, path: Path) -> None:
    from matplotlib.figure import Figure

    from capalib.companion import plots

    case = solution.case
    assert isinstance(case, ApertureCase)
    plots.use_style()
    figure = Figure()
    plots.beams(figure, solution.design, case.channel, case.aperture, names=case.names)
    with warnings.catch_warnings(record=True) as caught:
        write_picture(path, figure, named=path is not _DEFAULT_PLOT)
    # Matplotlib warns for every letter that its font lacks, every time that it is drawn.
    lacking = "the plot's font lacks some letters of the names, which show as boxes."
    messages = (str(warning.message) for warning in caught)
    for message in dict.fromkeys(lacking if "Glyph" in text else text for text in messages):
        warnings.warn(message, stacklevel=1)
