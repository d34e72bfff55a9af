"""What the commands that read a run have in common."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from eaprice.common.days import parse_day
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.jobs.selection import read_selection
from eaprice.members.selection import contradiction, position_of
from eaprice.model.arrays import Mask
from eaprice.store.runs.find import locate_run
from eaprice.store.runs.run import Run
from eaprice.store.runs.store import config_of, is_run, load_run, read_manifest

if TYPE_CHECKING:
    from eaprice.jobs.project import Project
    from eaprice.report.words import Words
    from eaprice.store.runs.counting import StoredRun


def open_run(path: Path) -> Run:
    """The run at `path`, or the one in it that starts last."""
    return load_run(locate_run(path))


def open_day(path: Path, day_text: str) -> Run:
    """That day's part of the run that counts for it."""
    found, day = open_counting_run(path, day_text, None)
    run = found.run
    if (part := run.market.slots.days.get(day)) is None:  # its zone is another than the latest's
        raise InputError(f"{path}: no run covers {day}.")
    return replace(run, market=run.market[part], prices=run.prices[part], proven=run.proven[part])


def open_counting_run(
    path: Path, day_text: str | None, project: "Project | None"
) -> tuple["StoredRun", date]:
    """The run that counts for a day, which is the latest priced one unless the user names it.

    If `path` is itself a run, the user has chosen, and it only has to fit.
    """
    from eaprice.jobs.own_runs import runs_of, runs_without_config
    from eaprice.store.runs.counting import StoredRun

    if project and day_text:
        stored, day = runs_of(project, path), project.day(day_text)
    else:
        latest = locate_run(path)
        manifest = read_manifest(latest)
        if project:
            stored = runs_of(project, path)
        else:
            stored = runs_without_config(config_of(manifest, latest), path)
        day = parse_day(day_text or manifest["start"][:10], stored.zone)
    if is_run(path):
        run = load_run(path)
        if not stored.owns(run):
            raise InputError(f"{path} is the run of another community. Name one of this config's.")
        found = StoredRun(path, run) if day in run.market.slots.days else None
    else:
        found = stored.for_day(day)
    if found is None:
        advice = f"Price it with `eaprice solve --day {day} --missing`."
        raise InputError(f"{path}: no run covers {day}. {stored.about_foreign_runs(day) or advice}")
    return found, day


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


def words_of(run: Run, notes: Notes) -> "Words":
    """In the language of the config that it was priced with."""
    from eaprice.report.words import words_in

    language = run.config.record.get("invoices", {}).get("language", "en")
    return words_in(language, run.config.path.parent if run.config.path else Path(), notes)
