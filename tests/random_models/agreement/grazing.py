"""A grazed plant with two or three random features, each of which can be spelt in several ways.

A spelling is a piece of a model, whose entries replace those of the plain model. It may also hold `jumps`.
Every rate is a multiple of `r`, and every duration one of `tau` or `year`, so that a change in the unit of
time is a change of these three parameters. The grazers immigrate, which keeps them out of deep troughs.
"""

from dataclasses import dataclass

PLAIN = {
    "definitions": {
        "season": "1",
        "crowding": "N",
        "growth": "N*(1 - crowding)",
        "catch": "0",
        "movement": "0",
    },
    "equations": {"N": "r*(season*growth - a*N*P - catch + movement)", "P": "r*(0.05 + a*N*P - P)"},
    "initial": {"N": "start", "P": 0.3},
}
RANGES = {
    "r": (0.5, 1.4),
    "tau": (0.3, 1.5),
    "year": (3, 15),
    "a": (0.3, 2.5),
    "start": (0.1, 0.25),  # of the plant, which is below every level and limit
    "level": (0.3, 0.7),  # above which there is a catch
    "quota": (0.05, 0.8),
    "limit": (0.3, 0.8),  # at which a cull is triggered
    "h": (0.2, 0.9),  # the fraction that a cull takes
    "D": (0.05, 0.5),
    "v": (0.05, 0.5),
    "reach": (0.3, 1),
}
DURATIONS = ("tau", "year")


def defining(name, *formulas):
    """Return a spelling for each of the formulas, which gives it to the definition of this name."""
    return [{"definitions": {name: formula}} for formula in formulas]


SEASONS = {
    "sine": defining("season", "1 + 0.5*sin(2*pi*t/year)", "1 + 0.5*cos(2*pi*(t/year - 0.25))"),
    "winter": [
        *defining(
            "season",
            "if(mod(t, year) < 0.9*year, 1, 0.4)",
            "0.4 + 0.6*heaviside(0.9 - t/year + floor(t/year))",
        ),
        {
            "definitions": {"season": "warmth(t/year)"},
            "tables": {"warmth": {"rows": [[0, 1], [0.9, 0.4]], "steps": True, "repeat": 1}},
        },
    ],
    "table": [
        {
            "definitions": {"season": "warmth(t/year)"},
            "tables": {"warmth": {"rows": [[0, 1.5], [0.5, 0.5], [1, 1.5]], "repeat": 1}},
        },
        *defining("season", "0.5 + 2*abs(mod(t/year, 1) - 0.5)"),
    ],
}
DELAYS = {
    "delay": [
        {"definitions": {"crowding": "N(t - tau)"}},
        {"definitions": {"space_left": "1 - N", "growth": "N*space_left(t - tau)"}},
    ],
    "varying delay": defining("crowding", "N(t - tau*(1 + 0.3*P))", "N(t - tau - 0.3*tau*P)"),
    "window": [
        *defining(
            "crowding",
            "average(N, t - 2*tau, t)",
            "(average(N, t - 2*tau, t - tau) + average(N, t - tau, t))/2",
        ),
    ],
    "gamma": [
        {"definitions": {"crowding": "gamma_delay(N, tau, 2)"}},
        {
            "definitions": {"crowding": "second"},
            "equations": {"first": "2/tau*(N - first)", "second": "2/tau*(first - second)"},
            "initial": {"first": "start", "second": "start"},
        },
    ],
    "stage": [
        {"definitions": {"growth": "5*N(t - tau)*exp(-1.6*average(N, t - tau, t)) - N"}},
        {
            "definitions": {"growth": "5*N(t - tau)*survival - N"},
            "equations": {"survival": "1.6/tau*survival*(N(t - tau) - N)"},
            "initial": {"survival": "exp(-1.6*start)"},
        },
    ],
}
QUOTA = "if(N > level, quota, 0)"


def recording(rate_of_record):
    """Return the spelling of a quota with a variable Y, which follows the given formula."""
    return {
        "definitions": {"catch": QUOTA},
        "equations": {"Y": f"r*({rate_of_record} - Y)"},
        "initial": {"Y": 0},
    }


def recording_first(output):
    """Return the same with the delay or the memory applied after the recording, which commutes with it."""
    return {
        "definitions": {"catch": QUOTA},
        "equations": {"Z": "r*(catch - Z)"},
        "initial": {"Z": 0},
        "outputs": {"Y": output},
    }


