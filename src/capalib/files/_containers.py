"""One array out of a NumPy, MATLAB or Octave file. Nothing is ever unpickled."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from capalib._arguments import Array
from capalib._extras import require_working
from capalib.files import _matlab
from capalib.files._octave import octave_text
from capalib.files._text import container_kind, read_text
from capalib.files._variables import Found, Variable, Variables, choose


def read_array(path: Path, name: str | None, is_wanted: Callable[[Variable], bool]) -> Found:
    """The variable called ``name``, or else the only one that could be meant."""
    if not (kind := container_kind(path)):
        raise ValueError(f"{path} is not a NumPy or MATLAB file, so it has no variable {name!r}.")
    # Outside the guard below, so that a broken installation is not blamed on the file.
    require_working("h5py" if kind == "hdf5" else "scipy.io")
    text = read_text(path, None)[0] if kind == "octave" else ""
    with ExitStack() as open_files:
        with _explaining_failure(path):
            variables = octave_text(text) if text else _variables_in(path, kind, name, open_files)
        guarded = {
            key: v._replace(load=v.load and _explaining_failure(path)(v.load))
            for key, v in variables.items()
        }
        return choose(path, guarded, name, is_wanted)


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each parser has its own assortment for a damaged file
        if isinstance(error, OSError) and error.errno:
            raise
        cause = " ".join(str(error).split())[:120]
        # An encrypted archive, say, or an HDF5 filter that is not installed.
        if isinstance(error, RuntimeError) or re.search("plugin|not registered", cause):
            raise ValueError(f"{path} is of a kind that cannot be read here: {cause}.") from None
        raise ValueError(f"{path} is damaged or cut short ({cause}). Save it again.") from None


def _variables_in(path: Path, kind: str, name: str | None, open_files: ExitStack) -> Variables:
    if kind == "npy":
        return {"": _numpy_variable(lambda: path.open("rb"))}
    if kind == "zip":
        archive = open_files.enter_context(zipfile.ZipFile(path))
        members = [member for member in archive.namelist() if member.endswith(".npy")]
        return {member[:-4]: _numpy_variable(partial(archive.open, member)) for member in members}
    if kind == "hdf5":
        import h5py

        file = open_files.enter_context(h5py.File(path, "r"))
        return _matlab.hdf5(file, from_matlab=path.suffix.lower() == ".mat")
    return _matlab.up_to_v7(path, name)


def _numpy_variable(open_file: Callable[[], IO[bytes]]) -> Variable:
    def load() -> Array:
        with open_file() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with open_file() as file:
        version = min(np.lib.format.read_magic(file)[0], 2)
        shape, _, dtype = getattr(np.lib.format, f"read_array_header_{version}_0")(file)
    what = "objects, which are never unpickled" * (dtype.kind == "O")
    return Variable(shape, load if dtype.kind in "iufc" else None, dtype.kind == "c", what=what)
