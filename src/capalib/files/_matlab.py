"""The variables of a MATLAB file: SciPy reads those up to v7, and h5py those of v7.3."""

import io
import re
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from capalib._arguments import Array
from capalib.files._variables import (
    MAX_ENTRIES,
    Variable,
    Variables,
    cells,
    loaded,
    named,
    struct,
    unread,
)

_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_COMPRESSED, _COMPLEX = 15, 0x800
# A struct or a cell is loaded whole. This is the limit on entries, with room for their headers.
_MOST_BYTES_UNASKED = 20 * MAX_ENTRIES


def up_to_v7(path: Path, name: str | None) -> Variables:
    """A struct or a cell must be loaded to be listed, so a name leaves the others shut."""
    asked, members = set(re.findall(r"(?:^|[+/])(\w+)", name or "")), []
    headers = [header for header in _headers(path) if not header[0].startswith("__")]
    is_found = asked & {header[0] for header in headers}
    for variable, shape, kind, size, flags in headers:
        load = partial(_load, path, variable)
        inner = {"": Variable(shape, load if kind in _NUMBERS else None, bool(flags & _COMPLEX))}
        if kind in ("struct", "cell"):
            opens = variable in asked or (size <= _MOST_BYTES_UNASKED and not is_found)
            inner = _opened(load()) if opens else {"": Variable(what=f"{size:,} bytes, not opened")}
        members.append((variable, inner))
    return named(members)


def _headers(path: Path) -> Iterator[tuple[str, tuple[int, ...], str, int, int]]:
    """Each variable's name, shape, class, unpacked size and flags, from its first bytes alone."""
    with path.open("rb") as file:
        header = file.read(128)
        if not header.startswith(b"MATLAB"):
            # Version 4 has nothing but plain matrices.
            yield from ((*each, 0, 0) for each in scipy.io.whosmat(str(path), appendmat=False))
            return
        order = "<u4" if header.endswith(b"IM") else ">u4"
        while tag := file.read(8):
            kind, length = np.frombuffer(tag, order).tolist()
            start = tag + file.read(min(length, 4096))
            file.seek(length + 8 - len(start), io.SEEK_CUR)
            inner = zlib.decompressobj().decompress(start[8:], 20) if kind == _COMPRESSED else start
            _, size, _, _, flags = np.frombuffer(inner[:20], order).tolist()
            try:
                yield *scipy.io.whosmat(io.BytesIO(header + start))[0], size, flags
            except TypeError:  # SciPy cannot list a string, a table or a time
                yield "MATLAB objects", (), "opaque", 0, 0


def _load(path: Path, name: str) -> Array:
    with warnings.catch_warnings(action="ignore"):
        array = scipy.io.loadmat(str(path), appendmat=False, variable_names=[name])[name]
    return array.toarray() if hasattr(array, "toarray") else array


def _opened(value: Any) -> Variables:
    if hasattr(value, "toarray"):
        return {"": Variable(value.shape, value.toarray, value.dtype.kind == "c")}
    # Objects and function handles are subclasses.
    if type(value) is not np.ndarray:
        return {"": Variable()}
    if fields := value.dtype.names:
        # A struct array is a struct of cells, as in the other formats.
        return struct((field, _opened(value[field])) for field in fields)
    if value.dtype == object:
        return cells([_opened(member) for member in value.ravel(order="F")], value.shape)
    return loaded(value) if value.dtype.kind in "iufc" else {"": Variable()}


def hdf5(file: Any, from_matlab: bool) -> Variables:
    """Those of an open ``h5py.File``. Nothing is loaded."""
    if any("OCTAVE_NEW_FORMAT" in item.attrs for _, item in _children(file) if item is not None):
        raise NotImplementedError("Octave's HDF5 format. Use save -v7")
    return named((name, _item(item, from_matlab)) for name, item in _children(file))


def _children(group: Any) -> list[tuple[str, Any]]:
    import h5py

    # Any other link could lead to some other file.
    return [
        (name, group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None)
        for name in group
        if not name.startswith("#")
    ]


def _item(item: Any, from_matlab: bool) -> Variables:
    import h5py

    if not isinstance(item, h5py.Group | h5py.Dataset) or "MATLAB_empty" in item.attrs:
        return {"": Variable()}
    kind = item.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    from_matlab = from_matlab or bool(kind)
    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in item.attrs and kind in _NUMBERS:
            return unread("sparse", (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1))
        if kind not in ("", "struct"):
            return {"": Variable()}
        return struct((name, _item(child, from_matlab)) for name, child in _children(item))
    if item.external or item.is_virtual or item.shape is None:
        return {"": Variable()}

    # MATLAB stores columns first, so HDF5 shows its axes reversed.
    shape = item.shape[::-1] if from_matlab else item.shape
    if h5py.check_ref_dtype(item.dtype) and kind in ("", "cell"):
        # With no class of its own, this is one field of a struct array.
        members = [_item(item.file[link], from_matlab) for link in np.ravel(item[()])]
        return cells(members, shape)

    fields = item.dtype.names or ()

    def load() -> Array:
        array = np.asarray(item[()])
        array = array[fields[0]] + 1j * array[fields[1]] if fields else array
        return array.T if from_matlab else array

    numeric = item.dtype.kind in "iufc" or re.fullmatch("(?i)r(e|eal)? i(m|mag)?", " ".join(fields))
    is_complex = bool(fields) or item.dtype.kind == "c"
    return {"": Variable(shape, load if numeric and kind in {"", *_NUMBERS} else None, is_complex)}
