"""A digest of everything that a run's numbers depend on, the same in every process."""

import dis
import hashlib
import importlib
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import scipy

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = (sysconfig.get_path("stdlib"), str(_PACKAGE), "<frozen")
_CANNOT_PICKLE = (pickle.PicklingError, TypeError, AttributeError, RecursionError, ValueError)


def fingerprint(*things: Any) -> str:
    """Of these things, and of the versions. A function counts with its code and what it reads."""
    try:
        return _digest((_versions(), things), {})[:32]
    except _CANNOT_PICKLE as error:
        raise ValueError(
            f"This run cannot have a checkpoint, because it could not be told from another: {error}"
        ) from None


@cache
def _versions() -> tuple[Any, ...]:
    # The source itself, because a checkout changes without changing its version number.
    sources = [path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))]
    return sys.version, np.__version__, scipy.__version__, sources


def _digest(thing: Any, seen: dict[Any, int]) -> str:
    sha256 = hashlib.sha256()
    _Describer(SimpleNamespace(write=sha256.update), seen).dump(thing)
    return sha256.hexdigest()


class _Describer(pickle.Pickler):
    """Pickle only names code, and so would miss an edit. Nothing is ever unpickled."""

    def __init__(self, file: Any, seen: dict[Any, int]) -> None:
        super().__init__(file, protocol=4)
        # Without a memo, equal things give equal bytes whether or not they are one object.
        self.fast = True
        self._seen = seen

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, set | frozenset):
            return sorted(map(repr, thing))
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names
        if not isinstance(thing, FunctionType | type | ModuleType):
            is_cached = callable(thing) and hasattr(thing, "cache_info")
            return [thing.__wrapped__] if is_cached else None
        if name := _library_name(thing):
            return name
        if thing in self._seen:
            return self._seen[thing]
        self._seen[thing] = len(self._seen)
        parts = self._function if isinstance(thing, FunctionType) else self._namespace
        return list(parts(thing))

    def _function(self, function: Any) -> Iterator[Any]:
        code = function.__code__
        yield code, function.__defaults__, function.__kwdefaults__, vars(function)
        reads = dict(zip(code.co_freevars, (c.cell_contents for c in function.__closure__ or ())))
        for step in _instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                reads[f"global {step.argval}"] = function.__globals__[step.argval]
            elif step.opname == "IMPORT_NAME":
                with suppress(ImportError, ValueError):
                    reads[f"module {step.argval}"] = importlib.import_module(step.argval)
        for name, value in reads.items():
            try:
                yield _digest(value, self._seen)
            except _CANNOT_PICKLE as error:
                raise ValueError(f"{code.co_name} uses {name}: {error}") from None

    def _namespace(self, owner: Any) -> Iterator[Any]:
        """All that a class or a module of the caller's holds, since any of it may be used."""
        yield owner.__name__, getattr(owner, "__bases__", ())
        for name, value in list(vars(owner).items()):
            value = value.fget if isinstance(value, property) else value
            value = value.__func__ if isinstance(value, staticmethod | classmethod) else value
            if isinstance(value, FunctionType) or not name.startswith("__"):
                # An open log file, say, is no reason to refuse.
                with suppress(*_CANNOT_PICKLE):
                    yield name, _digest(value, self._seen)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _library_name(thing: Any) -> tuple[str, ...] | None:
    """The name and version of what is installed, and None for what the caller wrote."""
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    if isinstance(thing, FunctionType):
        # By its code, because a wrapper takes the name of what it wraps.
        is_made_here = "<locals>" in thing.__code__.co_qualname
        file = "" if is_made_here else thing.__code__.co_filename
    elif name == "__main__" or name not in sys.modules:
        file = ""
    else:
        module = sys.modules[name]
        file = getattr(module, "__file__", None) or [*getattr(module, "__path__", ()), "<frozen"][0]
    if not file.startswith(_LIBRARIES) and "-packages" not in file:
        return None
    package = sys.modules.get(str(name).partition(".")[0])
    return str(name), getattr(thing, "__qualname__", ""), str(getattr(package, "__version__", ""))
