"""The errors that eaprice raises on purpose, each with its exit code."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import Any

PASTE = "Paste this into the config"  # in a message, this leads to the keys that mend it
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")


class EapriceError(Exception):
    """Base of every error below. Its message is meant for the user."""

    exit_code = 1

    def __reduce__(self) -> tuple[Any, ...]:
        """It goes to another process as the nearest kind of this module, which holds only text."""
        kind = next(each for each in type(self).__mro__ if each.__module__ == __name__)
        return kind, self.args, {"__notes__": getattr(self, "__notes__", [])}


class InputError(EapriceError):
    """A config, input file, argument or stored run cannot be used."""

    exit_code = 2


class UnclearFileError(InputError):
    """A file could mean several things, and stays unusable until the operator says which."""


class InfeasibleError(EapriceError):
    """No prices meet every constraint, and the config forbids relaxing them."""

    exit_code = 3


class SolverError(EapriceError):
    """A solver gave no answer, or one that the plain formulas reject."""

    exit_code = 4


def listing(items: Iterable[str], limit: int = 8) -> str:
    """Quote the first few items for a message, and count the rest."""
    names = list(items)
    shown = ", ".join(quote(name) for name in names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def quote(text: str, limit: int = 80) -> str:
    """Show a user's text in a message: short, and with no control character."""
    short = text if len(text) <= limit else text[: limit - 3] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in short) + '"'


def printable(text: str) -> str:
    """With each control character as an escape, except for line breaks and tabs."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the nearest choice, or nothing when none is near."""
    by_lower = {choice.lower(): choice for choice in islice(choices, 5000)}
    near = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {quote(by_lower[near[0]])}?" if near else ""
