"""TEMPORARY ALIAS"""

from collections.abc import Sequence
from pathlib import Path

from herbivory.io.numbers import DecimalMark
from herbivory.io.table import Sheet, _as_rule, _read_rows, _read_sheet


class Table(Sheet):
    column = Sheet.find_column

    def numbers(
        self, key: int, columns: Sequence[int], decimal: DecimalMark | None
    ) -> dict[int, list[float]]:
        table = _read_rows(self, [key, *columns], decimal)
        return dict(zip(table.lines, table.rows, strict=True))


def read_table(path: Path, key: str) -> Table:
    return Table(**vars(_read_sheet(path, _as_rule(key))))
