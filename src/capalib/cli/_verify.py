"""``capalib verify``: run the chapters, and print their ledger."""

import argparse

from capalib._extras import BOOK_MODULES, require

HELP = "run the derivations and print their ledger"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--figures", action="store_true", help="assess Section VI too (minutes)")


def run(options: argparse.Namespace) -> None:
    require("capalib verify", *BOOK_MODULES)
    from capalib.publishing._site import verify

    verify(options.figures)
