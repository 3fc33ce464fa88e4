"""From a claim and our quantities to its verdict."""

from collections.abc import Mapping
from typing import Any

from herbivory.claims.answer import Answer, answer, filled_in
from herbivory.claims.printed import Printed, from_formula, read_printed
from herbivory.claims.schema import Claim
from herbivory.errors import RunError
from herbivory.files.document import Source

VERDICTS = {
    "reproduced": "The paper's equations give what it prints.",
    "explained": "They give another value, and a named shortcut recovers the printed one.",
    "underdetermined": "It holds under one reading of what the paper leaves open, and fails under another.",
    "contradicted": "They give another value, and no shortcut that we tried recovers the printed one.",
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
]
Quantities = Mapping[str, float]

_STATUS = {
    "stated": "which the paper states",
    "inferred": "which is only our inference",
    "fitted": "which we fitted to this claim",
}


def judge(
    claim: Claim, exact: Quantities, simulated: Quantities, refined: Quantities, source: Source
) -> dict[str, Any]:
    """The claim's row of the table. `refined` holds the `simulated` quantities again, from finer runs."""
    formulas = claim.readings or {"": claim.computed or ""}
    tried = [*formulas.values(), *([claim.shortcut.computed] if claim.shortcut else [])]
    with source.at():
        printed = (
            from_formula(answer(claim.formula, exact).value) if claim.formula else read_printed(claim.printed)
        )
        answers, finer = (
            [answer(text, {**exact, **found}) for text in tried] for found in (simulated, refined)
        )
        headline = filled_in(claim.headline, {**exact, **simulated})
    verdict = _verdict(printed, answers, len(formulas))
    errors = [a.error(b) if a.uses & set(simulated) else None for a, b in zip(answers, finer, strict=True)]
    texts = [each.text(error) for each, error in zip(answers, errors, strict=True)]
    if (other := _verdict(printed, finer, len(formulas))) != verdict:
        problem = (
            f"is {verdict} ({'; '.join(texts)}), but {other} with finer runs "
            f"({'; '.join(each.text(None) for each in finer)}). Refine the runs that it rests on, or remove it."
        )
        raise RunError(str(source.error((), problem)))

    notes = [claim.note]
    if claim.shortcut and verdict == "explained":
        notes.append(f"Recovered by {claim.shortcut.by}, {_STATUS[claim.shortcut.status]}: {texts[-1]}.")
    elif claim.shortcut and verdict == "contradicted":
        notes.append(f"Not recovered by {claim.shortcut.by}: {texts[-1]}.")
    if claim.damaged and verdict != "reproduced":
        notes.append("The formula may only be damaged in our copy of the text.")
    estimates = [error for error in errors if error is not None]
    return {
        "claim": claim.claim,
        "where": claim.where,
        "printed": printed.text,
        "computed": "; ".join(
            f"{name}: " * bool(name) + text for name, text in zip(formulas, texts, strict=False)
        ),
        "tolerance": "" if printed.tolerance is None else f"{printed.tolerance:.2g}",
        "verdict": verdict,
        "note": " ".join(filter(None, notes)),
        "error": f"{max(estimates):.1g}" if estimates else "",
        "damaged": "yes" * claim.damaged,
        "headline": headline,
        "numbers": [] if claim.sensitive else [number for each in answers for number in each.numbers],
    }


def _verdict(printed: Printed, answers: list[Answer], readings: int) -> str:
    """The answers are those of the readings, and then that of the shortcut, if any."""
    held = [printed.admits(each.value) for each in answers]
    if any(held[:readings]):
        return "reproduced" if all(held[:readings]) else "underdetermined"
    return "explained" if any(held) else "contradicted"
