"""Write files as MATLAB and Octave lay them out. A dict is a struct, and an object array a cell."""

import struct

import h5py
import numpy as np
from scipy.io import savemat


def cell(*members, shape=None):
    array = np.empty(len(members), object)
    for place, member in enumerate(members):
        array[place] = member
    return array.reshape(shape or (1, -1), order="F")


def append_string(path):
    """An object of class 17, as MATLAB saves a string or a table. SciPy cannot list one."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    names = b"".join(element(1, word) for word in (b"note", b"MCOS", b"string"))
    with path.open("ab") as file:
        file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b"")))


def save_v7(path, **variables):
    savemat(path, variables, do_compression=True)


def save_v73(path, **variables):
    """A 512-byte header, reversed axes, a compound for complex, and references for cells."""

    def write(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(item, field, inner)
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "uint16")
            item, kind = group.create_dataset(name, data=codes[:, None]), "char"
        elif (value := np.atleast_2d(value).T).dtype == object:
            item, kind = group.create_dataset(name, value.shape, h5py.ref_dtype), "cell"
            hidden = group.file.require_group("#refs#")
            for place, member in np.ndenumerate(value):
                item[place] = write(hidden, str(len(hidden)), member).ref
        else:
            parts = np.empty(value.shape, [("real", float), ("imag", float)])
            parts["real"], parts["imag"] = value.real, value.imag
            data = parts if np.iscomplexobj(value) else value
            item, kind = group.create_dataset(name, data=data), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_octave(path, **variables):
    def number(value):
        return f"({value.real},{value.imag})" if np.iscomplexobj(value) else f"{value}"

    def block(name, value):
        yield f"# name: {name}"
        if isinstance(value, dict):
            yield f"# type: scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}"
            yield from (line for field in value.items() for line in block(*field))
        elif isinstance(value, str):
            yield f"# type: string\n# elements: 1\n# length: {len(value)}\n{value}"
        elif (value := np.atleast_2d(value)).dtype == object:
            yield "# type: cell\n# rows: {}\n# columns: {}".format(*value.shape)
            yield from (line for one in value.T.flat for line in block("<cell-element>", one))
        else:
            yield f"# type: {'complex ' * np.iscomplexobj(value)}matrix"
            if value.ndim == 2:
                yield "# rows: {}\n# columns: {}".format(*value.shape)
                yield from (" " + " ".join(map(number, row)) for row in value)
            else:
                yield f"# ndims: {value.ndim}\n " + " ".join(map(str, value.shape))
                yield from (f" {number(entry)}" for entry in value.T.flat)
        yield "\n"

    lines = [line for variable in variables.items() for line in block(*variable)]
    path.write_text("\n".join(["# Created by Octave 9.2.0", *lines]))


MATLAB_SAVERS = {"v7": save_v7, "v7.3": save_v73, "octave": save_octave}
