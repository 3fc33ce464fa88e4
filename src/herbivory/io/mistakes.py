"""Gather the mistakes in independent parts of the input, so that the user learns of them all at once."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from herbivory.errors import InputError, SeveralMistakes

# Further mistakes are only counted, since so many mostly have one cause.
_MOST_TOLD = 40


class Mistakes:
    """The mistakes found so far. Check each part inside `noting`, and call `raise_any` after the last."""

    def __init__(self) -> None:
        # Each message is stored under its normalised path and the rest of its text, to recognise a repeat.
        self._messages: dict[tuple[str, str], str] = {}

    def add(self, error: InputError) -> None:
        """Note the messages of an error. One that is known already, as of a model in two sweeps, is dropped."""
        for message in error.messages:
            # A message begins with its file, to which different paths may lead.
            path, _, rest = message.partition(":")
            self._messages.setdefault((os.path.normpath(path), rest), message)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note an `InputError` that the block raises, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        """Raise the mistakes, if there are any."""
        if self._messages:
            raise self.as_error()

    def as_error(self) -> InputError:
        """Return one error with all the messages, of which there must be at least one."""
        messages = list(self._messages.values())
        if len(messages) == 1:
            return InputError(messages[0])
        if len(messages) > _MOST_TOLD + 1:  # A single further message takes no more room than its count.
            untold = len(messages) - _MOST_TOLD
            messages[_MOST_TOLD:] = [f"There are {untold} more mistakes. Correct those above first."]
        return SeveralMistakes(*messages)
