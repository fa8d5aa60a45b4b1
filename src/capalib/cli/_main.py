"""The ``capalib`` command: its parser, its messages and its exit status."""

import argparse
import io
import logging
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from capalib._version import __version__
from capalib.cli import _build, _figure, _solve, _verify
from capalib.cli._flags import with_flags

_COMMANDS = {"solve": _solve, "figure": _figure, "verify": _verify, "build": _build}


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 if the work failed, 2 for bad input, 130 if interrupted."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with _stopping_cleanly(), warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = partial(_show_warning, set())
            options.run(options)
    except (ValueError, ImportError, RuntimeError) as error:
        print(f"capalib: {with_flags(error)}", file=sys.stderr)
        return 1 if isinstance(error, RuntimeError) else 2
    except OSError as error:
        print(f"capalib: {error.filename or 'output'}: {error.strerror or error}.", file=sys.stderr)
        return 2
    except MemoryError:
        print(
            "capalib: out of memory. Try a smaller file, or fewer users or antennas.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        # On the way out, asyncio would log the cell that was cut short, with its traceback.
        logging.disable()
        # The terminal may be gone.
        with suppress(OSError):
            print("capalib: interrupted.", file=sys.stderr)
        return 130
    return 0


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Being terminated, or losing the terminal, cleans up just as Ctrl-C does."""

    def hang_up(kind: int, _: Any) -> None:
        # The shell and the terminal may each send one, and the second would cut the cleaning short.
        signal.signal(kind, signal.SIG_IGN)
        signal.raise_signal(signal.SIGTERM)

    previous = {signal.SIGTERM: signal.signal(signal.SIGTERM, signal.default_int_handler)}
    # Under nohup it is ignored, and stays so.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        previous[signal.SIGHUP] = signal.signal(signal.SIGHUP, hang_up)
    try:
        yield
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if (text := with_flags(message)) not in shown:
        shown.add(text)
        print(f"capalib: warning: {text}", file=sys.stderr)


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

    for name, command in _COMMANDS.items():
        subparser = commands.add_parser(name, help=command.HELP)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser
