"""Check the claims of a paper before anything is computed.

Each formula in a claim must use known names, come to one number, and be able to fail. The check also finds
two things that `verdict.py` and the report need later: the figure that each claim stands beside, and which of
our choices each quantity rests on.
"""

import re
from dataclasses import dataclass

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.model.model import Model
from herbivory.papers.claims.answer import Question, read_question
from herbivory.papers.claims.schema import Claim
from herbivory.papers.claims.verdict import explain_leftover_axes
from herbivory.papers.claims.wording import parse_placeholders
from herbivory.papers.quantities.catalogue import Catalogue
from herbivory.papers.schema import PaperFile

# This finds the number in "Fig. 3", "figs 3 and 4" or "Figure 3b".
_CITED_FIGURE = re.compile(r"\bfig(?:ure)?s?\.? *(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class CheckedClaims:
    """What the check has found out.

    Attributes:
        beside: For each claim, the figure that the report shows it beside, or None.
        choices: For each quantity or parameter, the texts of the entries under `chosen` that it rests on.
    """

    beside: dict[str, str | None]
    choices: dict[str, list[str]]


def check_claims(file: PaperFile, catalogue: Catalogue, source: Source) -> CheckedClaims:
    """Check all claims and the section `chosen`.

    Args:
        file: The paper file.
        catalogue: Its quantities, already checked. It gains each N_eq that only a claim uses.
        source: The place of the whole file.
    """
    beside = {}
    for name, claim in file.claims.items():
        _check_claim(claim, catalogue, source.under("claims", name))
        with source.at("claims", name, "figure"):
            beside[name] = _find_figure(claim, list(file.figures))

    known = [*catalogue.known, *catalogue.runs]
    for name in file.chosen:
        if name not in known:
            raise source.error(("chosen", name), f"is no parameter, run or quantity. {suggest(name, known)}")
    return CheckedClaims(beside, _trace_choices(file, catalogue))


# One claim.


def _check_claim(claim: Claim, catalogue: Catalogue, source: Source) -> None:
    used: set[str] = set()
    for reading, text in claim.formulas.items():
        key = ("readings", reading) if reading else ("computed",)
        with source.at(*key):
            used |= _check_computed(claim, text, catalogue, each=claim.each)
    if claim.shortcut:
        with source.at("shortcut", "computed"):
            _check_computed(claim, claim.shortcut.computed, catalogue, each=None)
    if claim.formula:
        _check_printed_formula(claim.formula, catalogue, source.under("formula"))
    if claim.each:
        _check_each(claim.each, used, catalogue, source.under("each"))

    # A finding is written for each reading, but there is only one headline.
    with source.at("finding"):
        _check_placeholders(claim.finding, catalogue, each=claim.each)
    with source.at("headline"):
        _check_placeholders(claim.headline, catalogue, each=None)


def _check_computed(claim: Claim, text: str, catalogue: Catalogue, each: str | None) -> set[str]:
    """Check one of our formulas for a claim, and return the quantities that it uses.

    `each` is the axis along which it is evaluated one value at a time, or None.
    """
    question = _read_question(text, catalogue, each)
    if claim.is_in_words and not question.is_comparison:
        raise InputError(
            f"'{text}' is a number, but nothing is printed to compare it with. Add `printed`, or make it a "
            f"comparison such as {text} > 0."
        )
    if question.is_comparison and not claim.is_in_words:
        raise InputError(
            f"'{text}' is a comparison, but a number is printed. Give the formula of that number."
        )
    if question.is_comparison and not question.uses:
        raise InputError(f"'{text}' compares only numbers, so it tests nothing. Use a quantity.")
    used = catalogue.register_uses(question.sides)
    _require_one_number(text, used, catalogue, each)
    return used


def _check_printed_formula(text: str, catalogue: Catalogue, source: Source) -> None:
    with source.at():
        question = _read_question(text, catalogue, each=None)
        if question.is_comparison:
            raise InputError("must be a formula without a comparison. Move that into `computed`.")
    catalogue.require_exact_numbers(catalogue.register_uses(question.sides), source)


def _check_each(each: str, used: set[str], catalogue: Catalogue, source: Source) -> None:
    """Require that one of the quantities in a claim has the axis `each`."""
    from_script = {*catalogue.analysed, *catalogue.observed}
    if catalogue.with_dependencies(used) & from_script:
        return  # The axes of those are known only once the script has run.
    axes = catalogue.axes_of(used)
    if each not in axes:
        raise source.error((), f"none of its quantities is over '{each}'. {suggest(each, axes)}")


def _check_placeholders(text: str, catalogue: Catalogue, each: str | None) -> None:
    formulas = parse_placeholders(text, _list_known_names(catalogue, each))
    _require_one_number(text, catalogue.register_uses(formulas), catalogue, each)


def _read_question(text: str, catalogue: Catalogue, each: str | None) -> Question:
    """Parse a formula of a claim. The message about an unknown name also says where to define it."""
    try:
        return read_question(text, _list_known_names(catalogue, each))
    except InputError as error:
        if not str(error).startswith("unknown name"):
            raise
        raise InputError(f"{error} A new name goes under `quantities`, or under `from_python`.") from None


def _list_known_names(catalogue: Catalogue, each: str | None) -> list[str]:
    """Return the names that a formula may use. The axis `each` stands for its value in the reading."""
    if each:
        return [*catalogue.known, each]
    return catalogue.known


def _require_one_number(text: str, used: set[str], catalogue: Catalogue, each: str | None) -> None:
    """Refuse a formula whose quantities have any axis but `each`."""
    leftover = [axis for axis in catalogue.axes_of(used) if axis != each]
    if leftover:
        raise InputError(explain_leftover_axes(text, leftover))


def _find_figure(claim: Claim, figures: list[str]) -> str | None:
    """Return the figure that a claim names, or else the one whose number its `where` cites, if any."""
    if claim.figure:
        if claim.figure not in figures:
            raise InputError(f"there is no figure '{claim.figure}'. {suggest(claim.figure, figures)}")
        return claim.figure

    cited = _CITED_FIGURE.search(claim.where)
    if cited is None:
        return None
    number = int(cited[1])
    for name in figures:
        if re.fullmatch(rf"fig0*{number}", name):
            return name
    return None


# What rests on our choices.


def _trace_choices(file: PaperFile, catalogue: Catalogue) -> dict[str, list[str]]:
    """Return the texts of the entries under `chosen` that each parameter and quantity rests on.

    A choice reaches everything that is computed from it, at any remove. Names that none reaches are left out.
    """
    choices = {}
    for name in catalogue.known:
        inputs: set[str] = set()
        for origin in catalogue.with_dependencies([name]):
            inputs |= _find_own_inputs(origin, file, catalogue)
        texts = [text for chosen, text in file.chosen.items() if chosen in inputs]
        if texts:
            choices[name] = texts
    return choices


def _find_own_inputs(name: str, file: PaperFile, catalogue: Catalogue) -> set[str]:
    """Return a name together with the parameters and runs that it rests on, other than through quantities."""
    model = catalogue.model
    if name in model.file.parameters:
        return _find_parameters_behind(name, model)

    inputs = {name}
    quantity = catalogue.quantities.get(name)
    if quantity is not None and quantity.formula is not None:
        for parameter in catalogue.parameters_in[name]:
            inputs |= _find_parameters_behind(parameter, model)
        return inputs

    # Anything else comes from the model as a whole, and so may depend on every parameter.
    inputs.update(model.file.parameters)
    if quantity is not None and quantity.run:
        inputs.add(quantity.run)
    if name in catalogue.observed and name not in catalogue.analysed:
        # The script's `observe` may have read any run in the evidence.
        inputs.update(result.partition("/")[2] for result in file.evidence)
    return inputs


def _find_parameters_behind(name: str, model: Model) -> set[str]:
    """Return a parameter together with those that its formula uses, at any remove."""
    return {parameter for parameter in model.file.parameters if name in model.dependents({parameter})}
