"""Whether one answer of ours is right, by the reference and by changes that must not matter."""

import warnings
from dataclasses import dataclass

import numpy as np

import herbivory as hb
from random_models import reference
from random_models.truth import Truth

WRONG = 1e-4
FIRST_CYCLES = 10
SAMPLES = 1200


@dataclass
class Verdict:
    outcome: str  # right, chaotic, loud, needless, silent, crashed or undecided
    detail: str = ""


def answer(structure, values, speed=1.0, unit=1.0, disguised=False, samples=SAMPLES):
    """Our summary of the last three quarters, without its units, and any complaint."""
    keys, end = structure.keys(values, speed, unit, disguised), structure.end / speed
    time = {"end": end, "discard": end / 4, "sample": end / samples}
    with warnings.catch_warnings(action="ignore", category=hb.AccuracyWarning):
        summary = hb.sweep(**keys, vary={"D": [values["D"]]}, time=time).squeeze()
    found = {"regime": summary.regime.item(), "complaint": summary.reason.item() or summary.warning.item()}
    for name, ours in structure.names(disguised).items():
        found[name] = {what: summary[f"{ours}_{what}"].item() / unit for what in ("min", "max", "mean")}
        found[name]["period"] = summary[f"{ours}_period"].item() * speed
    return found


def judge(structure, values, random, disguised=False):
    speed, unit = 10 ** random.uniform(-3, 3), 10 ** random.uniform(-3, 6)
    found = answer(structure, values, speed, unit, disguised)
    try:
        truth = Truth(structure, values)
    except reference.TooHard:
        return Verdict("undecided")
    if found["regime"] == "failed":
        lowest = truth.logarithms(truth.times).min()
        return Verdict("loud" if lowest < np.log(1e-240) else "needless", found["complaint"])

    other = answer(structure, values, samples=7)
    faults = _faults(structure, found, truth) + _state_faults(structure, values, truth, speed, unit)
    faults += [f"in its own units, {fault}" for fault in _differences(structure, found, other)]
    if not faults:
        return Verdict("needless" if found["complaint"] else "right", found["complaint"])
    if found["complaint"]:
        return Verdict("loud", found["complaint"])
    return _unless_sensitive(structure, values, found, truth, faults)


def _unless_sensitive(structure, values, found, truth, faults):
    """Where two references disagree, only statistics can be compared."""
    try:
        coarser = Truth(structure, values, 1e-10)
    except reference.TooHard:
        return Verdict("undecided")
    times = np.linspace(0, structure.end, 500)
    drift = (
        np.abs(truth.at(times) - coarser.at(times)).max(axis=(1, 2)) / truth.values.max(axis=(1, 2))
    ).max()
    if drift < WRONG / 3:
        return Verdict("silent", "; ".join(faults))
    if found["regime"] != "irregular":
        return Verdict("undecided", "; ".join(faults))
    for variable, name in enumerate(structure.rates):
        late = truth.values[variable][:, truth.times > structure.end / 4]
        if abs(found[name]["mean"] - truth.mean(variable, structure.end / 4)) > 0.1 * np.ptp(late):
            return Verdict("silent", f"the mean of chaotic {name} is {found[name]['mean']}")
    return Verdict("chaotic")


def _faults(structure, found, truth):
    faults, settled = [], found["regime"] in ("steady", "periodic")
    all_settled = True
    for variable, name in enumerate(structure.rates):
        ours, series = found[name], truth.values[variable]
        late = series[:, truth.times > structure.end * 13 / 16]
        change, size = np.ptp(late, axis=1).max(), series.max()
        start = structure.end if settled else structure.end / 4
        if ours["period"] > 0:
            faults += _period_faults(name, variable, ours["period"], truth)
            start -= ours["period"]
        elif settled and change > WRONG * late.max() and late.max() > 1e-8 * size:
            faults.append(f"{name} is not steady")
        all_settled &= _clearly_settled(variable, truth, change / (late.max() + 1e-300))

        exact = {"min": truth.extreme(variable, start, -1), "max": truth.extreme(variable, start, 1)}
        exact["mean"] = truth.mean(variable, start) if start < structure.end else series[:, -1].mean()
        for what, value in exact.items():
            # A density keeps its relative accuracy, except in the last cycle of a trough that is still settling.
            scale = abs(value) * (
                max(np.log(exact["max"] / (value + 1e-300)), 1) if ours["period"] > 0 else 1
            )
            if abs(ours[what] - value) > WRONG * scale + 1e-240:
                faults.append(f"{name}_{what} is {ours[what]:.8g}, not {value:.8g}")
    if all_settled and not settled:
        faults.append(f"it has settled, but is called {found['regime']}")
    return faults


def _period_faults(name, variable, period, truth):
    rises = np.array(truth.rises(variable))
    exact = rises[-1] - rises[np.abs(rises[-1] - rises - period).argmin()] if len(rises) else np.nan
    if not abs(period / (exact or np.nan) - 1) <= WRONG or truth.repeats(variable, exact) > 30 * WRONG:
        return [f"{name}_period is {period:.8g}, not {exact:.8g}"]
    return [
        f"{name} repeats after 1/{n} of its period"
        for n in (2, 3)
        if truth.repeats(variable, exact / n) < 1e-5
    ]


def _clearly_settled(variable, truth, change):
    if change < 1e-8:
        return True
    rises = truth.rises(variable)
    for count in range(1, 5):
        if len(rises) > count and (period := rises[-1] - rises[-1 - count]) < truth.end / 8:
            cycles = int(truth.end / 4 / period)
            if change > 1e-4 and truth.repeats(variable, cycles * period) < 3e-6:
                return True
    return False


def _state_faults(structure, values, truth, speed, unit):
    series = truth.values[0, 0]
    turns = truth.times[1:-1][(series[1:-1] > series[:-2]) & (series[1:-1] > series[2:])]
    end = min(turns[FIRST_CYCLES] if len(turns) > FIRST_CYCLES else np.inf, structure.end) * 0.9973
    with warnings.catch_warnings(record=True, action="always") as complaints:
        try:
            run = hb.simulate(
                **structure.keys(values, speed, unit), time={"end": end / speed, "sample": end / speed / 97}
            )
        except hb.RunError:
            return []
    exact, faults = truth.at(run.time.values * speed), []
    for variable, name in enumerate(structure.rates):
        error = np.abs(run[name].values.T / unit - exact[variable]).max() / truth.values[variable].max()
        if error > WRONG and not complaints:
            faults.append(f"the state of {name} is off by {error:.2g} in the first cycles")
    return faults


def _differences(structure, found, other):
    if found["complaint"] or other["complaint"]:
        return []
    if found["regime"] != other["regime"]:
        return [f"the regime is {other['regime']}, not {found['regime']}"]
    return [
        f"{name}_{what} is {other[name][what]:.8g}, not {value:.8g}"
        for name in structure.rates
        for what, value in found[name].items()
        if abs(other[name][what] - value)
        > WRONG * (value if what == "period" else found[name]["max"]) + 1e-240
    ]
