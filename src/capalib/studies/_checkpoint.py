"""The finished drops of a long run, kept on disk so that it can be resumed."""

import hashlib
import inspect
import json
import os
import pickle
import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
import scipy

MAX_BYTES = 1_000_000_000
_SET_ASIDE = ".stale.jsonl"


class Checkpoint:
    """Lines of JSON, in files that are named by the ``arguments`` of the run.

    Each run writes a file of its own, so a file never mixes the numbers of two versions of a
    function. Whatever goes wrong here is a warning, and the run goes on.
    """

    def __init__(self, folder: str | os.PathLike, *arguments: Any) -> None:
        self._folder, self._is_open = Path(folder), True
        try:
            self._key = key_of(*arguments)
        except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
            self._key = uuid.uuid4().hex
            self._close(f"its arguments cannot be told from others: {error}")
        self._path = self._folder / f"{self._key}-{uuid.uuid4().hex[:8]}.jsonl"

    def stored(self) -> Iterator[tuple[Path, list[Any]]]:
        """Each earlier run with these arguments, and its entries."""
        for path in sorted(self._folder.glob(f"{self._key}-*.jsonl")):
            entries = []
            with suppress(OSError), path.open("rb") as file:
                for line in file:
                    # A line that a crash cut short is simply computed again.
                    with suppress(ValueError):
                        entries.append(json.loads(line))
            yield path, entries

    def set_aside(self, path: Path, why: str) -> None:
        """The file stays, and is used again if the code ever returns to what it was."""
        if not path.name.endswith(_SET_ASIDE):
            with suppress(OSError):
                path = path.replace(path.with_suffix(_SET_ASIDE))
            warnings.warn(f"{path} is set aside and its drops start afresh: {why}.", stacklevel=1)

    def add(self, entry: Any) -> None:
        try:
            if self._is_open:
                # Another run with these arguments may have finished, and removed the folder.
                self._folder.mkdir(parents=True, exist_ok=True)
                line = f"{json.dumps(entry)}\n".encode()
                with self._path.open("ab") as file:
                    file.write(line)
                    if file.tell() > MAX_BYTES:
                        self._close(f"it has reached the limit of {MAX_BYTES / 1e9:g} GB")
        except OSError as error:
            self._close(error.strerror or str(error))

    def _close(self, why: str) -> None:
        self._is_open = False
        message = f"the run goes on, but cannot be resumed from here on in {self._folder}: {why}."
        warnings.warn(message, stacklevel=1)


def key_of(*arguments: Any) -> str:
    """A digest of the arguments and the versions, which is the same in every process."""
    sha256 = hashlib.sha256()
    pickler = _Describer(SimpleNamespace(write=sha256.update), protocol=4)
    # Without a memo, equal things give equal bytes whether or not they are one object.
    pickler.fast = True
    pickler.dump((_versions(), arguments))
    return sha256.hexdigest()[:32]


@cache
def _versions() -> tuple[Any, ...]:
    # The source itself, because a checkout changes without changing its version number.
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return sys.version, np.__version__, scipy.__version__, sources


class _Describer(pickle.Pickler):
    """Nothing is ever unpickled, so a function may stand as its name and its own source."""

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, set | frozenset):
            return sorted(map(repr, thing))
        if isinstance(thing, FunctionType):
            with suppress(OSError):
                return thing.__qualname__, inspect.getsource(thing)
        return thing.__qualname__ if isinstance(thing, FunctionType | type) else None