THRESHOLDS = {
    "kink": defining(
        "catch",
        "quota*max(0, N - level)",
        "ifelse(N > level, quota*(N - level), 0)",
        "quota*(N - level + abs(N - level))/2",
    ),
    "quota": defining("catch", QUOTA, "quota*heaviside(N/level - 1)", "quota*(1 - sign(level - N))/2"),
    "recorded quota": [
        recording("catch"),
        recording("if(N/level > 1, quota, 0)"),
        recording("if(N^2 <= level^2, 0, quota)"),
    ],
    "delayed record": [recording("catch(t - tau)"), recording_first("Z(t - tau)")],
    "averaged record": [recording("average(catch, t - tau, t)"), recording_first("average(Z, t - tau, t)")],
}
CULL = {"set": {"N": "(1 - h)*N"}}
SOWING = {"add": {"N": 0.02}}
JUMPS = {
    "yearly cull": [
        {"jumps": [{"at": "0.37*year", "every": "year", **CULL}]},
        {
            "jumps": [
                {"at": f"{first}*year", "every": "2*year", "add": {"N": "-h*N"}} for first in (0.37, 1.37)
            ]
        },
    ],
    "same day": [
        {"jumps": [{"at": "year/5", "every": "year/5", **SOWING}, {"at": "year", "every": "year", **CULL}]},
        {
            "jumps": [
                *({"at": f"{fifths / 5}*year", "every": "year", **SOWING} for fifths in range(1, 6)),
                {"at": "1.0*year", "every": "year", **CULL},
            ]
        },
    ],
    "triggered cull": [
        {"jumps": [{"when": condition, **CULL}]} for condition in ("N > limit", "N == limit", "1 <= N/limit")
    ],
}
MOVEMENTS = {
    "drift": defining(
        "movement", "D*laplace(N) - v*grad(N)", "D*laplace(N) - div(v*N)", "div(D*grad(N) - v*N)"
    ),
    "kernel": [
        {"definitions": {"movement": movement}, "kernels": {"w": {"formula": "exp(-abs(z)/reach)/(2*reach)"}}}
        for movement in ("D*laplace(N) + v*(convolve(w, N) - N)", "div(D*grad(N)) + convolve(w, v*N) - v*N")
    ],
}
# Rotting litter heats itself and the plant. Its exponentials can make rounding look like an equilibrium.
FEEDBACKS = {
    "self-heating": [
        {
            "definitions": {"season": "1 + 0.1*heat", "rotting": "0.3*h*(1 - rotten)*exp(heat)"},
            "equations": {"rotten": "r*(rotting - rotten)", "heat": "r*(7*rotting - 2*heat)"},
            "initial": {"rotten": 0.1, "heat": 0.1},
        }
    ]
}
FEATURES = SEASONS | DELAYS | THRESHOLDS | JUMPS | MOVEMENTS | FEEDBACKS
# A model has at most one feature of each group.
GROUPS = SEASONS, DELAYS, THRESHOLDS, JUMPS
QUOTAS = set(THRESHOLDS) - {"kink"}  # on which the plant may slide
YEARLY = {*SEASONS, "yearly cull", "same day"}


@dataclass
class Grazing:
    spellings: dict[str, int]  # for each feature of the model, the number of its spelling

    def respelt(self, trial):
        """Return the same model with every feature in another of its spellings."""
        others = {}
        for name, number in self.spellings.items():
            others[name] = trial.choose(other for other in range(len(FEATURES[name])) if other != number)
        return Grazing(others)

    def keys(self, values):
        """Return the keys `model` and `jumps` of a run with these values of the parameters."""
        model = {section: dict(entries) for section, entries in PLAIN.items()}
        jumps = []
        for name, number in self.spellings.items():
            for section, entries in FEATURES[name][number].items():
                if section == "jumps":
                    jumps += entries
                else:
                    model.setdefault(section, {}).update(entries)
        return {"model": model | {"parameters": values}, "jumps": jumps}


def draw_grazing(trial, groups=GROUPS, without=(), counts=(2, 3)):
    """Draw a model with features from some of the groups.

    Args:
        trial: The trial, whose seed decides.
        groups: The groups to choose from.
        without: The names of the features that the check cannot use.
        counts: How many features the model may have.
    """
    spellings = {}
    for index in trial.structure_random.permutation(len(groups))[: trial.choose(counts)]:
        name = trial.choose(name for name in groups[index] if name not in without)
        spellings[name] = trial.choose(range(len(FEATURES[name])))
    return Grazing(spellings)


def in_other_units(values, speed):
    """Return the parameters of the same model with its time running `speed` times as fast."""
    return values | {"r": values["r"] * speed} | {name: values[name] / speed for name in DURATIONS}
