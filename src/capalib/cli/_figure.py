"""``capalib figure``: rerun one figure with other parameters."""

import argparse
import re
import sys
from functools import partial
from pathlib import Path

from capalib._extras import BOOK_MODULES, require
from capalib.cli import _units
from capalib.cli._cache import resumable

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
        help="set a parameter, in SI units or as in 28GHz; overrides the file",
    )
    parser.add_argument(
        "-f", "--parameters-file", type=Path, metavar="YAML", help="parameters, or a run's record"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("figures"), metavar="DIR", help="default: %(default)s"
    )
    parser.add_argument("--no-cache", action="store_true", help="keep no drops to resume from")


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
    typed = dict(options.parameter)
    if re.search("hz *$", text := typed.get("frequency", ""), re.IGNORECASE):
        typed["frequency"] = _units.frequency("frequency", text)
        print(f"frequency, in Hz: {_units.echo(typed['frequency'], text)}", file=sys.stderr)
    given = (read_parameters(file, options.name) if file else {}) | typed
    cache = partial(resumable, not options.no_cache)
    print(*rerun(options.name, given, options.out, cache), sep="\n")
