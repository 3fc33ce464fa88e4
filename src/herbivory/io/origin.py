"""Read back the record that each figure carries of its data and software."""

import json
import re
from pathlib import Path
from typing import Any

from PIL import Image

from herbivory.errors import InputError


def read_origin(figure: Path) -> dict[str, Any]:
    try:
        if figure.suffix.lower() == ".pdf":
            (subject,) = re.findall(rb"/Subject\s+\(((?:[^\\)]|\\.)*)\)", figure.read_bytes())
            return dict(json.loads(re.sub(rb"\\(.)", rb"\1", subject)))
        with Image.open(figure) as image:
            return dict(json.loads(image.info["Description"]))
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{figure}: is not a figure as herbivory saves them. If it is damaged, delete it and run snakemake again."
        ) from None
