"""What kind of file this is, and its text, whatever the encoding."""

import codecs
import re
from pathlib import Path

MAX_TEXT_BYTES = 64_000_000

# How each kind of file starts. In full, because a table may start with "MATLAB export" or "PK1".
_CONTAINERS = {
    rb"\x93NUMPY": "npy",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"(?s:.{512})?\x89HDF": "hdf5",
    rb"MATLAB \d\.\d MAT-file": "mat",
    rb"(\xef\xbb\xbf)?([#%].*\n)?[#%] name: .*\n[#%] type: ": "octave",
}
_REFUSED = {
    rb"Octave-1-[LB]": "is in Octave's binary format. Use save -v7",
    rb"\x1f\x8b": "is compressed with gzip, as by Octave's save -z. Unpack it, or use save -v7",
    rb"\x80[\x02-\x05]": "is a pickle, which could run code and is never opened. Use np.save",
    rb"version \S+git-lfs": "is a Git LFS pointer, not the file itself. Run git lfs pull",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)": "is a web page. Download the file itself",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def container_kind(path: Path) -> str | None:
    """None for a table. It goes by the first bytes, because `save -ascii` also writes a .mat."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(520)
    is_v4 = path.suffix.lower() == ".mat" and b"\0\0\0" in head[:20]
    return _kind_of(path, head) or ("mat" if is_v4 else None)


def _kind_of(path: Path, head: bytes) -> str | None:
    for start, why in _REFUSED.items():
        if re.match(start, head):
            raise ValueError(f"{path} {why}.")
    return next((kind for start, kind in _CONTAINERS.items() if re.match(start, head)), None)


def read_text(path: Path, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    with path.open("rb") as file:
        # A larger file is not read at all, and a pipe never past the limit.
        raw = b"" if path.stat().st_size > MAX_TEXT_BYTES else file.read(MAX_TEXT_BYTES + 1)
    if max(len(raw), path.stat().st_size) > MAX_TEXT_BYTES:
        raise ValueError(f"{path} is over the limit of 64 MB for text. Save it as .npy or .mat.")
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark))
    encoding = encoding or next(marked, None)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    guessed = False
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding. Try utf-8, cp1252 or gbk.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"{path} is not {encoding} text. Save it as CSV in UTF-8.") from None
        # Digits and delimiters are the same in every legacy code page.
        text, guessed = raw.decode("cp1252", errors="replace"), True
    if "\0" in text or _kind_of(path, raw[:520]) not in (None, "octave"):
        raise ValueError(
            f"{path} is not a text table, nor a NumPy or MATLAB file. Save it as CSV, .npy or .mat."
        )
    return text, guessed
