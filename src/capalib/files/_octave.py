"""The variables of a file in the text format that Octave's ``save`` writes by default."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from capalib.files._variables import Variable, Variables, cells, loaded, named, struct, unread

_START = re.compile(r"^[#%] name: (.*)\n(?=[#%] type: )", re.MULTILINE)
_KEYWORD = re.compile(r"^[#%] (\w+): (.*)$", re.MULTILINE)
_NUMERIC = re.compile(r"(float )?(complex |u?int\d+ )?(matrix|scalar)")


def octave_text(text: str) -> Variables:
    _, *parts = _START.split(text.replace("\r\n", "\n"))
    blocks = zip(parts[::2], parts[1::2])
    return named((name.strip(), _variable(body, blocks)) for name, body in blocks)


def _variable(body: str, later: Iterator[tuple[str, str]]) -> Variables:
    """One block. Those of its fields or cells follow it, and are taken from ``later``."""
    keywords = dict(_KEYWORD.findall(body))
    kind = keywords["type"].strip().removeprefix("global ")
    words = re.sub(r"(?m)^[#%].*|[(),]", " ", body).split()
    if "ndims" in keywords:
        count = int(keywords["ndims"])
        shape, words = tuple(map(int, words[:count])), words[count:]
    else:
        shape = int(keywords.get("rows", 1)), int(keywords.get("columns", 1))

    def children(count: int) -> list[tuple[str, Variables]]:
        found = [(name.strip(), _variable(inner, later)) for name, inner in islice(later, count)]
        if len(found) < count:
            raise EOFError("a struct or a cell ends too soon")
        return found

    if kind == "cell":
        return cells([inner for _, inner in children(math.prod(shape))], shape)
    if "length" in keywords and "string" not in kind:
        fields = children(int(keywords["length"]))
        return struct(fields) if "struct" in kind else {"": Variable()}
    if not _NUMERIC.fullmatch(kind):
        is_matrix = "matrix" in kind and "bool" not in kind
        return unread(kind.removesuffix(" matrix"), shape) if is_matrix else {"": Variable()}
    numbers = np.array(["nan" if word == "NA" else word for word in words], dtype=float)
    numbers = numbers.view(complex) if "complex" in kind else numbers
    # A matrix is written row by row, and anything with a list of axes column by column.
    return loaded(numbers.reshape(shape, order="F" if "ndims" in keywords else "C"))
