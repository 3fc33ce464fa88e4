"""Field counts are read as people save them, and can be fitted. All counts here are made up."""

import runpy

import numpy as np
import pytest
from studies import ROOT

import herbivory as hb
from herbivory.authoring import Paper
from herbivory.papers.counts import Columns, read_counts


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "year,density\n2001,0.5\n2002,12\n2003,3.25",
        "Comptages inventés, 2001 à 2003\r\n\r\nYEAR;Larvae per m²\r\n2001;0,5\r\n;\r\n2002;12\r\n2003;3,25\r\n\r\n",
        'Density , Year\n"3,25",2003\n"0,5",2001\n12,2002\nNA,2004\n',
        "year,SE,Mean density (per m²)\n2001,1,0.5\n2002,2,12\n2003,3,3.25",
        "site\tYear\tcount\nA\t2001\t5e-1\nA\t2002\t12\nA\t2003\t3.25\n",
    ],
)
def test_counts_as_people_save_them(tmp_path, text, encoding):
    (path := tmp_path / "counts.csv").write_bytes(text.encode(encoding))
    assert read_counts(path) == [(2001, 0.5), (2002, 12), (2003, 3.25)]


@pytest.mark.parametrize(
    "text, message",
    [
        ("year,density\n2001,0,5\n", ":2: .*decimal comma"),
        ("year;density\n2001;1,250\n2002;3\n2003;4", ":2: .*decimals or thousands"),
        ("year;density\n2001;1,5\n2002;3.5\n", ":3: .*one decimal mark"),
        ("year,north,south\n2001,1,2\n", ":1: .*which of the columns"),
        ("year,N,density_se\n2001,100,1\n", ":1: .*which of the columns.*density: NAME"),
        ("year,N,county\n2001,100,1\n", ":1: .*which of the columns"),
        ("year;density\n2001;12\n2002;1.250\n", ":3: .*decimals or thousands"),
        *(
            (f"year,{name}\n2001,1.1\n", ":1: .*logarithms, errors or scaled values")
            for name in (
                "log density",
                "lnN",
                "Log10(N)",
                "densitySE",
                "S.E.",
                "larvae (x1000)",
                "% defoliation",
            )
        ),
        ("2001,1\n2002,2\n", "no header"),
        ("year,density\n2001,1\n2001,2\n", ":3: .*repeated"),
        ("year,density\n2001,-1\n", ":2: .*zero or more"),
        ("year,density\n2001,1\n", "too few"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, text, message):
    (path := tmp_path / "counts.csv").write_text(text)
    with pytest.raises(hb.InputError, match=message):
        read_counts(path)


def test_columns_and_the_mark_can_be_named(tmp_path):
    (path := tmp_path / "counts.csv").write_text("Jahr;N;density_se\n2001;12;1\n2002;1.250;2\n2003;850;3\n")
    named = Columns(file=path.name, year="jahr", density="N", decimal="comma")
    assert read_counts(path, named) == [(2001, 12), (2002, 1250), (2003, 850)]


def test_the_fit_recovers_a_known_scale_and_phase():
    run = hb.simulate("vaidya2008", vary={"tau": [1.5, 2]}, time={"end": 300, "sample": 0.02})
    m, years = run.m.sel(tau=2), np.arange(2000.0, 2030)
    peak = m.sel(time=slice(230, 255)).idxmax().item()
    counts = np.column_stack([years, m.interp(time=years - 2007.3 + peak) / 1e4 / 150]).tolist()
    results = {"runs/delays": run, "summaries/delays": hb.measure(run)}
    fits = runpy.run_path(ROOT / "config/papers/vaidya2008.py")["fit_to_counts"]
    best = min(
        fits(Paper(hb.load_model("vaidya2008"), counts=counts, results=results)), key=lambda fit: fit.rms
    )
    assert (best.delay, best.divisor) == pytest.approx((2, 150), rel=0.01)
    assert best.peak_year == pytest.approx(2007.3, abs=0.02)
