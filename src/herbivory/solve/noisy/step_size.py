"""Choose the step by pilot replicates, each run on one path of the noise at that step and at half of it.

The pilots are the same whatever replicates are wanted, so a replicate depends on the seed alone.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.model.derivatives import jacobians
from herbivory.solve.check import linearised_start
from herbivory.solve.fixed.step_size import fastest_rates
from herbivory.solve.noisy.replicates import Replicates
from herbivory.solve.sampling import even_sampling

BIAS = 0.004  # of a mean or a variance, that the pilots may show
_PILOTS, _PILOTS_IN_SPACE = 96, 3
_PILOT_SAMPLES = 257
_FEWEST_STEPS = 500
_STEP_BY_RATE, _STEP_BY_GRID = 0.08, 1.5  # the step times the fastest rate; that of the shortest waves
_USUAL = 95  # the percentile of the visited states whose rates count
_VISITS = 200
_SIGNIFICANT = 2  # standard errors
_POSSIBLE_BIAS = 0.01  # that the pilots may leave open
_MOST_HALVINGS, _HALVINGS_IN_DOUBT = 7, 3


def choose_step(replicates: Replicates) -> tuple[float, float]:
    """The step, and the bias that its pilots have shown. One that the user gives is only checked."""
    point = replicates.point
    given = point.problem.solver.step
    rates = fastest_rates(point, linearised_start(point))
    fastest = max(rates.reaction.max() / _STEP_BY_RATE, np.abs(rates.grid).max(initial=0) / _STEP_BY_GRID)
    step = given or _round_down(1 / max(fastest, _FEWEST_STEPS / point.problem.time.end))

    for halvings in range(_MOST_HALVINGS + 1):
        shown, possible, rate = _pilot(replicates, step)
        # Where the two paths drift apart, the pilots cannot tell, and a smaller step is the safer one.
        in_doubt = possible > _POSSIBLE_BIAS and halvings < _HALVINGS_IN_DOUBT
        is_fine = shown <= BIAS and step * rate <= _STEP_BY_RATE and not in_doubt
        if given or is_fine or halvings == (_HALVINGS_IN_DOUBT if np.isinf(shown) else _MOST_HALVINGS):
            break
        step /= 2 ** max(np.ceil(np.log2(max(step * rate / _STEP_BY_RATE, 1))), 1)
    return step, shown


def _round_down(step: float) -> float:
    decade = 10 ** np.floor(np.log10(step) + 1e-9)
    return float(decade * max(digit for digit in (1, 2, 2.5, 5) if digit * decade <= step * (1 + 1e-9)))


def _pilot(replicates: Replicates, step: float) -> tuple[float, float, float]:
    """The relative bias that is beyond doubt, that which is possible, and the fastest rate that was met."""
    point, nodes = replicates.point, replicates.nodes(step)
    problem = point.problem
    numbers = -1 - np.arange(_PILOTS_IN_SPACE if problem.grid else _PILOTS)
    halved = np.interp(np.arange(2 * len(nodes) - 1) / 2, np.arange(len(nodes)), nodes)
    sampling = even_sampling(problem, _PILOT_SAMPLES)
    coarse = replicates.run(numbers, nodes, sampling, merged=2).recorded[:, :, :_PILOT_SAMPLES]
    fine = replicates.run(numbers, halved, sampling).recorded[:, :, :_PILOT_SAMPLES]
    if not (np.isfinite(coarse).all() and np.isfinite(fine).all()):
        return np.inf, np.inf, 0.0

    with np.errstate(all="ignore"):
        parts = slice(None), slice(-_PILOT_SAMPLES // 8, None)
        biases = np.array([_bias(coarse[:, :, part], fine[:, :, part]) for part in parts])
    rate = _usual_rate(replicates, fine[:, : len(problem.model.variables)], sampling.times)
    return biases[:, 0].max(), biases[0, 1], rate


def _bias(coarse: Array, fine: Array) -> Array:
    """Certain and possible. Of first order, it is twice the change. Arrays are [replicate, variable, sample, cell]."""
    centre = fine.mean(axis=(0, 2, 3), keepdims=True)
    means, variances = (
        np.array([((each - centre) ** n).mean(axis=(2, 3)) for each in (coarse, fine)]) for n in (1, 2)
    )
    variance, size = variances[1].mean(axis=0), np.abs(centre.ravel())
    worst = np.zeros(2)
    for moments, scale in ((means, size + np.sqrt(variance)), (variances, variance + (1e-6 * size) ** 2)):
        changes = moments[0] - moments[1]
        change, error = np.abs(changes.mean(axis=0)), changes.std(axis=0) / np.sqrt(len(changes) - 1)
        bounds = 2 * np.array([change - _SIGNIFICANT * error, change + error]) / scale
        worst = np.maximum(worst, np.nan_to_num(bounds).max(axis=1))
    return worst


def _usual_rate(replicates: Replicates, paths: Array, times: Array) -> float:
    point, grid = replicates.point, replicates.point.problem.grid
    random = np.random.RandomState(0)
    replicate, sample, cell = (random.randint(paths.shape[axis], size=_VISITS) for axis in (0, 2, 3))
    places = grid.places_of(cell) if grid else {}
    slopes = jacobians(
        point.problem.model, paths[replicate, :, sample, cell], point.one(0), times[sample], **places
    )
    matrices = np.nan_to_num(slopes[:, :, 0], posinf=0, neginf=0)
    present, whole = (
        np.abs(np.linalg.eigvals(each)).max(axis=1) for each in (matrices[:, 0], matrices.sum(axis=1))
    )
    shortest = point.delays[point.delays > 0].min(initial=np.inf)
    # However strong, a feedback is no faster than its delay allows.
    delayed = np.minimum(whole, np.pi / shortest)
    return float(np.percentile(np.maximum(present, delayed), _USUAL))
