"""An independent solution: scipy's LSODA on the logarithms, restarted at each known break point."""

import bisect
import itertools
import math
import re
import warnings

import numpy as np
from scipy.integrate import LSODA, OdeSolution

from random_models.structures import CELLS

MOST_STEPS = 150_000
SMALLEST = -700  # the logarithm below which a density is held, in the formulas alone


class TooHard(Exception):
    """The reference cannot settle this case."""


def solve(structure, values, tolerance):
    """A function of times that gives the logarithms, indexed [variable, cell, time], and the times of the steps."""
    names, cells = list(structure.rates), CELLS if structure.spatial else 1
    bump = 1 + 0.5 * np.cos(np.pi * (np.arange(cells) + 0.5) / cells) * structure.spatial
    first = np.log(np.outer([structure.start[name] for name in names], bump)).ravel()
    delay = values["tau"] if "tau" in "".join(structure.rates.values()) else None
    rates, times, pieces = _compiled(structure, values), [0.0], []

    def past(t, start, stop):
        inside = min(max(t, start + 1e-11), stop - 1e-11) - delay
        return first if inside <= 0 else pieces[min(bisect.bisect(times, inside), len(pieces)) - 1](t - delay)

    jumps, breaks = list(structure.jump_times(values)), _break_points(structure, values, delay)
    state = first
    for start, stop in itertools.pairwise(breaks):
        if start in jumps:
            state = state.reshape(len(names), cells).copy()
            state[names.index(structure.harvested)] = math.log(values["left"])

        def derivative(t, y, start=start, stop=stop):
            return rates(t, (start + stop) / 2, y, past(t, start, stop) if delay else y)

        with warnings.catch_warnings(action="ignore"):
            longest = min(delay or 0.5, 0.5)
            stepper = LSODA(
                derivative, start, state.ravel(), stop, rtol=1e-13, atol=tolerance, max_step=longest
            )
            while stepper.status == "running":
                stepper.step()
                if stepper.status == "failed" or len(times) > MOST_STEPS or not np.isfinite(stepper.y).all():
                    raise TooHard
                if stepper.t > times[-1]:
                    times.append(stepper.t)
                    pieces.append(stepper.dense_output())
        state = stepper.y
    solution = OdeSolution(times, pieces)
    return lambda at: solution(at).reshape(len(names), cells, -1), np.array(times)


def _break_points(structure, values, delay):
    points = [0.0, *structure.jump_times(values)]
    if structure.pulse:
        starts = np.arange(1, structure.end / values["year"] + 2) * values["year"] - 1
        points += [*starts, *(starts + values["width"])]
    echoes = [point + n * delay for point in points for n in (1, 2)] if delay else []
    kept = sorted(point for point in points if point < structure.end)
    kept += [
        echo for echo in echoes if echo < structure.end and np.abs(np.subtract(points, echo)).min() > 1e-9
    ]
    return sorted({*kept, structure.end})


def _compiled(structure, values):
    """The rates of the logarithms. A switch is read in the middle of the interval, where it is beyond doubt."""
    names, lines = list(structure.rates), []
    for n, name in enumerate(names):
        lines += [f"{name} = exp(held(y[{n}])); past_{name} = exp(held(before[{n}]))"]
    formulas = []
    for name, rate in structure.rates.items():
        rate = re.sub(r"(\w+)\(t - tau\)", r"past_\1", rate).replace("^", "**").replace("mod(t", "mod(middle")
        formulas.append(f"({re.sub(r'1 - exp', '-expm1', rate)})/{name}")
    source = "def rates(t, middle, y, before):\n    " + "\n    ".join(
        [*lines, f"return [{', '.join(formulas)}]"]
    )

    library, larger, smaller = (np, np.maximum, np.minimum) if structure.spatial else (math, max, min)
    known = {name: getattr(library, name) for name in ("expm1", "sin", "pi")} | values
    known |= {
        "exp": lambda z: library.exp(smaller(z, 50)),
        "held": lambda z: larger(z, SMALLEST),
        "max": larger,
    }
    known |= {"heaviside": lambda z: float(z >= 0), "mod": math.fmod}
    exec(source, known)
    if not structure.spatial:
        return lambda t, middle, y, before: known["rates"](t, middle, y.tolist(), before.tolist())

    def with_diffusion(t, middle, y, before):
        y = y.reshape(len(names), CELLS)
        out, steps = np.array(known["rates"](t, middle, y, before.reshape(y.shape))), np.diff(y)
        out[:, :-1] += values["D"] * CELLS**2 * np.expm1(steps)
        out[:, 1:] += values["D"] * CELLS**2 * np.expm1(-steps)
        return out.ravel()

    return with_diffusion
