"""Read back the record of origin that each figure carries: the data and the software that it was made from.

`plotting/save.py` writes that record as JSON, into the field Description of a PNG file and into the field
Subject of a PDF file.
"""

import json
import re
from pathlib import Path
from typing import Any

from PIL import Image

from herbivory.errors import InputError

# A PDF string stands in round brackets, and a backslash escapes the character after it.
_PDF_SUBJECT = re.compile(rb"/Subject\s+\(((?:[^\\)]|\\.)*)\)")
_PDF_ESCAPE = re.compile(rb"\\(.)")


def read_origin(figure: Path) -> dict[str, Any]:
    """Return the record in a PNG or PDF file, or raise an `InputError` if it has none."""
    try:
        if figure.suffix.lower() == ".pdf":
            (escaped,) = _PDF_SUBJECT.findall(figure.read_bytes())
            record = _PDF_ESCAPE.sub(rb"\1", escaped)
        else:
            with Image.open(figure) as image:
                record = image.info["Description"]
        return dict(json.loads(record))
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{figure}: is not a figure as herbivory saves them. If it is damaged, delete it and run "
            "snakemake again."
        ) from None
