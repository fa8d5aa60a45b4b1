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
from capalib.files import _matlab
from capalib.files._octave import octave_text
from capalib.files._text import SIGNATURES, read_text
from capalib.files._variables import Found, Variable, Variables, choose

MAX_BINARY_BYTES = 2_000_000_000
NAMELESS = "the array"

_OCTAVE_TEXT = re.compile(rb"(\xef\xbb\xbf)?([#%].*\n)?[#%] name: .*\n[#%] type: ")
_UNREAD = {
    "Octave's binary": "is in Octave's binary format. Use save -v7",
    "gzip": "is compressed with gzip, as by Octave's save -z. Unpack it, or use save -v7",
}


def is_container(path: Path) -> bool:
    return path.is_file() and _format_of(path) is not None


def read_array(path: Path, name: str | None, is_wanted: Callable[[Array], bool]) -> Found:
    """The variable called ``name``, or else the only one that could be meant."""
    if not is_container(path):
        raise ValueError(f"{path} is not a NumPy or MATLAB file, so it has no variable {name!r}.")
    if path.stat().st_size > MAX_BINARY_BYTES:
        raise ValueError(f"{path} is over the limit of 2 GB. Save the matrix alone in a new file.")
    if (kind := _format_of(path)) in _UNREAD:
        raise ValueError(f"{path} {_UNREAD[kind]}.")
    text = read_text(path, None)[0] if kind == "Octave's text" else ""
    with ExitStack() as open_files:
        with _explaining_failure(path):
            variables = octave_text(text) if text else _variables_in(path, kind, name, open_files)
        if not variables:
            raise ValueError(f"{path} holds no arrays. If it is a spreadsheet, save it as CSV.")
        if kind in ("npy", "zip") and not any(v.load for v in variables.values()):
            raise ValueError(
                f"{path} holds no numeric matrix, and objects are never unpickled. "
                "Save a plain array of numbers."
            )
        guarded = {
            key: v._replace(load=v.load and _explaining_failure(path)(v.load))
            for key, v in variables.items()
        }
        return choose(path, guarded, name, is_wanted)


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each parser has its own assortment for a damaged file
        if isinstance(error, OSError) and error.errno:
            raise
        cause = " ".join(str(error).split())[:120]
        # An encrypted archive, say, or an HDF5 filter that is not installed.
        if isinstance(error, RuntimeError) or re.search("plugin|not registered", cause):
            raise ValueError(f"{path} is of a kind that cannot be read here: {cause}.") from None
        raise ValueError(f"{path} is damaged or cut short ({cause}). Save it again.") from None


def _format_of(path: Path) -> str | None:
    """Go by the first bytes, because `save -ascii` also writes files called .mat."""
    with path.open("rb") as file:
        head = file.read(520)
    if b"\x89HDF" in (head[:4], head[512:516]):
        return "hdf5"
    if _OCTAVE_TEXT.match(head):
        return "Octave's text"
    known = next((kind for kind, signature in SIGNATURES.items() if signature.match(head)), None)
    is_v4 = path.suffix.lower() == ".mat" and b"\0\0\0" in head[:20]
    return known or ("mat" if is_v4 else None)


def _variables_in(
    path: Path, kind: str | None, name: str | None, open_files: ExitStack
) -> Variables:
    if kind == "npy":
        return {NAMELESS: _numpy_variable(lambda: path.open("rb"))}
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
        short = np.lib.format.read_magic(file) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0 if short else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(file)
    return Variable(shape, load if dtype.kind in "iufc" else None)
