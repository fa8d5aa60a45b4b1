"""The text of a file, whatever its encoding."""

import codecs
import re
from pathlib import Path

MAX_TEXT_BYTES = 64_000_000

# In full, because a table may start with "MATLAB export" or "PK1".
SIGNATURES = {
    "npy": re.compile(rb"\x93NUMPY"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
    "mat": re.compile(rb"MATLAB \d\.\d MAT-file"),
    "gzip": re.compile(rb"\x1f\x8b"),
    "Octave's binary": re.compile(rb"Octave-1-[LB]"),
}

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    raw = _read_at_most(path, MAX_TEXT_BYTES)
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
    if "\0" in text or any(signature.match(raw) for signature in SIGNATURES.values()):
        raise ValueError(
            f"{path} is not a text table, nor a NumPy or MATLAB file. Save it as CSV, .npy or .mat."
        )
    return text, guessed


def _read_at_most(path: Path, limit: int) -> bytes:
    """Refuses a larger file without reading it, and never reads a pipe past the limit."""
    with path.open("rb") as file:
        raw = b"" if path.stat().st_size > limit else file.read(limit + 1)
    if max(len(raw), path.stat().st_size) > limit:
        raise ValueError(
            f"{path} is over the limit of {limit / 1e6:.0f} MB for text. Save it as .npy or .mat."
        )
    return raw
