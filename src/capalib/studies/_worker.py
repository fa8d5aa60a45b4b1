"""What runs in a worker: a few drops on one BLAS thread, with their warnings and any error."""

import copy
import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

Caught = list[tuple[type[Warning], str]]


class Batch(NamedTuple):
    # For each drop that finished: its place in the run, its result and its warnings.
    finished: list[tuple[int, Any, Caught]]
    # The place and the error of the drop that did not.
    failure: tuple[int, Exception] | None


def run_batch(work: Callable[[Any], Any], items: list[tuple[int, Any]], parent: int) -> Batch:
    """An error is returned, not raised, so that the drops before it are not lost with it."""
    is_elsewhere = os.getpid() != parent
    if is_elsewhere and threading.current_thread() is threading.main_thread():
        # Ctrl-C reaches every process. The parent stops its workers, without their tracebacks.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    finished = []
    with _SETTINGS.held():
        for place, item in items:
            try:
                with _SETTINGS.catching() as caught:
                    finished.append((place, work(item), caught))
            except Exception as error:
                return Batch(finished, (place, _for_the_parent(error) if is_elsewhere else error))
    return Batch(finished, None)


def _for_the_parent(error: Exception) -> Exception:
    """On the way an error loses its traceback, and must be made anew from its arguments."""
    origin = "".join(traceback.format_exception(error))
    try:
        copy.copy(error)
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{origin}")
    return error


class _ProcessSettings:
    """Warning filters and BLAS threads belong to a process, which several workers may share.

    So the first worker in changes them, the last one out restores them, and each thread catches
    its own warnings.
    """

    def __init__(self) -> None:
        self._lock, self._thread = threading.Lock(), threading.local()
        self._workers, self._undo = 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._workers:
                self._change()
            self._workers += 1
        try:
            yield
        finally:
            with self._lock:
                self._workers -= 1
                if not self._workers:
                    self._undo.close()

    @contextmanager
    def catching(self) -> Iterator[Caught]:
        outer, self._thread.caught = getattr(self._thread, "caught", None), []
        try:
            yield self._thread.caught
        finally:
            self._thread.caught = outer

    def _change(self) -> None:
        if find_spec("threadpoolctl"):
            from threadpoolctl import threadpool_limits

            self._undo.enter_context(threadpool_limits(1))
        self._undo.enter_context(warnings.catch_warnings(action="always"))
        show = warnings.showwarning

        def catch(
            message: Warning | str, category: type[Warning], *place: Any, **more: Any
        ) -> None:
            if (caught := getattr(self._thread, "caught", None)) is None:
                show(message, category, *place, **more)
            else:
                caught.append((category, str(message)))

        warnings.showwarning = catch


_SETTINGS = _ProcessSettings()
