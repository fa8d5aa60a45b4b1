"""The finished drops of a long run, kept on disk so that it can be resumed."""

import json
import os
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from capalib.files._destination import blaming, require_writable
from capalib.studies._fingerprint import fingerprint

_KEPT_SECONDS = 30 * 24 * 3600


class Journal:
    """Lines of JSON, in a file that is named by the run's fingerprint and so is its alone."""

    def __init__(self, folder: str | os.PathLike, *identity: Any) -> None:
        self._path = Path(folder, f"{fingerprint(*identity)}.jsonl")
        require_writable(Path(folder), Path(folder))
        self._path.parent.mkdir(parents=True, exist_ok=True)

    def entries(self) -> Iterator[Any]:
        if not self._path.exists():
            return
        with self._path.open("rb") as file:
            for line in file:
                # A line that a crash cut short is simply computed again.
                with suppress(ValueError):
                    yield json.loads(line)

    def add(self, entry: Any) -> None:
        with blaming(self._path), self._path.open("ab", buffering=0) as file:
            # The break comes first, so that it also ends such a line.
            file.write(f"\n{json.dumps(entry)}".encode())


@contextmanager
def resumable(*identity: Any) -> Iterator[Path | None]:
    """A folder in the user's cache for a command's journals, which lasts until it succeeds."""
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
        folder = cache / "capalib" / "unfinished" / fingerprint(*identity)
        folder.mkdir(parents=True, exist_ok=True)
        require_writable(folder, folder)
        folder.touch()
    except (OSError, RuntimeError, ValueError) as error:
        message = f"this run cannot be resumed ({error}). Set XDG_CACHE_HOME to a writable folder."
        warnings.warn(message, stacklevel=1)
        folder = None
    if folder is None:
        yield None
        return

    _forget_old_runs(folder.parent)
    if any(folder.iterdir()):
        print("capalib: resuming an unfinished run with the same input.", file=sys.stderr)
    try:
        yield folder
    except BaseException:
        with suppress(OSError):
            if not any(folder.iterdir()):
                folder.rmdir()
            else:
                print(
                    "capalib: finished drops are kept; the same command resumes.", file=sys.stderr
                )
        raise
    shutil.rmtree(folder, ignore_errors=True)


def _forget_old_runs(folder: Path) -> None:
    for run in folder.iterdir():
        with suppress(OSError):
            latest = max(path.stat().st_mtime for path in (run, *run.iterdir()))
            if latest < time.time() - _KEPT_SECONDS:
                shutil.rmtree(run)
