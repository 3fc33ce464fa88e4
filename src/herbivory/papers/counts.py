"""Read field counts: a user's table of years and densities, to which a paper's script may fit its model.

The setting `field_counts` names the file. `io/table.py` reads it. This module adds what is special to counts:
it recognises the two columns if they are not named, and checks their values. It guesses with caution, since a
fit to the wrong column, such as logarithms or standard errors, would look just as plausible as the right one.
"""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from herbivory.errors import InputError
from herbivory.io.sheet import ColumnRule, Sheet
from herbivory.io.table import TableSource, read_table
from herbivory.io.table_keys import TableKeys

# Pairs of a year and a density, sorted by year.
Counts = list[tuple[float, float]]

# A fit estimates a scale and a phase, so it needs more counts above zero than those two.
_FEWEST_COUNTS = 3

# The name of the column of years starts with "year" or "yr". It holds no separator, so that a whole line that
# was split at the wrong character does not pass for it.
_YEAR_NAME = re.compile(r"(year|yr)s?\b[^,;\t|]*", re.IGNORECASE)

# The name of a column of densities has one of the density words, and besides those only harmless words.
_DENSITY_WORDS = {"density", "densities", "dens", "count", "counts", "abundance", "larvae", "larva"}
_HARMLESS_WORDS = {"larval", "mean", "budworm", "population", "of", "no"}
_HARMLESS_WORDS |= {"per", "m", "2", "sq", "square", "metre", "meter"}

# A word that shows a column to be derived from the densities, or to be in other units. The
# alternatives are: the beginning of a word, as in "stderr"; its end, as in "densitylog"; a whole abbreviation
# such as "se"; and a power of ten, as in "x 1000" or "'000". They are matched against the whole word.
_DERIVED_WORD = re.compile(
    r"(log|ln(?=[nd]|$)|lg$|sqrt|err|std|deviation|varia|percent"
    r"|thousand|hundred|million|ratio|change|growth).*"
    r"|.*(log|sqrt)|se|sem|sd|cv|ci|var|lcl|ucl|lower|upper|min|max|root|0*10+|000"
)


class Columns(TableKeys):
    """A table of field counts, and how to read it."""

    file: str = Field(description="The path of the table.")
    year: str | None = Field(None, description="The name of the column of years.")
    density: str | None = Field(None, description="The name of the column of densities.")


def _expand_path(value: Any) -> Any:
    """Let a bare path stand for `{file: path}`, and an empty text for no counts."""
    if not isinstance(value, str):
        return value
    if not value:
        return None
    return {"file": value}


# The type of the setting `field_counts`.
CountsFile = Annotated[
    Columns | None, BeforeValidator(_expand_path, json_schema_input_type=str | Columns | None)
]


def read_counts(path: Path, named: Columns | None = None) -> Counts:
    """Read and check a table of field counts.

    Args:
        path: The file.
        named: The setting `field_counts`, which may name the columns and the decimal mark.

    Returns:
        One density for each year that has one, sorted by year.
    """
    if named is None:
        named = Columns.model_validate({"file": str(path)})
    year_column = named.year or ColumnRule("year", _choose_year_column, pattern=_YEAR_NAME)
    density_column = named.density or ColumnRule("density", _choose_density_column)
    table = read_table(TableSource(path, named), [year_column, density_column], dates=False)

    densities: dict[float, float] = {}
    for index, (year, density) in enumerate(table.rows):
        if year in densities:
            raise table.error(f"the year {year:g} is repeated. Keep one count per year.", index)
        if density < 0:
            raise table.error(
                f"{density:g} is not a density of zero or more. Correct it, or remove the row.", index
            )
        densities[year] = density

    positive = [density for density in densities.values() if density > 0]
    if len(positive) < _FEWEST_COUNTS:
        raise InputError(f"{path}: has fewer than three counts above zero, too few to fit. Add more years.")
    return sorted(densities.items())


def _choose_year_column(sheet: Sheet, taken: list[int]) -> int:
    """Return the only column of years. There is at least one, since the header was recognised by it."""
    candidates = [index for index, name in enumerate(sheet.names) if _YEAR_NAME.fullmatch(name)]
    if len(candidates) > 1:
        raise _unclear_column(sheet, "year")
    return candidates[0]


def _choose_density_column(sheet: Sheet, taken: list[int]) -> int:
    """Return the only column beside the years, or else the only one whose name just says "density".

    `taken` holds the indexes of the columns that were chosen before, here that of the years.
    """
    candidates = [index for index, name in enumerate(sheet.names) if name and index not in taken]
    if len(candidates) > 1:
        candidates = [index for index in candidates if _names_density(sheet.names[index])]
    if len(candidates) != 1:
        raise _unclear_column(sheet, "density")

    name = sheet.names[candidates[0]]
    if "%" in name or any(_DERIVED_WORD.fullmatch(word) for word in _split_words(name)):
        raise sheet.error(
            f"the column '{name}' seems to hold logarithms, errors or scaled values, and not densities. "
            "Convert it and call it 'density'. If it does hold densities, say so: "
            f"{_example_setting(sheet, 'density', name)}."
        )
    return candidates[0]


def _names_density(name: str) -> bool:
    words = set(_split_words(name))
    has_density_word = not words.isdisjoint(_DENSITY_WORDS)
    return has_density_word and words <= _DENSITY_WORDS | _HARMLESS_WORDS


def _split_words(name: str) -> list[str]:
    """Split a name such as `log10(N)`, `density_se`, `S.E.` or `densitySE` into words, in lower case."""
    name = unicodedata.normalize("NFKC", name)  # m² becomes m2
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)  # densitySE becomes density SE
    name = re.sub(r"\b([a-z])\.(?=[a-z]\b)", r"\1", name.lower())  # S.E. becomes se.
    return re.findall(r"[^\W\d_]+|\d+", name)


def _unclear_column(sheet: Sheet, key: str) -> InputError:
    names = ", ".join(filter(None, sheet.names))
    return sheet.error(
        f"it is unclear which of the columns {names} holds the {key}. "
        f"Name it: {_example_setting(sheet, key, 'NAME')}."
    )


def _example_setting(sheet: Sheet, key: str, name: str) -> str:
    """Return the line of config.yaml that names a column."""
    return f"field_counts: {{file: {sheet.path.as_posix()}, {key}: {name}}}"
