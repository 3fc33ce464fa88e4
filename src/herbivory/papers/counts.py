"""Field counts from a table of years and densities."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from herbivory.errors import InputError
from herbivory.io.numbers import DecimalMark
from herbivory.io.schema import Section
from herbivory.io.spreadsheet import Table, read_table

Counts = list[tuple[float, float]]  # (year, density), in order

_FEWEST_COUNTS = 3
_YEAR = re.compile(r"(year|yr)s?\b[^,;\t|]*", re.IGNORECASE)
# The name of a column of densities has one of the first words, and nothing but these.
_DENSITY_WORDS = {"density", "densities", "dens", "count", "counts", "abundance", "larvae", "larva"}
_OTHER_WORDS = {"larval", "mean", "budworm", "population", "of", "no"}
_OTHER_WORDS |= {"per", "m", "2", "sq", "square", "metre", "meter"}
# The words of a column that is derived from the densities, or is in other units.
_DERIVED = re.compile(
    r"(log|ln(?=[nd]|$)|lg$|sqrt|err|std|deviation|varia|percent|thousand|hundred|million|ratio|change|growth).*"
    r"|.*(log|sqrt)|se|sem|sd|cv|ci|var|lcl|ucl|lower|upper|min|max|root|0*10+|000"
)


class Columns(Section):
    """A table of field counts, and how to read it."""

    file: str = Field(description="The path of the table.")
    year: str | None = Field(None, description="The name of the column of years.")
    density: str | None = Field(None, description="The name of the column of densities.")
    decimal: DecimalMark | None = Field(
        None, description="The decimal mark, where the numbers do not show it."
    )


def _with_file(value: Any) -> Any:
    return ({"file": value} if value else None) if isinstance(value, str) else value


CountsFile = Annotated[
    Columns | None, BeforeValidator(_with_file, json_schema_input_type=str | Columns | None)
]


def read_counts(path: Path, named: Columns | None = None) -> Counts:
    named = named or Columns.model_validate({"file": str(path)})
    table = read_table(path, named.year or "year", None if named.year else _YEAR.fullmatch)
    year = table.column(named.year) if named.year else _year_column(table)
    density = table.column(named.density) if named.density else _density_column(table, year)

    counts: dict[float, float] = {}
    for line, (when, count) in table.numbers(year, [density], named.decimal).items():
        if when in counts:
            raise table.error(f"the year {when:g} is repeated. Keep one count per year.", line)
        if count < 0:
            raise table.error(
                f"{count:g} is not a density of zero or more. Correct it, or remove the row.", line
            )
        counts[when] = count
    if sum(count > 0 for count in counts.values()) < _FEWEST_COUNTS:
        raise InputError(f"{path}: has fewer than three counts above zero, too few to fit. Add more years.")
    return sorted(counts.items())


def _year_column(table: Table) -> int:
    years = [place for place, name in enumerate(table.names) if _YEAR.fullmatch(name)]
    if len(years) > 1:
        raise _unclear(table, "year")
    return years[0]


def _density_column(table: Table, year: int) -> int:
    """The only other column, or the only one whose name says nothing but that it is a density."""
    others = [place for place, name in enumerate(table.names) if name and place != year]
    if len(others) > 1:
        others = [place for place in others if _is_density(table.names[place])]
    if len(others) != 1:
        raise _unclear(table, "density")

    name = table.names[others[0]]
    if "%" in name or any(map(_DERIVED.fullmatch, _words(name))):
        raise table.error(
            f"the column '{name}' seems to hold logarithms, errors or scaled values, and not densities. Convert it "
            f"and call it 'density'. If it does hold densities, say so: {_naming(table, 'density', name)}."
        )
    return others[0]


def _is_density(name: str) -> bool:
    words = set(_words(name))
    return bool(words & _DENSITY_WORDS) and words <= _DENSITY_WORDS | _OTHER_WORDS


def _words(name: str) -> list[str]:
    """Of names such as `log10(N)`, `density_se`, `S.E.` and `densitySE`."""
    name = unicodedata.normalize("NFKC", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    name = re.sub(r"\b([a-z])\.(?=[a-z]\b)", r"\1", name.lower())
    return re.findall(r"[^\W\d_]+|\d+", name)


def _unclear(table: Table, key: str) -> InputError:
    return table.error(
        f"it is unclear which of the columns {', '.join(filter(None, table.names))} holds the {key}. "
        f"Name it: {_naming(table, key, 'NAME')}."
    )


def _naming(table: Table, key: str, name: str) -> str:
    return f"field_counts: {{file: {table.path.as_posix()}, {key}: {name}}}"
