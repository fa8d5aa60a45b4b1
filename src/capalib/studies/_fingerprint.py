"""A digest of everything that a run's numbers depend on, the same in every process."""

import hashlib
import io
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import scipy

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = (sysconfig.get_path("stdlib"), str(_PACKAGE))


def fingerprint(*things: Any) -> str:
    """Of these things, and of the versions. A function counts with its code and what it reads."""
    digest = _Digest()
    try:
        _Describer(digest).dump((_versions(), things))
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError, ValueError) as error:
        raise ValueError(
            f"This run cannot have a checkpoint, because it could not be told from another: {error}"
        ) from None
    return digest.sha256.hexdigest()[:32]


@cache
def _versions() -> tuple[Any, ...]:
    # The source itself, because a checkout changes without changing its version number.
    sources = [path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))]
    return sys.version, np.__version__, scipy.__version__, sources


class _Digest(io.RawIOBase):
    def __init__(self) -> None:
        self.sha256 = hashlib.sha256()

    def write(self, data: Any) -> int:
        self.sha256.update(data)
        return 0


class _Describer(pickle.Pickler):
    """Pickle names a function, and so would miss an edit. Nothing is ever unpickled."""

    def __init__(self, file: Any) -> None:
        super().__init__(file, protocol=4)
        # Without a memo, equal things give equal bytes whether or not they are one object.
        self.fast = True
        self._seen: set[Any] = set()

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, set | frozenset):
            return sorted(map(repr, thing))
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names
        if isinstance(thing, ModuleType):
            return thing.__name__, _version_of(thing.__name__)
        if not isinstance(thing, FunctionType | type):
            # A cached function, say, which would be pickled by its name.
            return (
                [thing.__wrapped__] if callable(thing) and hasattr(thing, "__wrapped__") else None
            )
        if _is_installed(thing.__module__) and "<locals>" not in thing.__qualname__:
            return thing.__module__, thing.__qualname__, _version_of(thing.__module__)
        if thing in self._seen:
            return thing.__qualname__
        self._seen.add(thing)
        return list(_class_parts(thing) if isinstance(thing, type) else _function_parts(thing))


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield function.__code__, function.__defaults__, function.__kwdefaults__
    reads = [cell.cell_contents for cell in function.__closure__ or ()]
    names = sorted(set(_names_in(function.__code__)))
    reads += [function.__globals__[name] for name in names if name in function.__globals__]
    yield reads
    # As in `settings.TOL`, from a module of the caller's own.
    for module in reads:
        if isinstance(module, ModuleType) and not _is_installed(module.__name__):
            yield [vars(module)[name] for name in names if name in vars(module)]


def _class_parts(kind: type) -> Iterator[Any]:
    yield kind.__qualname__, kind.__bases__
    for name, value in vars(kind).items():
        value = getattr(value, "fget", getattr(value, "__func__", value))
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc")):
            yield name, value


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_installed(module: str | None) -> bool:
    if module == "__main__" or module not in sys.modules:
        return False
    file = getattr(sys.modules[module], "__file__", None)
    return file is None or file.startswith(_LIBRARIES) or "-packages" in file


def _version_of(module: str) -> str:
    return str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))
