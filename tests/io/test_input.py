"""YAML files are read however they were saved, and a mistake is named by its file, line and key."""

import pytest

from herbivory import InputError
from herbivory.io.csv_output import write_csv
from herbivory.problem.setup import read_setup
from herbivory.sweeps.check import check_setup

SWEEP = "model: sun2014\nparameters: {τ: 4, m: 1e-2, DI: −0}\nvary:\n  δ: [0.7, 0.8]\ntime: {end: 10}\n"
BOMB = "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else '0'] * 9)}]\n" for n in range(12))


def load(path):
    check_setup(setup := read_setup(path))
    return setup


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_however_it_was_saved(tmp_path, encoding, line_end):
    (path := tmp_path / "sweep.yaml").write_bytes(SWEEP.replace("\n", line_end).encode(encoding))
    setup = load(path)
    assert setup.model.parameters["m"] == 0.01 and setup.axes["delta"].tolist() == [0.7, 0.8]


@pytest.mark.parametrize(
    "line, message",
    [
        ("paramters: {tau: 1}", r"paramters: unknown key. Did you mean 'parameters'"),
        ("model: sun2015", r"model: is repeated \(first on line 1\)"),
        ("parameters: {taus: 1}", r"parameters.taus: .*Did you mean 'tau'"),
        ("initial: {h: 1}", r"initial.h: .*Did you mean 'H'"),
        ("parameters: {tau: -1}", r"parameters.tau: .*negative"),
        ("vary: {tau: [1, -1]}", r"vary.tau: .*negative"),
        ("parameters: {tau: 1,5}", r"parameters.tau: 1,5 has a decimal comma. Write 1.5"),
        ("parameters: {tau: 1,000}", r"parameters.tau: .*Write 1000 or 1.000"),
        ("seed: 2,000", r"seed: .*Write 2000 or 2.000"),
        ("seed: 2,000,000", r"seed: .*Write 2000000\."),
        ("seed: 2 000", r"seed: .*Write 2000\."),
        ("vary: {tau: [500, 1,000]}", r"vary.tau: .*Write 1000 or 1.000"),
        ("parameters: {m:0.4}", r"parameters.m: .*Write m: 0.4"),
        ("parameters: {tau: 1, m = 0.4}", r"parameters.m: .*Write m: 0.4"),
        ("initial: {H: max(0, a - x)}", r"initial.H: .*in quotes"),
        ("initial: {H: max(0,1 - x)}", r"initial.H: .*in quotes"),
        ("space: {length: 1, cells: 1000001}", r"space: .*not 1000001"),
        ("space: {length: 1, cells: 10.5}", r"space.cells: must be a whole number, not 10.5"),
        pytest.param(
            f"jumps: [{', '.join(['{at: 1, set: {H: 1}}'] * 1001)}]",
            "jumps: has 1,001 entries; the limit is 1,000",
            id="jumps",
        ),
        ("vary: {tau: [3, 3.0]}", r"vary.tau: has the same value twice"),
        ("vary: {tau: {from: 5, to: 1, points: 3}}", r"vary.tau: is an empty range"),
        ("vary: {tau: {from: 1, to: 5, points: 1e12}}", r"vary: .*limit"),
        ("parameters: {tau: 9**9**9**9}", r"parameters.tau: .*infinite"),
        ("space: {length: 1, cells: 1e9}", r"space: `cells` must be"),
        ("description: !!python/object/apply:os.getcwd []", r"description: YAML tags"),
        ("description: " + "[" * 99 + "]" * 99, r"description: is nested over"),
    ],
)
def test_a_bad_sweep_names_the_file_the_line_and_the_key(tmp_path, line, message):
    (path := tmp_path / "sweep.yaml").write_text(f"model: sun2014\ntime: {{end: 10}}\n{line}\n")
    with pytest.raises(InputError, match=rf"sweep\.yaml:3: {message}"):
        load(path)


@pytest.mark.parametrize(
    "text, message",
    [("model: sun2014\ntime: {end: 1, discard: 2}", "2: time: `discard` is 2"), (BOMB, "expands to over")],
)
def test_a_bad_file(tmp_path, text, message):
    (path := tmp_path / "sweep.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load(path)


@pytest.mark.parametrize(
    "equation, message",
    [
        ("-H(t + tau)", "future"),
        ("-h", "Did you mean 'H'"),
        ("0,5*H", "decimal comma"),
        ("2H", "operator"),
        ("e^(-H)", r"exp\(-N\)"),
        ("ln H", r"Write ln\(H\)"),
        ("sin^2(H)", r"sin\(...\)\^2"),
        ("tauH(1 - H)", r"write tau\*H\*\(...\)"),
        ("-tauH", r"write tau\*H\."),
        ("log(H, 10)", r"log10\(N\)"),
        ("max(0,5, H)", "one number or two"),
    ],
)
def test_a_bad_model_names_its_own_file(tmp_path, equation, message):
    (tmp_path / "mine.yaml").write_text(f"parameters: {{tau: 1}}\nequations:\n  H: {equation}\n")
    (path := tmp_path / "sweep.yaml").write_text("model: mine.yaml\ntime: {end: 1}\n")
    with pytest.raises(InputError, match=rf"mine\.yaml:3: equations\.H: .*{message}"):
        load(path)


def test_a_windows_code_page_and_words_in_any_case(tmp_path):
    text = "description: Mélèze\nmodel: sun2014\nkeep: SUMMARY\ntime: {end: 1}\n"
    text += "space: {length: 1, boundary: Zero_Flux}\n"
    (path := tmp_path / "sweep.yaml").write_bytes(f"{text}initial: {{H: 5 – 1}}".encode("cp1252"))
    file = load(path).file
    assert (file.description, file.keep, file.space.boundary) == ("Mélèze", "summary", "zero-flux")


def test_an_equation_keyed_by_its_derivative_keeps_its_line(tmp_path):
    (path := tmp_path / "sweep.yaml").write_text(
        "time: {end: 1}\nmodel:\n  equations:\n    N': -N\n    dP/dt: -Q\n"
    )
    with pytest.raises(InputError, match=r":5: model.equations.P: unknown name 'Q'"):
        load(path)


def test_no_text_becomes_a_spreadsheet_formula(tmp_path):
    import pandas as pd

    write_csv([pd.DataFrame({"a": ["=1+1", "@x", "-1.5", "-A1"]})], path := tmp_path / "table.csv")
    assert path.read_text().split() == ["a", "'=1+1", "'@x", "-1.5", "'-A1"]
