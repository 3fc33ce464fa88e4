"""A grazed plant with a random choice of conditions, harvests, varying delays, memories and weather.

Each feature is written twice: as our text, and as plain Python for scipy's DOP853 by the method of steps.
"""

import bisect
import itertools
import math
import warnings

import numpy as np
from scipy.integrate import solve_ivp

import herbivory as hb
from random_models.judge import WRONG, Verdict

END, STRETCH = 30.0, 0.25  # no delay is shorter than a stretch
TIMES = np.linspace(0, END, 31)
RANGES = {
    "r": (0.4, 1.2),
    "tau": (0.5, 1.2),
    "m": (0.1, 0.4),
    "level": (0.3, 0.9),
    "h": (0.1, 0.7),
    "year": (1, 6),
}
DAYS, WARMTH = [0, 0.7, 2.1, 2.15, 4], [1, 1.4, 0.5, 1.2, 1]
START = [0.2, 0.3, 0.0, 0.2, 0.2]  # N, P, the integral of N, and two stages of its gamma delay

CROWDING = {
    "N": lambda t, y, past, p: y[0],
    "N(t - tau)": lambda t, y, past, p: past(t - p["tau"])[0],
    "N(t - tau*(1 + 0.4*sin(t)))": lambda t, y, past, p: past(t - p["tau"] * (1 + 0.4 * math.sin(t)))[0],
    "N(t - tau - 0.2*P)": lambda t, y, past, p: past(t - p["tau"] - 0.2 * y[1])[0],
    "average(N, t - 2*tau, t - tau)": lambda t, y, past, p: (
        (past(t - p["tau"])[2] - past(t - 2 * p["tau"])[2]) / p["tau"]
    ),
    "gamma_delay(N, tau, 2)": lambda t, y, past, p: y[4],
}
GROWTH = {
    "1": lambda t, y, past, p: 1,
    "(1 + 0.5*sin(2*pi*t/year))": lambda t, y, past, p: 1 + 0.5 * math.sin(2 * math.pi * t / p["year"]),
    "if(mod(t, 3) < 2, 1, 0.3)": lambda t, y, past, p: 1 if t % 3 < 2 else 0.3,
    "if(P > level and not t < 5, 0.5, 1)": lambda t, y, past, p: 0.5 if y[1] > p["level"] and t >= 5 else 1,
    "if(N(t - tau) > level, 0.4, 1)": lambda t, y, past, p: 0.4 if past(t - p["tau"])[0] > p["level"] else 1,
    "warmth(t)": lambda t, y, past, p: np.interp(t % DAYS[-1], DAYS, WARMTH),
}
JUMPS = {
    "none": [],
    "yearly": [{"at": "0.37*year", "every": "year", "add": {"N": "-h*N"}}],
    "stocking": [{"at": 0.31, "every": 2, "until": 20, "add": {"P": "0.1*h"}}],
    "threshold": [{"when": "N > level", "set": {"N": "h*level"}}],
}


def try_features(seed, sets):
    """The sets are the points of one sweep, so that they advance together where they can."""
    random = np.random.default_rng([seed, 15])
    crowding, growth, jumps = (list(each)[random.integers(len(each))] for each in (CROWDING, GROWTH, JUMPS))
    values = {name: round(random.uniform(*ends), 3) for name, ends in RANGES.items()}
    varied = str(random.choice(["r", "tau", "h", "year"]))
    model = {
        "parameters": values,
        "equations": {"N": f"r*{growth}*N*(1 - {crowding}) - 0.5*N*P", "P": "0.5*N*P - m*P"},
        "tables": {"warmth": {"rows": np.transpose([DAYS, WARMTH]).tolist(), "repeat": DAYS[-1]}},
        "outputs": {"eaten": "0.5*N*P"} if random.random() < 0.25 else {},
    }
    with warnings.catch_warnings(action="ignore", category=hb.AccuracyWarning):
        runs = hb.simulate(
            model,
            vary={varied: np.sort(random.uniform(*RANGES[varied], sets))},
            initial={"N": START[0], "P": START[1]},
            jumps=JUMPS[jumps],
            time={"end": END, "sample": TIMES[1]},
        )

    verdicts = {}
    for number in range(sets):
        run = runs.isel({varied: number})
        N, P = reference(CROWDING[crowding], GROWTH[growth], jumps, values | {varied: run[varied].item()})
        exact = {"N": N, "P": P} | dict.fromkeys(model["outputs"], 0.5 * N * P)
        error = np.max([np.abs(run[name].values / series - 1) for name, series in exact.items()])
        complaint = run.reason.item() or run.solver_doubt.item()
        outcomes = ("needless", "right") if error < WRONG else ("loud", "silent")
        detail = f"{crowding}, {growth}, {jumps}: an error of {error:.2g}. {complaint}"
        verdicts["features", seed, number] = Verdict(outcomes[not complaint], detail)
    return verdicts


def reference(crowding, growth, jumps, p):
    """N and P at TIMES."""
    starts, pieces = [], []

    def past(t):
        if t <= 0:
            return [*START[:2], START[0] * t]
        return pieces[bisect.bisect_right(starts, t) - 1](t)

    def rates(t, y):
        N, P, _, first, second = y
        plant = p["r"] * growth(t, y, past, p) * N * (1 - crowding(t, y, past, p)) - 0.5 * N * P
        return [plant, (0.5 * N - p["m"]) * P, N, 2 / p["tau"] * (N - first), 2 / p["tau"] * (first - second)]

    def passes_the_level(t, y):
        return y[0] - p["level"]

    passes_the_level.terminal, passes_the_level.direction = True, 1
    due = {"yearly": np.arange(0.37 * p["year"], END, p["year"]), "stocking": np.arange(0.31, 20, 2)}.get(
        jumps, []
    )
    rows = np.add.outer(np.arange(0, END, DAYS[-1]), DAYS).ravel()
    state = np.array(START)
    for t, stop in itertools.pairwise(np.unique([*np.arange(0, END + 1, STRETCH), *due, *rows[rows < END]])):
        if t in due:
            state[:2] += [-p["h"] * state[0], 0] if jumps == "yearly" else [0, 0.1 * p["h"]]
        while t < stop:
            events = passes_the_level if jumps == "threshold" else None
            found = solve_ivp(
                rates,
                (t, stop),
                state,
                "DOP853",
                dense_output=True,
                events=events,
                rtol=1e-11,
                atol=1e-14,
                max_step=0.05,
            )
            starts.append(t)
            pieces.append(found.sol)
            t, state = found.t[-1], found.y[:, -1].copy()
            if found.status == 1:
                state[0] = p["h"] * p["level"]
    return np.transpose([past(t)[:2] for t in TIMES])
