"""Run one function over many drops: on all cores, with a progress bar, and resumably."""

import os
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any

from capalib._arguments import whole
from capalib._extras import require
from capalib.studies._journal import Journal
from capalib.studies._worker import Batch, Caught, run_batch

_DROPS_PER_TASK = 10
# So that a short run of slow drops still fills the cores, and loses little when stopped.
_FEWEST_TASKS = 20


class Runner:
    """``what`` names the run in its warnings, and ``describe`` one of its drops in an error."""

    def __init__(
        self,
        what: str,
        describe: Callable[[int], str],
        workers: int | None,
        progress: bool,
        journal: Journal | None,
    ) -> None:
        self._workers = None if workers is None else whole("workers", workers)
        if self._workers not in (None, 1):
            require("workers above 1", "joblib")
        self._what, self._describe = what, describe
        self._progress, self._journal = progress, journal
        self._warned = Counter[type[Warning]]()
        self._examples: dict[type[Warning], str] = {}

    def run(
        self,
        work: Callable[[Any], Any],
        item_at: Callable[[int], Any],
        count: int,
        keep: Callable[[int, Any], None],
    ) -> None:
        """Call ``keep(place, work(item_at(place)))`` for each place. JSON must hold the results."""
        waiting = dict.fromkeys(range(count))

        def finish(place: int, result: Any, caught: Caught) -> None:
            keep(place, result)
            del waiting[place]
            self._warned.update(category for category, _ in caught)
            self._examples = dict(caught) | self._examples

        for entry in self._journal.entries() if self._journal else ():
            for place, result, caught in (drop for drop in entry if drop[0] in waiting):
                finish(place, result, [(_category(*kind), text) for *kind, text in caught])

        size = max(1, min(_DROPS_PER_TASK, count // _FEWEST_TASKS))
        items = ((place, item_at(place)) for place in list(waiting))
        tasks = iter(lambda: list(islice(items, size)), [])
        with (
            _progress_bar(count, count - len(waiting), self._progress) as advance,
            closing(self._batches(work, tasks)) as batches,
        ):
            for finished, failure in batches:
                for drop in finished:
                    finish(*drop)
                self._record(finished)
                advance(len(finished))
                if failure:
                    raise _located(failure[1], self._describe(failure[0]))
        for category, times in self._warned.items():
            message = f"{times} in this {self._what}, such as: {self._examples[category]}"
            warnings.warn(message, category, stacklevel=4)

    def _batches(self, work: Callable[[Any], Any], tasks: Iterable[list]) -> Any:
        if self._workers == 1 or not find_spec("joblib"):
            yield from (run_batch(work, task, os.getpid()) for task in tasks)
            return
        from joblib import Parallel, delayed
        from joblib.parallel import get_active_backend

        jobs = self._workers or get_active_backend()[1] or -1
        calls = (delayed(run_batch)(work, task, os.getpid()) for task in tasks)
        results: Iterator[Batch] = Parallel(jobs, return_as="generator", batch_size=1)(calls)
        try:
            # Not `yield from`, which would close the results before their warning is silenced.
            for batch in results:  # noqa: UP028
                yield batch
        finally:
            with warnings.catch_warnings(action="ignore"):
                results.close()  # type: ignore[attr-defined]

    def _record(self, finished: list[tuple[int, Any, Caught]]) -> None:
        if self._journal and finished:
            self._journal.add(
                [(place, result, _named(caught)) for place, result, caught in finished]
            )


def _named(caught: Caught) -> list[tuple[str, str, str]]:
    return [(category.__module__, category.__name__, text) for category, text in caught]


def _category(module: str, name: str) -> type[Warning]:
    category = getattr(sys.modules.get(module), name, None)
    is_warning = isinstance(category, type) and issubclass(category, Warning)
    return category if is_warning else UserWarning  # type: ignore[return-value]


def _located(error: Exception, place: str) -> Exception:
    """The same error, so that callers still catch it by its type, saying where it arose."""
    if error.args in ((), (str(error),)):
        error.args = (f"{error} (in {place})".strip(),)
    else:
        error.add_note(f"In {place}.")
    return error


@contextmanager
def _progress_bar(total: int, done: int, shown: bool) -> Iterator[Callable[[int], object]]:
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
