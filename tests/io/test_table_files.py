"""Tables as programs write them, with dates, workbooks and the keys that pick rows.

The files in fixtures/tables were written by R 4.2 and LibreOffice 7.4 at their default settings.
"""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from studies import ROOT

import herbivory as hb
from herbivory import InputError, limits
from herbivory.io.document import Source
from herbivory.io.table import TableSource, read_table
from herbivory.io.table_keys import TableKeys
from herbivory.papers.counts import Columns, read_counts

FILES = ROOT / "tests/fixtures/tables"


def rows(path, **keys):
    return read_table(TableSource(path, TableKeys.check(keys, Source())), ["day", "celsius"]).rows


@pytest.fixture
def read(tmp_path):
    def read_text(text, **keys):
        (tmp_path / "t.txt").write_text(text, encoding="utf-8")
        return rows(tmp_path / "t.txt", **keys)

    return read_text


def days(read, *dates, **keys):
    return [day for day, _ in read("day;celsius\n" + "".join(f"{date};1\n" for date in dates), **keys)]


@pytest.mark.parametrize("path", sorted(FILES.iterdir()), ids=lambda path: path.name)
def test_files_of_r_and_libreoffice(path):
    decimal = {"r_write_csv2.csv": "comma", "r_print.txt": "point"}.get(path.name)  # 1.125 could be 1125
    assert rows(path, where={"site": "North"}, decimal=decimal) == [[0, 1.125], [31, -2.5]]


@pytest.mark.parametrize(
    "options", [{}, {"delimiter": ","}, {"delimiter": "\t", "fmt": "%g"}, {"fmt": "%8.2f"}]
)
@pytest.mark.parametrize(
    "header", ["rain day celsius", "rain,day,celsius", "Weather by day\nrain, day, celsius"]
)
def test_files_of_numpy(tmp_path, options, header):
    np.savetxt(tmp_path / "t.txt", [[1.2, 0, 5.5], [3.5, 60, 8.25]], header=header, footer="end", **options)
    assert rows(tmp_path / "t.txt") == [[0, 5.5], [60, 8.25]]


@pytest.mark.parametrize("write", ["to_csv", "to_string"])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_files_of_pandas(read, write, index, zone):
    when = pd.date_range("2020-03-28", periods=3, freq="36h", tz=zone)
    frame = pd.DataFrame({"day": when, "max temp": [9.1, 12.3, 8.0], "celsius": [5.5, 7, np.nan]})
    assert read(getattr(frame, write)(index=index)) == [[0, 5.5], [1.5, 7]]


@pytest.mark.parametrize(
    "text",
    [
        "day  celsius  rain\n0    5.5      1.2\n30            3.5\n60   8.25     0.4\n",
        "day  max temp  celsius  rain\n0    9.1       5.5      1.2\n60   12.3      8.25     3.5\n",
        "site        day  celsius\nnorth hill  0    5.5\nnorth hill  60   8.25\n",
        "day celsius\nd °C\n0 5.5\n60 8.25\n\nSource: the station, 2020\n",
        'day,celsius,note\nd,°C,\n0,5.5,"frost\nlate, heavy"\n60,8.25,\n\nSource: the field station, 2020\n',
        "day,celsius\n# day, celsius: at noon\n0,5.5\n60,8.25\nTotal,13.75\n",
        'site,day,celsius\n"north\nhill",0,5.5\nsouth,60,8.25\n',
        "site,day,celsius\nnorth,0,5.5\n\nsouth,60,8.25\n",
    ],
)
def test_layouts(read, text):
    assert read(text) == [[0, 5.5], [60, 8.25]]


@pytest.mark.parametrize(
    "text, message",
    [
        ("day celsius rain\n0 5.5 1.2\n60 3.5\n", ":3: has 2 values for 3 names"),
        ("day max temp celsius\n0 9.1 5.5\n", ":2: has 3 values for 4 names"),
        ("# the day and celsius\n0 5.5\n", "has no header"),
        ('day,celsius,note\n0,5.5,"frost\n60,8.25,\n90,9,"sun"\n', ":2: has a quote that is not closed"),
        ("day,celsius\n0,5.5\nl20,3\n", ":3: 'l20' is not a number"),
        ("day,celsius\nl,5.5\n2,3\n", ":2: 'l' is not a number"),
        ("day,celsius\n0,5.5\n\nday,celsius\n0,7\n", ":4: 'day' is not a number"),
    ],
)
def test_unclear_layouts_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d.%m.%Y",
        "%d/%m/%y",
        "%m/%d/%Y",
        "%d %B %Y",
        "%b %d, %Y",
        "%d-%b-%y",
        "%d%b%Y",
    ],
)
def test_spellings_of_dates(read, spelling):
    dates = pd.to_datetime(["2019-12-30", "2020-01-02", "2020-03-01"]).strftime(spelling)
    assert days(read, *dates) == [0, 3, 62]
    assert days(read, *dates[::-1], origin="2020-01-01") == [60, 1, -2]


@pytest.mark.parametrize(
    "dates, keys, expected",
    [
        (["1/2/2020", "1/3/2020"], {"dates": "day-first"}, [0, 29]),
        (["1/2/2020", "1/3/2020"], {"dates": "month-first"}, [0, 1]),
        (["2020-01-01T06:00:00Z", "2020-01-01 6:00 PM"], {}, [0, 0.5]),
        (["2020-01", "2020-03"], {}, [0, 60]),
        (["20200131", "20200201"], {"dates": "year-first"}, [0, 1]),
        (["20200131", "20200201"], {"dates": "none"}, [20200131, 20200201]),
        (["30.12", "31.01", "01.03"], {"dates": "day-first", "origin": "2019-12-29"}, [1, 33, 63]),
        (["1950", "1952"], {"origin": 1950}, [0, 2]),
        (["1.1", "2.1", "3.5"], {}, [1.1, 2.1, 3.5]),
    ],
)
def test_what_the_keys_settle(read, dates, keys, expected):
    assert days(read, *dates, **keys) == expected


