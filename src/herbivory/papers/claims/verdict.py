"""Derive the verdict on a claim, and make its row of the table. These rules hold for every paper.

`judge` goes through four steps:

1. It answers the claim under each of its readings, and by its shortcut if it has one.
2. It derives the verdict from which of those answers agree with the printed value (`_derive_verdict`).
3. It does the same with the values of the refined runs. How far the answers move is their error, and a
   verdict that changes stops the build.
4. It writes the row, with the help of `wording.py`.

A failure of ours must never count against a paper. So a NaN without a reason, or a search that was too narrow
to decide the claim, is an error and not a verdict. docs/claims.md gives the same rules for users.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from herbivory.errors import InputError, RunError
from herbivory.io.document import Source
from herbivory.papers.claims.answer import Answer, read_question
from herbivory.papers.claims.printed import Printed, printed_from_formula, read_printed
from herbivory.papers.claims.schema import Claim
from herbivory.papers.claims.wording import (
    fill_placeholders,
    make_sentence,
    write_for_table,
    write_in_words,
    write_number,
)
from herbivory.papers.quantities.values import Values

# The verdicts with their meanings, in the order in which the report lists them.
VERDICTS = {
    "reproduced": "The paper's equations give what it prints, under every reading that we tried.",
    "explained": "They give another value, and a named shortcut recovers the printed one.",
    "underdetermined": (
        "It holds under a reading of what the paper leaves open, but is not shown to under all."
    ),
    "not recovered": (
        "It rests on something unstated, and no set-up that we tried gives it. It may well be right."
    ),
    "unreadable": "The formula disagrees as our copy has it, but may be damaged only there.",
    "contradicted": "It fails under the paper's own set-up and every reading that we tried.",
}

# The columns of claims.csv. The job that calls `judge` adds "paper" and "id" to each row.
COLUMNS = [
    "paper",
    "claim",
    "where",
    "printed",
    "computed",
    "tolerance",
    "verdict",
    "note",
    "id",
    "error",
    "damaged",
    "chosen",
]

# For each status of a shortcut, the words that follow "Recovered by <the shortcut>, ".
_SHORTCUT_STATUS = {
    "stated": "which the paper states",
    "inferred": "which is only our inference",
    "fitted": "but we fitted that to this very claim, so it explains nothing",
}

# The report shows the value of a printed formula with the digits that must agree with ours.
_DIGITS_OF_FORMULA = 6


@dataclass(frozen=True)
class Evidence:
    """All that the claims of one paper are judged on. Each mapping is by the name of a quantity.

    These are the values that were computed from the stored results, and not those results themselves, which
    the paper file and `PaperSetup` call `evidence`.

    Attributes:
        exact: The parameters and the exact quantities.
        simulated: The simulated quantities.
        refined: The simulated quantities again, from the refined runs.
        choices: The descriptions of our choices that a quantity or a parameter rests on.
        warnings: The accuracy warnings of the runs that a quantity is read from.
    """

    exact: Values
    simulated: Values
    refined: Values
    choices: Mapping[str, list[str]] = field(default_factory=dict)
    warnings: Mapping[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Reading:
    """One way to read a claim, with our answer under it.

    Attributes:
        name: What the row calls it. It is empty if the claim has only one reading.
        answer: Our answer.
        values: The values that gave this answer. With `each`, they are those at one value of that axis.
    """

    name: str
    answer: Answer
    values: Values


@dataclass(frozen=True)
class _Answers:
    """Our answers to a claim: one for each reading, and that of the shortcut if the claim has one."""

    readings: list[_Reading]
    shortcut: Answer | None

    @property
    def in_order(self) -> list[Answer]:
        """The answers of the readings, and then that of the shortcut."""
        answers = [reading.answer for reading in self.readings]
        if self.shortcut is not None:
            answers.append(self.shortcut)
        return answers


def judge(claim: Claim, evidence: Evidence, source: Source) -> dict[str, Any]:
    """Judge one claim.

    Args:
        claim: The claim.
        evidence: The values of the paper's quantities.
        source: The place of the claim in the paper file.

    Returns:
        Its row, as plain data. It has the `COLUMNS` apart from "paper" and "id", further texts for the
        report, and under "numbers" the values that a later build is verified against.

    Raises:
        InputError: If an answer is undefined, or rests on a search that was too narrow.
        RunError: If the refined runs give another verdict.
    """
    values = {**evidence.exact, **evidence.simulated}
    with source.at():
        printed = _read_paper_side(claim, evidence.exact)
        answers = _answer_claim(claim, values)
        refined_answers = _answer_claim(claim, {**evidence.exact, **evidence.refined})
        for answer in answers.in_order:
            _require_usable(answer, printed)

    used = sorted({name for reading in answers.readings for name in reading.answer.question.uses})
    choices = _drop_repeats([claim.chosen, *_gather_texts(evidence.choices, used)])
    warnings = _drop_repeats(_gather_texts(evidence.warnings, used))

    verdict = _derive_verdict(claim, printed, answers, rests_on_choice=bool(choices))
    refined_verdict = _derive_verdict(claim, printed, refined_answers, rests_on_choice=bool(choices))
    errors = _estimate_errors(answers, refined_answers, evidence)
    texts = [write_for_table(answer, error) for answer, error in zip(answers.in_order, errors, strict=True)]
    if refined_verdict != verdict:
        refined_texts = [write_for_table(answer, None) for answer in refined_answers.in_order]
        message = (
            f"is {verdict} ({'; '.join(texts)}), but {refined_verdict} with finer runs "
            f"({'; '.join(refined_texts)}). Refine the runs that it rests on, or remove it."
        )
        raise RunError(str(source.error((), message)))

    remarks = _write_remarks(claim, verdict, printed, answers, choices)
    remarks += [f"Warning: {text}." for text in warnings]
    return {
        "claim": claim.claim,
        "where": claim.where,
        "printed": printed.text,
        "computed": _join_readings(answers.readings, texts),
        "tolerance": "" if printed.tolerance is None else f"{printed.tolerance:.2g}",
        "verdict": verdict,
        "note": " ".join(text for text in [claim.note, *remarks] if text),
        "error": _write_largest_error(errors),
        "damaged": "yes" if claim.damaged else "",
        "chosen": "; ".join(choices),
        "headline": fill_placeholders(claim.headline, values),
        "numbers": _list_numbers_to_verify(claim, answers),
        "says": _write_statement(claim, printed),
        "findings": [_write_finding(claim, reading, printed) for reading in answers.readings],
        "remarks": remarks,
        "method": claim.note,
    }


def explain_leftover_axes(formula: str, axes: list[str]) -> str:
    """Return the message for a formula in a claim that is an array, where it must be one number."""
    return (
        f"'{formula}' has a value for each {' and '.join(axes)}. Pick one with `at` or `take` in the "
        f"quantity, or make each a reading with `each: {axes[0]}`."
    )


# Step 1: the printed value and our answers.


def _read_paper_side(claim: Claim, exact: Values) -> Printed:
    """Return the value that the paper prints, or the value of the formula that it prints."""
    if not claim.formula:
        return read_printed(claim.printed)
    answer = read_question(claim.formula, exact).answer(exact)
    may_lack_value = answer.absence or claim.damaged
    if not math.isfinite(answer.value) and not may_lack_value:
        raise InputError("its `formula` has no value here. Check it, or mark it as `damaged`.")
    return printed_from_formula(answer.value)


def _answer_claim(claim: Claim, values: Values) -> _Answers:
    """Answer each formula of a claim, and with `each` do so at every value of that axis."""
    readings = []
    for formula_name, text in claim.formulas.items():
        question = read_question(text, values)
        for slice_name, sliced in _slice_along(claim.each, question.uses, values).items():
            # The check could not know the axes of values that come from the paper's script.
            axes = sorted({str(dim) for name in question.uses for dim in sliced[name].dims})
            if axes:
                raise InputError(explain_leftover_axes(text, axes))
            reading_name = ", ".join(part for part in (formula_name, slice_name) if part)
            readings.append(_Reading(reading_name, question.answer(sliced), sliced))

    shortcut = None
    if claim.shortcut:
        shortcut = read_question(claim.shortcut.computed, values).answer(values)
    return _Answers(readings, shortcut)


def _slice_along(axis: str | None, used: set[str], values: Values) -> dict[str, Values]:
    """Take the values apart along the axis that a claim's `each` names.

    Args:
        axis: The axis, or None if the claim has no `each`.
        used: The names in the claim's formula. Only the positions on the axis that all of these share count.
        values: The values of all parameters and quantities.

    Returns:
        For each position, under a name such as "delay 2", all the values there and the position itself. If
        nothing that is used has the axis, the values are returned whole, under the empty name.
    """
    arrays = [values[name] for name in sorted(used) if axis in values[name].dims]
    if axis is None or not arrays:
        return {"": values}
    shared = xr.align(*arrays, join="inner")[0][axis]
    if not shared.size:
        raise InputError(f"its quantities share no value of {axis}. Vary it alike in their runs.")

    label = shared.attrs.get("long_name", axis)
    slices: dict[str, Values] = {}
    for position in shared.values:
        # Arrays that the formula does not use are sliced too, since the claim's `finding` may use them.
        sliced = dict(values)
        for name, value in values.items():
            if axis in value.dims and position in value[axis]:
                sliced[name] = value.sel({axis: position}, drop=True)
        sliced[axis] = xr.DataArray(position)
        slices[f"{label} {position:g}"] = sliced
    return slices


def _require_usable(answer: Answer, printed: Printed) -> None:
    """Refuse an answer that says something about our computation, and nothing about the paper."""
    if answer.has_failed:
        raise InputError(
            f"a formula of {', '.join(sorted(answer.question.uses))} is undefined (NaN), so there is no "
            "verdict. Check it for 0/0 and for roots or logarithms of negative numbers. If Python finds that "
            "a quantity does not exist, return absent('why')."
        )
    if answer.depends_on_search_range(printed):
        raise InputError(
            f"{answer.absence}, but the claim reaches beyond that. Widen the quantity's `range`."
        )


# Steps 2 and 3: the verdict, and the error.


def _derive_verdict(claim: Claim, printed: Printed, answers: _Answers, *, rests_on_choice: bool) -> str:
    """Return one of the `VERDICTS`. The rules are tried in turn, and the first that applies decides."""
    agreements = [printed.admits(reading.answer.value) for reading in answers.readings]
    if all(agreements):
        # A single choice of ours cannot confirm a claim, since another one might not give it.
        if rests_on_choice and len(agreements) == 1:
            return "underdetermined"
        return "reproduced"
    if any(agreements):
        return "underdetermined"

    # No reading gives the printed value. A shortcut explains it, unless it was fitted to that very value.
    is_recovered = answers.shortcut is not None and printed.admits(answers.shortcut.value)
    is_fitted = claim.shortcut is not None and claim.shortcut.status == "fitted"
    if is_recovered and not is_fitted:
        return "explained"
    if claim.damaged:
        return "unreadable"
    if rests_on_choice or is_fitted:
        return "not recovered"
    return "contradicted"


def _estimate_errors(answers: _Answers, refined_answers: _Answers, evidence: Evidence) -> list[float | None]:
    """Return how far each answer moves in the refined runs, or None if it uses no simulated quantity."""
    errors: list[float | None] = []
    for answer, refined in zip(answers.in_order, refined_answers.in_order, strict=True):
        if answer.question.uses.isdisjoint(evidence.simulated):
            errors.append(None)
        else:
            errors.append(answer.estimate_error(refined))
    return errors


# Step 4: the row.


def _gather_texts(texts_by_name: Mapping[str, list[str]], names: Iterable[str]) -> list[str]:
    return [text for name in names for text in texts_by_name.get(name, [])]


def _drop_repeats(texts: list[str]) -> list[str]:
    """Return each text that is not empty once, without a full stop at its end."""
    return list(dict.fromkeys(text.rstrip(".") for text in texts if text))


def _join_readings(readings: list[_Reading], texts: list[str]) -> str:
    """Return the column `computed`. A last text that belongs to the shortcut is left out."""
    entries = []
    for reading, text in zip(readings, texts, strict=False):
        entries.append(f"{reading.name}: {text}" if reading.name else text)
    return "; ".join(entries)


def _write_largest_error(errors: list[float | None]) -> str:
    estimates = [error for error in errors if error is not None]
    if not estimates:
        return ""
    return f"{max(estimates):.1g}"


def _list_numbers_to_verify(claim: Claim, answers: _Answers) -> list[float]:
    """Return the numbers that another machine must get too. There are none if they depend on rounding."""
    if claim.sensitive:
        return []
    return [number for answer in answers.in_order for number in answer.numbers]


def _write_remarks(
    claim: Claim, verdict: str, printed: Printed, answers: _Answers, choices: list[str]
) -> list[str]:
    """Return the sentences that qualify a verdict: on our choices, on the shortcut, and on a damaged text."""
    remarks = []
    if choices:
        remarks.append(f"Not stated in the paper, and so chosen by us: {'; '.join(choices)}.")
        if verdict == "underdetermined" and len(answers.readings) == 1:
            remarks.append("It holds for our choice, but no other was tried.")

    no_reading_holds = verdict not in ("reproduced", "underdetermined")
    if claim.shortcut and answers.shortcut and no_reading_holds:
        result = write_in_words(answers.shortcut, printed)
        if printed.admits(answers.shortcut.value):
            status = _SHORTCUT_STATUS[claim.shortcut.status]
            remarks.append(f"Recovered by {claim.shortcut.by}, {status}: {result}.")
        else:
            remarks.append(f"Not recovered by {claim.shortcut.by}: {result}.")

    if claim.damaged and verdict != "reproduced":
        remarks.append("The formula may only be damaged in our copy of the text.")
    return remarks


def _write_statement(claim: Claim, printed: Printed) -> str:
    """Return the sentence in which the report tells what the paper says."""
    statement = claim.claim.rstrip(".")
    if claim.formula:
        return f"{statement}, which comes to {write_number(printed.low, digits=_DIGITS_OF_FORMULA)}."
    if claim.is_in_words:
        return f"{statement}."
    return f"{statement}: {printed.text.replace('..', ' to ')}."


def _write_finding(claim: Claim, reading: _Reading, printed: Printed) -> dict[str, Any]:
    """Return what the report tells about one reading, in the claim's own words if it has some."""
    if claim.finding and not reading.answer.absence:
        text = fill_placeholders(claim.finding, reading.values)
    else:
        text = make_sentence(write_in_words(reading.answer, printed))
    return {"reading": reading.name, "holds": printed.admits(reading.answer.value), "text": text}
