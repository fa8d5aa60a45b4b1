"""``capalib build``: run the chapters, and make the website."""

import argparse
from pathlib import Path

from capalib._extras import BOOK_MODULES, require

HELP = "run every chapter and build the website"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("site"), metavar="DIR", help="default: %(default)s"
    )


def run(options: argparse.Namespace) -> None:
    require("capalib build", *BOOK_MODULES)
    from capalib.publishing._site import build

    build(options.out)
    print(f"Open {options.out / 'index.html'}")
