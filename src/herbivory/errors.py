"""The errors and the warning that herbivory raises, and the suggestion that follows a misspelt name."""

import difflib
from collections.abc import Iterable


class HerbivoryError(Exception):
    """A failure whose message says all that the user needs. The command line shows it without a traceback."""

    exit_status = 1

    @property
    def messages(self) -> list[str]:
        """One message for each thing that is wrong."""
        return [str(self)]


class InputError(HerbivoryError, ValueError):
    """A file or an argument has to be changed."""

    exit_status = 2


class SeveralMistakes(InputError):
    """The input has mistakes that are told together. Each argument is the message of one."""

    @property
    def messages(self) -> list[str]:
        return list(self.args)

    def __str__(self) -> str:
        return "\n".join(self.args)


class RunError(HerbivoryError, RuntimeError):
    """Valid input led to no trustworthy result."""


class StorageError(HerbivoryError, OSError):
    """A result or another file that herbivory keeps could not be written, or was found damaged."""


class AccuracyWarning(UserWarning):
    """A result may be wrong. The text says what is doubtful, and which key to change."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the choice nearest to a misspelt word, or else lists the choices."""
    choices = list(known)
    close = [choice for choice in choices if choice.lower() == word.lower()]
    if not close:
        close = difflib.get_close_matches(word, choices, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    if choices:
        return f"Choose from: {', '.join(choices)}."
    return "There are none to choose from."
