"""The user's cache, in which a command keeps its checkpoints until it succeeds."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from capalib.studies._checkpoint import MAX_BYTES, key_of

_KEPT_SECONDS = 30 * 24 * 3600


@contextmanager
def resumable(is_wanted: bool, *arguments: Any) -> Iterator[Path | None]:
    """The folder for the checkpoints of a command with these arguments, if it is to have one."""
    if not is_wanted:
        yield None
        return
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(cache, "capalib", "unfinished", key_of(*arguments)).absolute()
    with suppress(OSError):
        _forget_other_runs(folder)
    try:
        yield folder
    except BaseException:
        with suppress(OSError):
            if any(folder.iterdir()):
                print(
                    "capalib: finished drops are kept; the same command resumes.", file=sys.stderr
                )
        raise
    shutil.rmtree(folder, ignore_errors=True)


def _forget_other_runs(own: Path) -> None:
    """The newest stay, up to the limits of size and age."""
    others = (run for run in own.parent.iterdir() if run != own)
    files = {run: [path.stat() for path in (run, *run.glob("*"))] for run in others}
    latest = {run: max(file.st_mtime for file in files[run]) for run in files}
    size = 0
    for run in sorted(latest, key=latest.__getitem__, reverse=True):
        size += sum(file.st_size for file in files[run])
        if size > MAX_BYTES or latest[run] < time.time() - _KEPT_SECONDS:
            shutil.rmtree(run, ignore_errors=True)
