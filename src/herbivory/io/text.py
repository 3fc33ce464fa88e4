"""Decode a text file however an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from herbivory import limits
from herbivory.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": "", "\x1a": ""})
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒﹣－", "-"))


def read_text(path: Path) -> str:
    """The text with Unix line ends and plain spaces.

    A file that is not Unicode does not say which code page it is in, and is read in that of Western Europe.
    Another one garbles only letters: digits and signs are the same in all.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > limits.FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {limits.FILE_BYTES:,} bytes. Shorten it.")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).translate(_SPACES)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw:
        return "utf-16-be" if raw[0::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    return "utf-8"
