"""The measures of the reference solution, found by other means than ours."""

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from random_models import reference


class Truth:
    """The reference solution on a grid that is finer than its own steps."""

    def __init__(self, structure, values, tolerance=1e-11):
        self.logarithms, steps = reference.solve(structure, values, tolerance)
        self.end, self.steps = structure.end, steps
        self.times = np.unique([*steps, *(steps[1:] + steps[:-1]) / 2, *np.minimum(steps + 1e-9, self.end)])
        self.values = self.at(self.times)

    def at(self, times):
        return np.exp(self.logarithms(np.atleast_1d(times)))

    def extreme(self, variable, start, sign):
        times = np.append(start, self.times[self.times > start])
        field = sign * np.hstack([self.at(start)[variable], self.values[variable][:, self.times > start]])
        best = field.max()
        highest = field.max(axis=0)
        peaks = np.flatnonzero((highest[1:-1] >= highest[:-2]) & (highest[1:-1] >= highest[2:])) + 1
        for n in peaks[np.argsort(-highest[peaks])][:6]:
            found = minimize_scalar(
                lambda t, n=n: -(sign * self.at(times[n] + t)[variable]).max(),
                bounds=times[[n - 1, n + 1]] - times[n],
                options={"xatol": 1e-5 * (times[n + 1] - times[n - 1])},
            )
            best = max(best, -found.fun)
        return sign * best

    def mean(self, variable, start):
        edges = np.append(start, self.steps[self.steps > start])
        nodes, weights = np.polynomial.legendre.leggauss(5)
        inner = edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2
        means = self.at(inner.ravel())[variable].mean(axis=0).reshape(inner.shape)
        return np.diff(edges) @ means @ weights / 2 / (self.end - start)

    def rises(self, variable):
        """The times at which the first cell passes the middle of its late range."""
        series = self.values[variable, 0]
        late = series[self.times > 0.75 * self.end]
        level = (late.min() + late.max()) / 2
        found = np.flatnonzero((series[:-1] < level) & (series[1:] >= level))
        return [
            brentq(lambda t: self.at(t)[variable, 0, 0] - level, *self.times[n : n + 2]) for n in found[-40:]
        ]

    def repeats(self, variable, shift):
        """How far the last stretch differs from that `shift` earlier, as a share of its range."""
        times = self.end - shift * (np.sqrt(np.pi * np.arange(1, 200)) % 1)
        now, before = self.at(times)[variable], self.at(times - shift)[variable]
        return np.abs(now - before).max() / (
            np.ptp(self.values[variable][:, self.times > self.end - shift]) + 1e-300
        )
