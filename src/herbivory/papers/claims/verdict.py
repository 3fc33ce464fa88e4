"""From a claim and our quantities to its verdict. These rules hold for every paper."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from herbivory.errors import InputError, RunError
from herbivory.io.document import Source
from herbivory.papers.claims.answer import Answer, read_question
from herbivory.papers.claims.printed import Printed, from_formula, read_printed
from herbivory.papers.claims.schema import Claim
from herbivory.papers.claims.values import Values
from herbivory.papers.claims.wording import filled_in, in_words, readable, sentence, tersely

VERDICTS = {
    "reproduced": "The paper's equations give what it prints, under every reading that we tried.",
    "explained": "They give another value, and a named shortcut recovers the printed one.",
    "underdetermined": "It holds under a reading of what the paper leaves open, but is not shown to under all.",
    "not recovered": "It rests on something unstated, and no set-up that we tried gives it. It may well be right.",
    "unreadable": "The formula disagrees as our copy has it, but may be damaged only there.",
    "contradicted": "It fails under the paper's own set-up and every reading that we tried.",
}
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

_STATUS = {
    "stated": "which the paper states",
    "inferred": "which is only our inference",
    "fitted": "but we fitted that to this very claim, so it explains nothing",
}


@dataclass(frozen=True)
class Evidence:
    exact: Values  # the parameters, and all that follows from the equations alone
    simulated: Values
    refined: Values  # the simulated quantities again, from finer runs
    choices: Mapping[str, list[str]] = field(default_factory=dict)  # by name, those of ours that it rests on
    doubts: Mapping[str, list[str]] = field(default_factory=dict)  # by name, the warnings of its runs


@dataclass(frozen=True)
class _Reading:
    name: str
    answer: Answer
    values: Values


def judge(claim: Claim, evidence: Evidence, source: Source) -> dict[str, Any]:
    """The claim's row of the table."""
    values = {**evidence.exact, **evidence.simulated}
    with source.at():
        printed = _printed(claim, evidence.exact)
        readings = _readings(claim, values)
        answers = _with_shortcut(claim, readings, values)
        finer_values = {**evidence.exact, **evidence.refined}
        finer = _with_shortcut(claim, _readings(claim, finer_values), finer_values)
        for answer in answers:
            _require_result(answer, printed)

    used = sorted({name for reading in readings for name in reading.answer.question.uses})
    chosen = _distinct([claim.chosen, *(text for name in used for text in evidence.choices.get(name, []))])
    doubts = _distinct([text for name in used for text in evidence.doubts.get(name, [])])
    verdict, finer_verdict = (_verdict(claim, printed, each, bool(chosen)) for each in (answers, finer))
    errors = [
        answer.error(again) if answer.question.uses & evidence.simulated.keys() else None
        for answer, again in zip(answers, finer, strict=True)
    ]
    texts = list(map(tersely, answers, errors))
    if finer_verdict != verdict:
        problem = (
            f"is {verdict} ({'; '.join(texts)}), but {finer_verdict} with finer runs "
            f"({'; '.join(tersely(each, None) for each in finer)}). Refine the runs that it rests on, or remove it."
        )
        raise RunError(str(source.error((), problem)))

    remarks = _remarks(claim, verdict, printed, answers, chosen) + [f"Warning: {text}." for text in doubts]
    estimates = [error for error in errors if error is not None]
    named = [
        f"{each.name}: {text}" if each.name else text for each, text in zip(readings, texts, strict=False)
    ]
    return {
        "claim": claim.claim,
        "where": claim.where,
        "printed": printed.text,
        "computed": "; ".join(named),
        "tolerance": "" if printed.tolerance is None else f"{printed.tolerance:.2g}",
        "verdict": verdict,
        "note": " ".join(filter(None, [claim.note, *remarks])),
        "error": f"{max(estimates):.1g}" if estimates else "",
        "damaged": "yes" * claim.damaged,
        "chosen": "; ".join(chosen),
        "headline": filled_in(claim.headline, values),
        "numbers": [] if claim.sensitive else [number for each in answers for number in each.numbers],
        # For the report.
        "says": _says(claim, printed),
        "findings": [_finding(claim, reading, printed) for reading in readings],
        "remarks": remarks,
        "method": claim.note,
    }


def _verdict(claim: Claim, printed: Printed, answers: list[Answer], is_chosen: bool) -> str:
    """The answers are those of the readings, and then that of the shortcut, if any."""
    held = [printed.admits(answer.value) for answer in answers]
    is_recovered = held.pop() if claim.shortcut else False
    is_fitted = bool(claim.shortcut and claim.shortcut.status == "fitted")

    if all(held):  # one choice of ours cannot confirm
        return "underdetermined" if is_chosen and len(held) == 1 else "reproduced"
    if any(held):
        return "underdetermined"
    if is_recovered and not is_fitted:
        return "explained"
    if claim.damaged:
        return "unreadable"
    return "not recovered" if is_chosen or is_fitted else "contradicted"


