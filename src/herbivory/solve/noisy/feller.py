"""The law of one step of a density with demographic noise. This is compiled into `stepping.py`.

Feller's diffusion dN = (a + b N) dt + s sqrt(N) dW has an exact law at any later time. N is then a scale
times a gamma variable with the shape v + K, where v = 2a/s^2 stands for the immigrants, and K is a Poisson
number with some mean L, which counts the surviving families. Without immigrants, the population has died out
if K = 0. In units of the scale, the mean is v + L, the variance is v + 2L, and the distribution function is

    F(x) = sum over n of P(K <= n) exp(-x) x^(v + n)/Gamma(v + n + 1).

We fit this law to the mean and the variance of a step, and invert it at the quantile of the step's normal
number. The result so rises smoothly with that number. Cells with the same noise therefore stay alike, and a
pilot stays close to its run with half the step. Where extinction within the step is very unlikely, the square
of a normal variable with the same mean and variance is nearly the same, and far cheaper.

Sources: Feller (1951), Two singular diffusion problems. Dornic, Chaté and Muñoz (2005), Integration of
Langevin equations with multiplicative noise and the viability of field theories for absorbing phase
transitions. For the square, Andersen (2008), Simple and efficient simulation of the Heston stochastic
volatility model.
"""

import math

import numpy as np

from herbivory.compiling.jit import inlined, inner

# The square serves while the variance is below this fraction of the squared mean. The chance of extinction
# within the step is then below exp(-8). For the exact law it follows that L is at most 8.
SQUARE_LIMIT = 0.25
# The sum for F is too rough for a quantile beyond this.
HIGHEST_QUANTILE = 1.0 - 1e-12
# No quantile up to that lies above this many scales.
LARGEST_VALUE = 200.0
# The sum for F ends at the first term that falls below this.
NEGLIGIBLE_TERM = 1e-16
# Near zero the first term of that sum is enough, as long as it gives x to this relative error.
FIRST_TERM_ERROR = 1e-7

# Newton's method for log(x) starts at no less than so many scales, unless the first term suggests less.
LOWEST_START = 0.5
# Its steps are no longer than this, since F is flat in both tails.
LONGEST_NEWTON_STEP = 1.5
# A step this short leaves an error of about its square.
LAST_NEWTON_STEP = 1e-3
MOST_NEWTON_STEPS = 60


@inner
def draw_density(mean: float, variance: float, immigrants: float, normal: float) -> float:
    """Return a value of zero or more, from a law with this mean and variance.

    Args:
        mean: The mean at the end of the step.
        variance: The variance, which is above zero.
        immigrants: The part of the mean that stems from the immigration during the step.
        normal: The standard normal number that decides the result.
    """
    if mean <= 0.0:
        return 0.0
    relative_variance = variance / mean / mean
    if relative_variance < SQUARE_LIMIT:
        # These are Andersen's 2/psi and b^2.
        ratio = 2.0 / relative_variance
        squared_offset = ratio - 1.0 + np.sqrt(ratio * (ratio - 1.0))
        return float(mean * (np.sqrt(squared_offset) + normal) ** 2 / (1.0 + squared_offset))

    immigrants = min(max(immigrants, 0.0), mean)
    scale = variance / (2.0 * mean - immigrants)
    return float(scale * find_quantile(immigrants / scale, (mean - immigrants) / scale, normal))


@inner
def find_quantile(shape: float, families: float, normal: float) -> float:
    """Return the x that has the quantile of a standard normal number. `shape` is v, and `families` is L."""
    quantile = min(0.5 * math.erfc(-normal / np.sqrt(2.0)), HIGHEST_QUANTILE)
    log_gamma = math.lgamma(shape + 1.0)

    # This solves F(x) = exp(-L) x^v/Gamma(v + 1). For v = 0 it is 0 if no family survives, and else infinite.
    by_first_term = np.exp((np.log(quantile) + families + log_gamma) / shape)
    if by_first_term * (families + shape) <= FIRST_TERM_ERROR * shape:
        return float(by_first_term)
    start = max(shape + families + np.sqrt(shape + 2.0 * families) * normal, LOWEST_START)
    if by_first_term < start:
        start = by_first_term

    # A step of Newton's method that leaves the bracket around the root is replaced by bisection.
    log_x = np.log(start)
    low = -np.inf
    high = np.log(LARGEST_VALUE)
    for _step in range(MOST_NEWTON_STEPS):
        probability, slope = evaluate_distribution(log_x, shape, families, log_gamma)
        if probability < quantile:
            low = log_x
        else:
            high = log_x
        step = (quantile - probability) / slope
        if not abs(step) <= LONGEST_NEWTON_STEP:
            step = LONGEST_NEWTON_STEP if probability < quantile else -LONGEST_NEWTON_STEP
        log_x += step
        if abs(step) < LAST_NEWTON_STEP:
            break
        if not low < log_x < high:
            log_x = 0.5 * (low + high)
    return float(np.exp(log_x))


@inlined
def evaluate_distribution(
    log_x: float, shape: float, families: float, log_gamma: float
) -> tuple[float, float]:
    """Return F(x), and its derivative by log(x). `log_gamma` is the logarithm of Gamma(v + 1)."""
    x = np.exp(log_x)
    term = np.exp(shape * log_x - x - log_gamma)
    chance_of_count = np.exp(-families)
    chance_up_to_count = chance_of_count
    probability = 0.0
    slope = 0.0
    count = 0.0
    # The terms rise until the count reaches x.
    while count <= x or term > NEGLIGIBLE_TERM:
        probability += chance_up_to_count * term
        slope += chance_of_count * (shape + count) * term
        count += 1.0
        term *= x / (shape + count)
        chance_of_count *= families / count
        chance_up_to_count += chance_of_count
    return probability, slope
