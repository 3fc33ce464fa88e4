"""Tables are read however a program saved them, and what has two readings is refused."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from herbivory import InputError
from herbivory.io.numbers import read_numbers
from herbivory.io.table import TableSource, read_table
from herbivory.io.table_keys import TableKeys

WEATHER = [[1, -2.5], [2, 1250.75], [3, 0]]


def read(path, text, decimal=None, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return read_table(TableSource(path, TableKeys(decimal=decimal)), ["day", "°C"]).rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "day,°C\n1,-2.5\n2,1250.75\n3,0",
        'day,°C\r1,-2.5\r2,"1,250.75"\r3,0\r4,NA\r',
        "sep=;\r\nWeather, by day;;\r\n\r\nDay;Site;°C\r\n1;a, b;-2,5\r\n2;;1.250,75\r\n;;\r\n3;;0,00\r\n",
        "# made up\n°C\tday\n–2,5\t1\n1\xa0250,75\t2\n# a gap\n0\t3\n",
        "day|°C\n1|-25e-1\n2|1'250.75\n3|0\n",
        '"","day","°C"\n"1",1,-2.5\n"2",2,1250.75\n"3",3,0\n',
        "day   °C\n  1  -2.5\n  2  1250.75\n  3  0\n",
    ],
)
def test_as_programs_save_them(tmp_path, text, encoding):
    assert read(tmp_path / "t.csv", text, encoding=encoding) == WEATHER


@pytest.mark.parametrize(
    "text, message",
    [
        ("day;°C\n1;12\n2;1.250\n", ":3: the point in '1.250' may mark decimals or thousands"),
        ("day,°C\n1,12\n2,1.250\n", ":3: the point in '1.250' may mark"),
        ('day,°C\n1,1.5\n2,"1,250"\n', ":3: the comma in '1,250' may mark"),
        ("day,°C,note\n1,12\n2,0,5\n", ":3: has more values"),
        ("day °C\n1 1 250\n", ":2: has more values"),
        ("day;°C\n1;12,34,5\n", ":2: '12,34,5' is not a number"),
        ("day;°C\n1;1e999\n", ":2: '1e999' is not a number"),
        ("day;°C\n;1\n", ":2: '' is not a number"),
        ("day;°C;°c\n1;2;3\n", ":1: has 2 columns called"),
        ("day;°F\n1;2\n", ":1: has no column"),
    ],
)
def test_what_has_two_readings_or_none_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t.csv", text)


@pytest.mark.parametrize(
    "text, decimal, value",
    [
        ("day;°C\n1;1.250\n", "comma", 1250),
        ("day;°C\n1;1.250\n", "point", 1.25),
        ("day;°C\n1;1.250\n2;0.125\n", None, 1.25),
        ("day;°C\n1;1.250\n2;2.400,5\n", None, 1250),
        ("day,°C\n1,1.250\n2,12.000\n", None, 1.25),
    ],
)
def test_the_mark_is_named_or_shown_by_another_cell(tmp_path, text, decimal, value):
    assert read(tmp_path / "t.csv", text, decimal)[0] == [1, value]


@given(
    st.lists(st.integers(-(10**7), 10**7) | st.integers(0, 5000), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([",.", ".,", " ,", "'.", "_.", "_,"]),
)
def test_a_formatted_column_is_read_rightly_or_refused(whole, digits, marks):
    values = [number / 10**digits for number in whole]
    texts = [
        f"{value:,.{digits}f}".translate(str.maketrans(",.", marks)).replace("_", "") for value in values
    ]
    try:
        assert read_numbers([("t.csv", text) for text in texts], None) == values
    except InputError as error:
        assert "decimals or thousands" in str(error) and digits in (0, 3)


def test_a_row_keeps_its_line_through_gaps_and_sorting(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("Weather\nday,rain,wind\n3,30,1\n# a gap\n2,NA,1\n1,10,2\n")
    table = read_table(TableSource(path), ["day", "wind", "rain"]).sorted_by_key()
    assert table.rows == [[1, 2, 10], [3, 1, 30]]
    assert str(table.error("is wrong.", 0)) == f"{path}:6: is wrong."
    assert str(table.error("is wrong.")) == f"{path}:2: is wrong."


def test_given_rows_stand_in_for_the_file(tmp_path):
    source = TableSource(tmp_path / "missing.csv", rows=[[2, 20], [1, 10]])
    table = read_table(source, ["day", "rain"]).sorted_by_key()
    assert table.rows == [[1, 10], [2, 20]]
    assert str(table.error("is wrong.", 0)) == "row 2: is wrong."
    with pytest.raises(InputError, match="row 1: needs 3 values, not 2"):
        read_table(source, ["day", "rain", "wind"])
