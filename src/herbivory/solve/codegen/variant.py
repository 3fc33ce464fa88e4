"""The form in which a kernel computes a model's equations."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.axis import Ends
from herbivory.domain.convolution import ConvolutionFinder
from herbivory.domain.profiles import Profile, ProfileFinder
from herbivory.model.formula import MOVEMENT, POSITIONS, Call, Node, Past, is_small_whole, kernel_of
from herbivory.model.kernels import on_uniform_state
from herbivory.model.model import Model
from herbivory.model.structure import clocks, per_capita
from herbivory.model.switches import Switch, SwitchFinder, level_name
from herbivory.problem.points import Points


@dataclass(frozen=True)
class Variant:
    """What a kernel is specialised for, beyond its model."""

    method: str  # rk4, euler, adaptive or noisy
    ends: tuple[Ends, ...]  # of each axis; empty if well mixed
    acting: tuple[int, ...]  # the model's delays that are not zero
    powers: tuple[tuple[str, int], ...]  # exponents that are small whole numbers
    zeros: tuple[str, ...]  # in space: parameters that are zero throughout, whose terms are left out
    conditions: tuple[Node, ...]  # of the jumps with `when`
    jumps: tuple[Node, ...]  # the state after each of those that repeat

    def delayed(self, model: Model) -> list[str]:
        """The variables whose history is stored."""
        used = {past.variable for past in model.pasts if model.delays.index(past.delay) in self.acting}
        return [variable for variable in model.variables if variable in used]


@dataclass(frozen=True)
class Equations:
    rates: list[Node]
    per_capita: list[bool]  # which rates have been divided by their variable
    switches: list[Switch]
    profiles: list[Profile]
    outputs: list[Node]
    noise: list[Node]
    jumps: list[Node]
    sources: list[Node]  # of the convolutions
    convolutions: list[str]  # the name of each one's kernel
    lags: dict[int, Node]  # the delays that vary, by their place among those that act
    triggers: list[int]  # per condition, the switch whose level tells whether it holds


def signatures(points: Points) -> Array:
    """A row per point. Points with equal rows share a variant."""
    powers = [points.column(points.values[name]) for name in points.problem.model.exponents]
    whole = [np.where(is_small_whole(p), p, np.inf) for p in powers]
    return np.column_stack([points.delays != 0, *whole]).astype(float)


def variant_of(points: Points, method: str, signature: Array) -> Variant:
    model, grid = points.problem.model, points.problem.grid
    acting, whole = np.split(signature, [len(model.delays)])
    powers = [(name, int(n)) for name, n in zip(model.exponents, whole, strict=True) if np.isfinite(n)]
    unvaried = [name for name in model.file.parameters if not points.values[name].ndim]
    zeros = [name for name in unvaried if grid and points.values[name] == 0]
    return Variant(
        method=method,
        ends=grid.ends if grid else (),
        acting=tuple(np.flatnonzero(acting).tolist()),
        powers=tuple(powers),
        zeros=tuple(zeros),
        conditions=tuple(points.problem.conditions.values()),
        jumps=sum(points.problem.repeated_jumps.values(), ()) if method != "noisy" else (),
    )


def equations_of(model: Model, variant: Variant) -> Equations:
    positions, adaptive = POSITIONS[: len(variant.ends)], variant.method == "adaptive"
    switch_finder = SwitchFinder(model.variables, positions, clocks=clocks(model))

    def prepared(formulas: Iterable[Node]) -> list[Node]:
        special = [
            _specialise(each if positions else on_uniform_state(each), model, variant) for each in formulas
        ]
        return list(map(switch_finder.lock, special)) if adaptive else special

    varying = {
        n: model.delays[index]
        for n, index in enumerate(variant.acting)
        if model.delays[index] in model.varying_delays
    }
    lags = dict(zip(varying, prepared(varying.values()), strict=True))
    rates, outputs, noise = (
        prepared(each.values()) for each in (model.equations, model.outputs, model.noise)
    )
    triggers = [switch_finder.trigger(_specialise(each, model, variant)) for each in variant.conditions]

    levels = map(level_name, range(len(switch_finder.switches)))
    profile_finder = ProfileFinder([*model.variables, *levels], positions)
    convolutions = ConvolutionFinder(model.variables, any("fixed" in ends for ends in variant.ends))
    for finder in (profile_finder, convolutions) if positions else ():
        rates, outputs, noise = (list(map(finder.replace, each)) for each in (rates, outputs, noise))

    divided = [False] * len(rates)
    for row, variable in enumerate(model.variables):
        if adaptive and not positions and (growth := per_capita(rates[row], variable)) is not None:
            rates[row], divided[row] = growth, True
    return Equations(
        rates,
        divided,
        switch_finder.switches,
        profile_finder.profiles,
        outputs,
        noise,
        list(variant.jumps),
        convolutions.sources,
        list(map(kernel_of, convolutions.found)),
        lags,
        triggers,
    )


def _specialise(node: Node, model: Model, variant: Variant) -> Node:
    """Without zero delays and parameters, with whole exponents as numbers, and without movement if well mixed."""
    if isinstance(node, Past) and model.delays.index(node.delay) not in variant.acting:
        return node.variable
    if not isinstance(node, Call):
        return 0.0 if node in variant.zeros else node
    if node.name in MOVEMENT and not variant.ends:
        return 0.0
    args = [_specialise(arg, model, variant) for arg in node.args]
    if node.name == "^" and isinstance(args[1], str) and args[1] in (powers := dict(variant.powers)):
        args[1] = float(powers[args[1]])
    return Call(node.name, tuple(args))
