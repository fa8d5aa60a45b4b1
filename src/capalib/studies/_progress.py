"""A progress bar over drops: tqdm's if that is installed, and otherwise a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec


@contextmanager
def progress_bar(total: int, done: int, shown: bool) -> Iterator[Callable[[int], object]]:
    if find_spec("tqdm"):
        from tqdm import tqdm

        # A log file needs fewer lines than a terminal or a notebook.
        is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
        options = {"initial": done, "mininterval": 0.1 if is_live else 10, "disable": not shown}
        with tqdm(total=total, unit="drop", **options) as bar:
            yield bar.update
        return

    last = time.monotonic()

    def advance(more: int) -> None:
        nonlocal done, last
        done += more
        if shown and (done == total or time.monotonic() > last + 5):
            last = time.monotonic()
            print(f"{done}/{total} drops", file=sys.stderr, flush=True)

    yield advance
