"""Check a paper's claims before anything is computed, and trace which of them rest on a choice of ours."""

import re
from dataclasses import dataclass

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.papers.claims.answer import Question, read_question
from herbivory.papers.claims.schema import Claim
from herbivory.papers.claims.verdict import on_leftover_axes
from herbivory.papers.claims.wording import placeholders
from herbivory.papers.quantities.catalogue import Catalogue
from herbivory.papers.schema import PaperFile


@dataclass(frozen=True)
class CheckedClaims:
    beside: dict[str, str | None]  # the figure of each
    choices: dict[str, list[str]]  # by quantity or parameter, the entries of `chosen` that it rests on


def check_claims(file: PaperFile, catalogue: Catalogue, source: Source) -> CheckedClaims:
    beside = {}
    for name, claim in file.claims.items():
        _check_claim(claim, catalogue, source.under("claims", name))
        with source.at("claims", name, "figure"):
            beside[name] = _figure_beside(claim, list(file.figures))
    return CheckedClaims(beside, _choices(file, catalogue, source))


def _check_claim(claim: Claim, catalogue: Catalogue, source: Source) -> None:
    used: set[str] = set()
    for reading, text in claim.formulas.items():
        with source.at(*(("readings", reading) if reading else ("computed",))):
            used |= _check_answer(claim, text, catalogue, claim.each)
    if claim.shortcut:
        with source.at("shortcut", "computed"):
            _check_answer(claim, claim.shortcut.computed, catalogue, None)
    if claim.formula:
        with source.at("formula"):
            question = _question(claim.formula, catalogue, [])
            if question.signs:
                raise InputError("must be a formula without a comparison. Move that into `computed`.")
        catalogue.require_exact_numbers(catalogue.refer(question.sides), source.under("formula"))

    from_python = catalogue.with_sources(used) & {*catalogue.analysed, *catalogue.observed}
    if claim.each and not from_python and claim.each not in (axes := catalogue.axes_of(used)):
        raise source.error(
            ("each",), f"none of its quantities is over '{claim.each}'. {suggest(claim.each, axes)}"
        )
    for key, text, axis in (("finding", claim.finding, claim.each), ("headline", claim.headline, None)):
        with source.at(key):
            formulas = placeholders(text, [*catalogue.known, *filter(None, [axis])])
            _require_numbers(text, catalogue.refer(formulas), catalogue, axis)


def _check_answer(claim: Claim, text: str, catalogue: Catalogue, each: str | None) -> set[str]:
    """Return the quantities that it uses."""
    question = _question(text, catalogue, [each] if each else [])
    if claim.is_in_words and not question.signs:
        raise InputError(
            f"'{text}' is a number, but nothing is printed to compare it with. Add `printed`, or make it a "
            f"comparison such as {text} > 0."
        )
    if question.signs and not claim.is_in_words:
        raise InputError(
            f"'{text}' is a comparison, but a number is printed. Give the formula of that number."
        )
    if question.signs and not question.uses:
        raise InputError(f"'{text}' compares only numbers, so it tests nothing. Use a quantity.")
    used = catalogue.refer(question.sides)
    _require_numbers(text, used, catalogue, each)
    return used


def _question(text: str, catalogue: Catalogue, axes: list[str]) -> Question:
    try:
        return read_question(text, [*catalogue.known, *axes])
    except InputError as error:
        if not str(error).startswith("unknown name"):
            raise
        raise InputError(f"{error} A new name goes under `quantities`, or under `from_python`.") from None


def _require_numbers(text: str, used: set[str], catalogue: Catalogue, each: str | None) -> None:
    if axes := [axis for axis in catalogue.axes_of(used) if axis != each]:
        raise InputError(on_leftover_axes(text, axes))


def _figure_beside(claim: Claim, figures: list[str]) -> str | None:
    if claim.figure and claim.figure not in figures:
        raise InputError(f"there is no figure '{claim.figure}'. {suggest(claim.figure, figures)}")
    cited = re.search(r"\bfig(?:ure)?s?\.? *(\d+)", claim.where, re.IGNORECASE)
    numbered = (name for name in figures if cited and re.fullmatch(rf"fig0*{int(cited[1])}", name))
    return claim.figure or next(numbered, None)


def _choices(file: PaperFile, catalogue: Catalogue, source: Source) -> dict[str, list[str]]:
    """A chosen parameter bears on all that comes from the model, and a chosen run on all that is read from it."""
    model = catalogue.model
    for name in file.chosen:
        known = [*catalogue.known, *catalogue.runs]
        if name not in known:
            raise source.error(("chosen", name), f"is no parameter, run or quantity. {suggest(name, known)}")

    def direct(name: str) -> set[str]:
        if name in model.file.parameters:
            return {each for each in model.file.parameters if name in model.dependents({each})}
        quantity = catalogue.quantities.get(name)
        if quantity and quantity.formula is not None:
            return {name, *(each for used in catalogue.parameters_in[name] for each in direct(used))}
        runs = [quantity.run] if quantity else [each.partition("/")[2] for each in file.evidence]
        return {
            name,
            *model.file.parameters,
            *(run for run in runs if run and name not in catalogue.analysed),
        }

    choices = {}
    for name in catalogue.known:
        sources = set().union(*map(direct, catalogue.with_sources([name])))
        choices[name] = [text for key, text in file.chosen.items() if key in sources]
    return {name: texts for name, texts in choices.items() if texts}
