"""The ways in which herbivory gives up, and the wording that they share."""

import difflib
from collections.abc import Iterable


class HerbivoryError(Exception):
    """A failure whose message is complete: it is shown without a traceback."""

    exit_status = 1


class InputError(HerbivoryError, ValueError):
    """A file or an argument has to be changed."""

    exit_status = 2


class RunError(HerbivoryError, RuntimeError):
    """Valid input led to no trustworthy result."""


class StorageError(HerbivoryError, OSError):
    """A file of ours could not be written, or was found damaged."""


class AccuracyWarning(UserWarning):
    """A result may be wrong. The text names the doubt, and the key to change."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Name the choice nearest to a misspelt word, or else list the choices."""
    choices = list(known)
    close = [choice for choice in choices if choice.lower() == word.lower()]
    close = close or difflib.get_close_matches(word, choices, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
