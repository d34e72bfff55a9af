"""What the commands that read a run have in common."""

from collections.abc import Sequence
from pathlib import Path

from eaprice.common.notes import Notes
from eaprice.inputs.choices import contradiction, position_of, read_selection
from eaprice.model.arrays import Mask
from eaprice.runs.find import locate_run, run_for_day
from eaprice.runs.run import Run
from eaprice.runs.store import load_run


def open_run(path: Path, day: str | None = None) -> tuple[Run, Path]:
    folder = locate_run(path) if day is None else run_for_day(path, day)
    return load_run(folder), folder


def selection_for(
    run: Run, ls: list[str] | None, file: Path | None, notes: Notes, others: Sequence[str] = ()
) -> Mask | None:
    """The selection on the command line, else the one that was given to `solve`."""
    market, stored = run.market, run.market.selection
    given = read_selection(market.community, list(market.slots.days), ls or (), file, notes, others)
    if given is None:
        return stored
    if stored is not None and (given != stored).any():
        notes.warn(
            "this selection differs from the one given to `solve`, which the ramp was planned for."
        )
    if problem := contradiction(market.community, given):
        notes.warn(problem)
    return given


def prosumer_or_first(run: Run, prosumer: str | None) -> int:
    return 0 if prosumer is None else position_of(run.market.community, prosumer)