def _printed(claim: Claim, exact: Values) -> Printed:
    if not claim.formula:
        return read_printed(claim.printed)
    answer = read_question(claim.formula, exact).answer(exact)
    if not math.isfinite(answer.value) and not (answer.absence or claim.damaged):
        raise InputError("its `formula` has no value here. Check it, or mark it as `damaged`.")
    return from_formula(answer.value)


def _readings(claim: Claim, values: Values) -> list[_Reading]:
    readings = []
    for name, text in claim.formulas.items():
        question = read_question(text, values)
        for place, there in _places(claim.each, question.uses, values).items():
            if axes := sorted({str(dim) for used in question.uses for dim in there[used].dims}):
                raise InputError(on_leftover_axes(text, axes))
            readings.append(_Reading(", ".join(filter(None, (name, place))), question.answer(there), there))
    return readings


def on_leftover_axes(formula: str, axes: list[str]) -> str:
    return (
        f"'{formula}' has a value for each {' and '.join(axes)}. Pick one with `at` or `take` in the quantity, "
        f"or make each a reading with `each: {axes[0]}`."
    )


def _places(axis: str | None, used: set[str], values: Values) -> dict[str, Values]:
    """By a name for it, the values at each point of the axis that the `used` ones share."""
    along = [values[name] for name in sorted(used) if axis in values[name].dims]
    if axis is None or not along:
        return {"": values}
    coordinate = xr.align(*along, join="inner")[0][axis]
    if not coordinate.size:
        raise InputError(f"its quantities share no value of {axis}. Vary it alike in their runs.")

    places: dict[str, Values] = {}
    for point in coordinate.values:
        there = {
            name: value.sel({axis: point}, drop=True)
            for name, value in values.items()
            if axis in value.dims and point in value[axis]
        }
        place = f"{coordinate.attrs.get('long_name', axis)} {point:g}"
        places[place] = {**values, **there, axis: xr.DataArray(point)}
    return places


def _with_shortcut(claim: Claim, readings: list[_Reading], values: Values) -> list[Answer]:
    answers = [reading.answer for reading in readings]
    if claim.shortcut:
        answers.append(read_question(claim.shortcut.computed, values).answer(values))
    return answers


def _require_result(answer: Answer, printed: Printed) -> None:
    """A computation that failed says nothing about the paper."""
    if answer.has_failed:
        raise InputError(
            f"a formula of {', '.join(sorted(answer.question.uses))} is undefined (NaN), so there is no verdict. "
            "Check it for 0/0 and for roots or logarithms of negative numbers. If Python finds that a quantity "
            "does not exist, return absent('why')."
        )
    if answer.rests_on_end_of_search(printed.low):
        raise InputError(
            f"{answer.absence}, but the claim reaches beyond that. Widen the quantity's `range`."
        )


def _distinct(texts: list[str]) -> list[str]:
    return list(dict.fromkeys(text.rstrip(".") for text in texts if text))


def _remarks(
    claim: Claim, verdict: str, printed: Printed, answers: list[Answer], chosen: list[str]
) -> list[str]:
    remarks = []
    if chosen:
        remarks.append(f"Not stated in the paper, and so chosen by us: {'; '.join(chosen)}.")
    if chosen and verdict == "underdetermined" and len(answers) == 1 + bool(claim.shortcut):
        remarks.append("It holds for our choice, but no other was tried.")
    if claim.shortcut and verdict not in ("reproduced", "underdetermined"):
        result = in_words(answers[-1], printed)
        if printed.admits(answers[-1].value):
            remarks.append(f"Recovered by {claim.shortcut.by}, {_STATUS[claim.shortcut.status]}: {result}.")
        else:
            remarks.append(f"Not recovered by {claim.shortcut.by}: {result}.")
    if claim.damaged and verdict != "reproduced":
        remarks.append("The formula may only be damaged in our copy of the text.")
    return remarks


def _says(claim: Claim, printed: Printed) -> str:
    statement = claim.claim.rstrip(".")
    if claim.formula:
        return f"{statement}, which comes to {readable(printed.low, digits=6)}."
    return f"{statement}." if claim.is_in_words else f"{statement}: {printed.text.replace('..', ' to ')}."


def _finding(claim: Claim, reading: _Reading, printed: Printed) -> dict[str, Any]:
    has_own_words = claim.finding and not reading.answer.absence
    return {
        "reading": reading.name,
        "holds": printed.admits(reading.answer.value),
        "text": filled_in(claim.finding, reading.values)
        if has_own_words
        else sentence(in_words(reading.answer, printed)),
    }
