"""What a compiled right-hand side is specialised for, and the form of the equations that it computes.

One model may need several pieces of code. The method and the ends of the domain matter, and so do a few facts
about the parameters' values: a delay of zero needs no history, and a whole exponent is faster as a product. A
`Variant` holds all of that. Points of a sweep that agree in those facts share a variant, and so their code.

`equations_of` then rewrites the model's formulas for a variant. It works on trees and needs no sympy, because
the solvers read its result too, also when the code comes from the cache.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.convolution import ConvolutionFinder
from herbivory.domain.drift import sealed_rates
from herbivory.domain.grid import Ends
from herbivory.domain.profiles import Profile, ProfileFinder
from herbivory.model.formula import MOVEMENT, POSITIONS, Call, Node, Past, is_small_whole, kernel_of
from herbivory.model.kernels import on_uniform_state
from herbivory.model.model import Model
from herbivory.model.structure import clocks, per_capita
from herbivory.model.switches import Switch, SwitchFinder, level_name
from herbivory.model.twins import Twin, add_twins
from herbivory.problem.points import Points


@dataclass(frozen=True)
class Variant:
    """What a compiled right-hand side is specialised for, beyond its model. It is part of the cache key.

    Attributes:
        method: "rk4", "euler", "adaptive" or "noisy". It names the template.
        ends: The conditions at the two ends of each axis. There are none if the run is well mixed.
        acting: The indices in `Model.delays` of the delays that are not zero.
        powers: The parameters that stand as an exponent and are small whole numbers, each with its value.
        zeros: In space, the parameters that are zero at all points. Their terms are left out.
        conditions: The conditions that trigger a jump of the state when they turn true.
        jumps: The new value of each variable after the first of the repeating jumps, then after the next, and
            so on.
    """

    method: str
    ends: tuple[Ends, ...]
    acting: tuple[int, ...]
    powers: tuple[tuple[str, int], ...]
    zeros: tuple[str, ...]
    conditions: tuple[Node, ...]
    jumps: tuple[Node, ...]

    def delayed(self, model: Model) -> list[str]:
        """Return the variables whose history has to be stored, which are those with a delay that acts."""
        used = {past.variable for past in model.pasts if model.delays.index(past.delay) in self.acting}
        return [variable for variable in model.variables if variable in used]


@dataclass(frozen=True)
class Equations:
    """The formulas that a compiled right-hand side computes.

    In them, names stand for the levels of switches, for profiles and for the results of convolutions.

    Attributes:
        rates: The time derivative of each variable, or its per-capita rate.
        per_capita: Whether each rate has been divided by its variable. The solver then follows its logarithm.
        switches: The switches whose levels the formulas use, and those at which steps should end. Only the
            adaptive method looks for them in the model's formulas.
        profiles: The coefficients that jump in space.
        outputs: The formula of each of the model's outputs.
        noise: The factor of each term of noise.
        jumps: The new values after the repeating jumps, as in `Variant`.
        sources: The formulas that are convolved. Each convolution has one, and if the domain has a fixed end
            two more, for what lies beyond the left and the right end.
        convolutions: The name of each convolution's dispersal kernel.
        lags: The formulas of the delays that vary, by their index among the delays that act.
        triggers: For each of the variant's conditions, the index of the switch whose level is 1 while it
            holds.
        nested: For each switch, whether its argument holds the level of a switch of the state.
        twins: The delayed switches that take their levels from the past of another.
    """

    rates: list[Node]
    per_capita: list[bool]
    switches: list[Switch]
    profiles: list[Profile]
    outputs: list[Node]
    noise: list[Node]
    jumps: list[Node]
    sources: list[Node]
    convolutions: list[str]
    lags: dict[int, Node]
    triggers: list[int]
    nested: list[bool]
    twins: list[Twin]


def signatures(points: Points) -> Array:
    """Return a row of numbers for each point. Points with equal rows share a variant.

    A row has a 1 or a 0 for each delay, which tells whether it acts. Then it has the value of each of
    `Model.exponents`, or inf if that is not a small whole number.
    """
    whole_exponents = []
    for name in points.problem.model.exponents:
        exponent = points.column(points.values[name])
        whole_exponents.append(np.where(is_small_whole(exponent), exponent, np.inf))
    return np.column_stack([points.delays != 0, *whole_exponents]).astype(float)


def variant_of(points: Points, method: str, signature: Array) -> Variant:
    """Return the variant for a method and for those points whose row of `signatures` is `signature`."""
    problem = points.problem
    model, grid = problem.model, problem.grid
    delay_acts, exponents = np.split(signature, [len(model.delays)])
    powers = [
        (name, int(exponent))
        for name, exponent in zip(model.exponents, exponents, strict=True)
        if np.isfinite(exponent)
    ]
    zeros = []
    if grid:
        unvaried = [name for name in model.file.parameters if points.values[name].ndim == 0]
        zeros = [name for name in unvaried if points.values[name] == 0]
    jumps = []
    if method != "noisy":  # With noise, Python applies all jumps.
        jumps = [formula for new_state in problem.repeated_jumps.values() for formula in new_state]
    return Variant(
        method=method,
        ends=grid.ends if grid else (),
        acting=tuple(np.flatnonzero(delay_acts).tolist()),
        powers=tuple(powers),
        zeros=tuple(zeros),
        conditions=tuple(problem.conditions.values()),
        jumps=tuple(jumps),
    )


def equations_of(model: Model, variant: Variant) -> Equations:
    """Rewrite a model's formulas into the form that the code for a variant computes."""
    positions = POSITIONS[: len(variant.ends)]
    is_adaptive = variant.method == "adaptive"

    # First specialise the formulas, and for variable steps put levels in the place of their switches.
    switch_finder = SwitchFinder(model.variables, positions, clocks=clocks(model))

    def prepare(formulas: Iterable[Node]) -> list[Node]:
        prepared = []
        for formula in formulas:
            if not positions:
                formula = on_uniform_state(formula)
            formula = _specialise(formula, model, variant)
            if is_adaptive:
                formula = switch_finder.lock(formula)
            prepared.append(formula)
        return prepared

    varying = _varying_delays(model, variant)
    lags = dict(zip(varying, prepare(varying.values()), strict=True))
    rates = prepare(sealed_rates(model, variant.ends))
    outputs = prepare(model.outputs.values())
    noise = prepare(model.noise.values())
    triggers = [switch_finder.trigger(_specialise(each, model, variant)) for each in variant.conditions]
    twins = add_twins(switch_finder, list(model.file.parameters))

    # In space, put names in the place of the profiles, and then of the convolutions.
    levels = map(level_name, range(len(switch_finder.switches)))
    profile_finder = ProfileFinder([*model.variables, *levels], positions)
    has_fixed_end = any("fixed" in ends for ends in variant.ends)
    convolution_finder = ConvolutionFinder(model.variables, has_fixed_end)
    if positions:
        for finder in (profile_finder, convolution_finder):
            rates = [finder.replace(formula) for formula in rates]
            outputs = [finder.replace(formula) for formula in outputs]
            noise = [finder.replace(formula) for formula in noise]

    # With variable steps, a well-mixed density is followed by its logarithm wherever its rate allows.
    is_per_capita = [False] * len(rates)
    if is_adaptive and not positions:
        for row, variable in enumerate(model.variables):
            growth_rate = per_capita(rates[row], variable)
            if growth_rate is not None:
                rates[row] = growth_rate
                is_per_capita[row] = True

    return Equations(
        rates=rates,
        per_capita=is_per_capita,
        switches=switch_finder.switches,
        profiles=profile_finder.profiles,
        outputs=outputs,
        noise=noise,
        jumps=list(variant.jumps),
        sources=convolution_finder.sources,
        convolutions=[kernel_of(convolution) for convolution in convolution_finder.found],
        lags=lags,
        triggers=triggers,
        nested=[switch_finder.is_nested(switch) for switch in switch_finder.switches],
        twins=twins,
    )


def _varying_delays(model: Model, variant: Variant) -> dict[int, Node]:
    """Return the delays that vary, by their index among those that act."""
    acting = [model.delays[index] for index in variant.acting]
    return {index: delay for index, delay in enumerate(acting) if delay in model.varying_delays}


def _specialise(node: Node, model: Model, variant: Variant) -> Node:
    """Put what a variant knows into a formula.

    A variable at a delay of zero becomes the present one, and the variant's zeros and whole exponents become
    numbers. In a well-mixed run, movement becomes zero.
    """
    if isinstance(node, Past) and model.delays.index(node.delay) not in variant.acting:
        return node.variable
    if not isinstance(node, Call):
        return 0.0 if node in variant.zeros else node
    if node.name in MOVEMENT and not variant.ends:
        return 0.0

    args = [_specialise(arg, model, variant) for arg in node.args]
    if node.name == "^":
        for name, value in variant.powers:
            if args[1] == name:
                args[1] = float(value)
    return Call(node.name, tuple(args))