@pytest.mark.parametrize(
    "dates, keys, message",
    [
        (["1/2/2020", "1/3/2020"], {}, ":2: .*`dates: day-first` or `dates: month-first`"),
        (["30.01", "31.01", "01.02"], {}, ":2: .*`dates: day-first` or `dates: none`"),
        (["30.1", "31.1", "1.2"], {}, "dates or numbers"),
        (["20200131", "20200201"], {}, "`dates: year-first`"),
        (["30.01", "01.02"], {"dates": "day-first"}, "has no year.*`origin: "),
        (["2021-02-28", "2021-02-29"], {}, ":3: '2021-02-29' is not a date"),
        (["13/1/2020", "1/13/2020"], {}, ":3: .*not written like the others"),
        (["2020-01-01"], {"origin": "1.1.2020"}, "`origin`.*Write it as 2020-01-31"),
        (["1", "2"], {"origin": "2020-01-01"}, "holds numbers"),
    ],
)
def test_doubtful_dates_are_refused(read, dates, keys, message):
    with pytest.raises(InputError, match=message):
        days(read, *dates, **keys)


SETS = "set,day,celsius\n4,2020-01-01,NA\n4,2020-01-11,2\n4,2020-01-21 12:00,3\n5,2019-12-31,4\n"


@pytest.mark.parametrize(
    "where, expected",
    [
        ({"set": 4}, [[10, 2], [20.5, 3]]),
        ({"set": [5, 6]}, [[0, 4]]),
        ({"set": 4, "day": {"from": 15}}, [[20.5, 3]]),
        ({"day": {"from": "2020-01-11", "to": "2020-01-21"}}, [[0, 2], [10.5, 3]]),
        ({"celsius": {"to": 2}}, [[0, 2]]),
    ],
)
def test_where(read, where, expected):
    assert read(SETS, where=where) == expected


@pytest.mark.parametrize(
    "name, keys, message",
    [
        ("r_print.txt", {"where": {"site": "nort"}}, "no row meets.*Did you mean 'north'"),
        ("r_print.txt", {"where": {"sit": "north"}}, "has no column 'sit'"),
        ("r_print.txt", {"where": {"site": {"from": "a"}}}, "needs numbers"),
        ("r_print.txt", {"where": {"site": {}}}, "where.site: needs `from`"),
        ("r_print.txt", {"sheet": "Weather"}, "Remove `sheet`"),
        ("libreoffice.ods", {"sheet": "Wether"}, "Did you mean 'Weather'"),
        ("libreoffice.xlsx", {"sheet": "Counts"}, "has no header"),
    ],
)
def test_wrong_keys_are_named(name, keys, message):
    with pytest.raises(InputError, match=message):
        rows(FILES / name, **keys)


@pytest.mark.parametrize("name", ["libreoffice.ods", "libreoffice.xlsx"])
def test_of_several_sheets_one_must_be_named(name):
    with pytest.raises(InputError, match="`sheet: Counts`"):
        read_counts(FILES / name)
    assert read_counts(FILES / name, Columns(file=name, sheet="counts")) == [
        (2001, 0.5),
        (2002, 12),
        (2003, 3.25),
    ]


@pytest.mark.parametrize(
    "name, part, old, new",
    [
        ("libreoffice.xlsx", "xl/worksheets/sheet1.xml", b'r="C10"', b'r="XFD1048576"'),
        (
            "libreoffice.ods",
            "content.xml",
            b"<table:table-row ",
            b'<table:table-row table:number-rows-repeated="99999999" ',
        ),
    ],
)
def test_a_small_workbook_with_a_huge_sheet_is_refused(tmp_path, name, part, old, new):
    with zipfile.ZipFile(FILES / name) as source, zipfile.ZipFile(tmp_path / name, "w") as target:
        for each in source.namelist():
            target.writestr(each, source.read(each).replace(old, new, each == part))
    with pytest.raises(InputError, match="limit of 30,000,000 cells"):
        rows(tmp_path / name)


def test_other_limits_and_damage(tmp_path, read, monkeypatch):
    (tmp_path / "t.xlsx").write_bytes((FILES / "libreoffice.xlsx").read_bytes()[:2000])
    with pytest.raises(InputError, match="is damaged"):
        rows(tmp_path / "t.xlsx")
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        rows(FILES / "libreoffice.ods")
    monkeypatch.setattr(limits, "TABLE_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read("day,celsius\n0,1\n1,2\n2,3\n")


def test_a_model_reads_a_workbook_and_its_result_needs_no_file(tmp_path):
    (tmp_path / "weather.ods").write_bytes((FILES / "libreoffice.ods").read_bytes())
    (tmp_path / "warmth.yaml").write_text(
        "tables:\n  T: {file: weather.ods, time: day, value: celsius, origin: 2020-01-30,\n"
        "      where: {site: north, day: {to: 2020-03-01}}}\nequations: {y: T(t)}\ninitial: {y: 0}\n"
    )
    run = hb.simulate(tmp_path / "warmth.yaml", time={"end": 31})
    assert run.y[-1] == pytest.approx(31 * (1.125 - 2.5) / 2)
    (tmp_path / "weather.ods").unlink()
    assert hb.simulate(**json.loads(run.attrs["setup"])).equals(run)
