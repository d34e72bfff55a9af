"""What the commands that read a run have in common."""

from pathlib import Path

from eaprice.cli import terminal
from eaprice.common.notes import Notes
from eaprice.inputs.choices import contradiction, position_of, read_selection
from eaprice.model.arrays import Mask
from eaprice.runs.find import locate_run
from eaprice.runs.run import Run
from eaprice.runs.store import load_run


def open_run(path: Path) -> tuple[Run, Path]:
    folder = locate_run(path)
    return load_run(folder), folder


def selection_for(run: Run, ls: str | None, file: Path | None) -> Mask | None:
    """The selection on the command line, else the one that was given to `solve`."""
    notes, stored = Notes(), run.market.selection
    given = read_selection(run.market.community, ls, file, notes)
    if given is None:
        return stored
    if stored is not None and (given != stored).any():
        notes.warn(
            "this selection differs from the one given to `solve`, which the ramp was planned for."
        )
    if problem := contradiction(run.market.community, given):
        notes.warn(problem)
    terminal.warn(notes.warnings)
    return given


def prosumer_or_first(run: Run, prosumer: str | None) -> int:
    return 0 if prosumer is None else position_of(run.market.community, prosumer)
