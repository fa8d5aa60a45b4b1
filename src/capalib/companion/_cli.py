"""The ``capalib`` command."""

import argparse
import io
import logging
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from capalib import __version__
from capalib.companion._extras import BOOK_MODULES, require
from capalib.companion._solve import DEFAULT_PLOT, METHODS, UTILITIES, solve
from capalib.physics._scenario import Scenario


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 if the work failed, 2 for bad input, 130 if interrupted."""
    options = _parser().parse_args(arguments)
    # Being terminated should clean up just as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = _show_warning
            options.run(options)
    except (ValueError, ImportError, RuntimeError) as error:
        print(f"capalib: {error}", file=sys.stderr)
        return 1 if isinstance(error, RuntimeError) else 2
    except OSError as error:
        print(f"capalib: {error.filename or 'output'}: {error.strerror or error}.", file=sys.stderr)
        return 2
    except MemoryError:
        print("capalib: out of memory. Try fewer users or antennas.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        # On the way out, asyncio would log the cell that was cut short, with its traceback.
        logging.disable()
        print("capalib: interrupted.", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"capalib: warning: {message}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise -1e-3 is taken for a flag, and never reaches the check that explains it.
        self._negative_number_matcher = re.compile(r"-\.?\d")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="capalib", description="Optimal multi-user beamforming for continuous apertures."
    )
    parser.add_argument("--version", action="version", version=f"capalib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    _add_solve(commands.add_parser("solve", help="find the optimum for your users or channel"))
    _add_figure(commands.add_parser("figure", help="recompute a figure with your own parameters"))

    verify = commands.add_parser("verify", help="run the derivations and print their ledger")
    verify.add_argument("--figures", action="store_true", help="assess Section VI too (minutes)")
    verify.set_defaults(run=_verify)

    build = commands.add_parser("build", help="run every chapter and build the website")
    build.add_argument(
        "--out", type=Path, default=Path("site"), metavar="DIR", help="default: %(default)s"
    )
    build.set_defaults(run=_build)
    return parser


def _add_solve(parser: argparse.ArgumentParser) -> None:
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
        const=DEFAULT_PLOT,
        metavar="FILE",
        help="draw the currents and fields, as .png, .pdf or .svg (%(const)s)",
    )
    parser.set_defaults(run=solve)


def _add_figure(figure: argparse.ArgumentParser) -> None:
    figure.add_argument("name", nargs="?", help="the figure; see --list")
    figure.add_argument("--list", action="store_true", help="show the figures and their parameters")
    figure.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, in SI units; overrides the file",
    )
    figure.add_argument(
        "-f", "--parameters-file", type=Path, metavar="YAML", help="parameters, or a run's record"
    )
    figure.add_argument(
        "--out", type=Path, default=Path("figures"), metavar="DIR", help="default: %(default)s"
    )
    figure.set_defaults(run=_figure)


def _verify(options: argparse.Namespace) -> None:
    require("capalib verify", *BOOK_MODULES)
    from capalib.companion._site import verify

    verify(options.figures)


def _build(options: argparse.Namespace) -> None:
    require("capalib build", *BOOK_MODULES)
    from capalib.companion._site import build

    build(options.out)
    print(f"Open {options.out / 'index.html'}")


def _figure(options: argparse.Namespace) -> None:
    require("capalib figure", *BOOK_MODULES)
    from capalib.companion._rerun import listing, rerun
    from capalib.companion._run_record import read_parameters

    if options.list:
        print(listing())
        return
    if not options.name:
        raise ValueError("Name a figure. `capalib figure --list` shows them.")
    file = options.parameters_file
    given = (read_parameters(file, options.name) if file else {}) | dict(options.parameter)
    print(*rerun(options.name, given, options.out), sep="\n")
