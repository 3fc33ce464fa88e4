"""Decode a text file, however an editor or a spreadsheet program saved it.

YAML files and tables are both read through `read_text`, so neither reader has to deal with encodings, line
ends or the invisible characters that come with text pasted from a paper.
"""

import codecs
import re
from pathlib import Path

from herbivory import limits
from herbivory.errors import InputError

# A table for `str.translate` that turns typographic minus signs and dashes into the ASCII minus. It is
# applied only where numbers are expected, since prose should keep its dashes.
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒﹣－", "-"))

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_INVISIBLE_CHARACTERS = str.maketrans(
    {
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{THIN SPACE}": " ",
        "\N{ZERO WIDTH SPACE}": "",
        "\N{ZERO WIDTH NO-BREAK SPACE}": "",
        "\x1a": "",  # DOS programs end a file with this.
    }
)


def read_text(path: Path, *, most_bytes: int = limits.FILE_BYTES) -> str:
    """Return the text of a file, with Unix line ends and plain spaces.

    A file that is not Unicode does not say which code page it is in, and is read in that of Western Europe.
    If it is in another one, only letters are garbled: digits and signs are the same in all.

    Raises:
        InputError: If the file cannot be read, or is larger than `most_bytes`.
    """
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > most_bytes:
        raise InputError(f"{path}: is larger than the limit of {most_bytes:,} bytes. Shorten it.")

    try:
        text = content.decode(_guess_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", text)
    return text.translate(_INVISIBLE_CHARACTERS)


def _guess_encoding(content: bytes) -> str:
    """Return the Unicode encoding that these bytes are most likely in."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if b"\0" not in content:
        return "utf-8"

    # In UTF-16 an ASCII character has a zero byte, which comes first in the big-endian order.
    zeros_first = content[0::2].count(0)
    zeros_second = content[1::2].count(0)
    return "utf-16-be" if zeros_first > zeros_second else "utf-16-le"
