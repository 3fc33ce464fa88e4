"""The methods."""

from herbivory.problem.problem import Problem


def needs_varying_steps(problem: Problem) -> str:
    """The feature that equal steps cannot serve, if there is one."""
    model = problem.model
    features = {
        "a delay that varies": model.varying_delays,
        "outputs": model.outputs,
        "jumps that repeat, or that depend on parameters for their time or on the state": not problem.has_plain_jumps,
    }
    return next((name for name, is_used in features.items() if is_used), "")
