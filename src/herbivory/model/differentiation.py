"""The rules by which formulas are differentiated.

The derivative of each function is stated once, in its record in `functions.py`. `partial_derivatives` reads
it from there, and every derivative in the package is built from what it returns:

- `variation` applies the chain rule to a formula tree. Its result is a formula like any other, which a solver
  can run, and it needs no sympy.
- `symbolic.differentiate` applies the chain rule to a formula that sympy has simplified, for the generated
  code of Jacobians and of higher derivatives. It never uses sympy's own rules for our functions.

Both keep to two conventions. A step function has the derivative zero, also at its jump. The derivative of
if(c, a, b) is if(c, a', b'), and not c a' + (1 - c) b', since the branch that is not taken may be undefined.
The exception is a choice whose condition a solver holds, for which see `symbolic.py`.
"""

from collections.abc import Mapping, Sequence

from herbivory.model.formula import CHOICE, Call, Node, Past, add_up, is_spatial_operator
from herbivory.model.functions import Function, find_function
from herbivory.model.parser import fill_in


def partial_derivatives(function: Function, args: Sequence[Node]) -> list[Node]:
    """Return the derivative of a primitive function or an operator by each argument, at these arguments."""
    arguments = dict(zip(function.arguments, args, strict=True))
    return [fill_in(derivative, arguments) for derivative in function.derivatives]


def variation(node: Node, perturbations: Mapping[str, str]) -> Node:
    """Return the first-order change of a formula when some of its variables are perturbed.

    For f(u, v) that is df = (df/du) du + (df/dv) dv, which is forward-mode differentiation (Griewank and
    Walther 2008, "Evaluating Derivatives"). Applied to the rates of a model, it gives the variational
    equations. A delay is taken not to depend on the perturbed variables.

    Args:
        node: A formula with its definitions and delays written out.
        perturbations: For each perturbed variable, the name of its perturbation, such as {"N": "d_N"}.

    Returns:
        A formula that is linear in the perturbations, or 0.0 if none of them has any effect.
    """
    if isinstance(node, str):
        return perturbations.get(node, 0.0)
    if isinstance(node, Past) and node.variable in perturbations:
        return Past(perturbations[node.variable], node.delay)
    if not isinstance(node, Call):
        return 0.0

    changes = [variation(arg, perturbations) for arg in node.args]
    if all(change == 0.0 for change in changes):
        return 0.0
    if node.name == CHOICE:
        condition = node.args[0]
        return Call(CHOICE, (condition, *changes[1:]))
    if is_spatial_operator(node):  # These are linear, so they act on the change as they do on the argument.
        return Call(node.name, (changes[0],))

    function = find_function(node.name)
    assert function is not None
    terms = []
    for derivative, change in zip(partial_derivatives(function, node.args), changes, strict=True):
        # A term with a factor of zero is left out, since its other factor may be undefined.
        if derivative != 0.0 and change != 0.0:
            terms.append(Call("*", (derivative, change)))
    return add_up(terms)
