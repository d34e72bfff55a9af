"""How a job's progress and warnings reach a program."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from eaprice.errors import EapriceError, InputError
from eaprice.io.notes import Notes
from eaprice.library.arguments import kind_of

_CALLER = 4  # the frames above a warning: this generator, its context, the library, its caller


def counting(progress: Callable[[int, int], object] | None, total: int) -> Callable[..., None]:
    """A function for a job to call with each amount done."""
    if progress is not None and not callable(progress):
        raise InputError(f"`progress` is {kind_of(progress)}. Give a function of done and total.")
    done = 0

    def advance(more: int = 1) -> None:
        nonlocal done
        done += more
        if progress is not None:
            progress(done, total)

    return advance


@contextmanager
def noting(notes: Notes, aloud: bool = False) -> Iterator[Notes]:
    """An error gets the warnings, which may explain it. If all goes well, `aloud` shows them."""
    try:
        yield notes
    except EapriceError as error:
        for text in notes.warnings:
            error.add_note(f"warning: {text}")
        raise
    for text in notes.warnings if aloud else ():
        warnings.warn(text, stacklevel=_CALLER)
