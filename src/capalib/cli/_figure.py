"""``capalib figure``: rerun one figure with other parameters."""

import argparse
from pathlib import Path

from capalib._extras import BOOK_MODULES, require

HELP = "recompute a figure with your own parameters"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="the figure; see --list")
    parser.add_argument("--list", action="store_true", help="show the figures and their parameters")
    parser.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, in SI units; overrides the file",
    )
    parser.add_argument(
        "-f", "--parameters-file", type=Path, metavar="YAML", help="parameters, or a run's record"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("figures"), metavar="DIR", help="default: %(default)s"
    )


def run(options: argparse.Namespace) -> None:
    require("capalib figure", *BOOK_MODULES)
    from capalib.publishing._rerun import listing, rerun
    from capalib.publishing._run_record import read_parameters

    if options.list:
        print(listing())
        return
    if not options.name:
        raise ValueError("Name a figure. `capalib figure --list` shows them.")
    file = options.parameters_file
    given = (read_parameters(file, options.name) if file else {}) | dict(options.parameter)
    print(*rerun(options.name, given, options.out), sep="\n")
