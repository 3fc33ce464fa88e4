import io

import pytest

import herbivory as hb
from herbivory import progress
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.sweeps.summarise import summary


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    return now


def test_the_time_left_in_a_pass_and_in_a_sweep(clock):
    meter = progress.Meter(progress.Lines("wide", stream := io.StringIO()))
    meter.begin_points(4)
    meter.begin_pass(100)
    for clock[0], reached in ((1, 1), (10, 2), (11, 3)):
        meter.reach(reached)
    clock[0] = 500
    meter.finish_points(1)
    clock[0] = 530
    meter.finish_points(1)
    assert stream.getvalue().splitlines() == [
        "wide: 0 of 4 points, t = 2 of 100, about 8 min left in this pass",
        "wide: 2 of 4 points, about 60 s left",
    ]


def test_compiling_does_not_count_towards_the_pace(clock):
    with progress.reporting(lambda _: None):
        progress.meter().begin_pass(100)
        with progress.compiling():
            clock[0] = 50
        clock[0] = 52
        progress.meter().reach(20)
        assert progress.meter().estimate()[0] == 8


@pytest.mark.parametrize(
    "solver, stretch",
    [({}, "fixed.passes._VALUES_PER_CALL"), ({"method": "stiff"}, "adaptive.run._WORK_PER_CALL")],
)
def test_both_solvers_report_within_one_run(monkeypatch, solver, stretch):
    monkeypatch.setattr(f"herbivory.solve.{stretch}", 1000)
    setup, seen = resolve({"model": "sun2014", "time": {"end": 500}, "solver": solver}, Source()), []
    with progress.reporting(lambda meter: seen.append((meter.done, meter.time))):
        summary(setup)
    assert any(100 < time < 400 for _, time in seen) and (0, 500) in seen and seen[-1] == (1, 0)


def test_a_long_run_works_and_an_endless_one_names_its_end():
    assert hb.measure(hb.simulate("sun2014", time={"end": 1e6})).H_period == pytest.approx(
        13.4772049, rel=1e-6
    )
    with pytest.raises(hb.HerbivoryError, match=r"time\.end"):
        hb.simulate("sun2014", time={"end": 1e9})
