"""What stands in the way of replacing a run: invoices that rest on it, and its settlement."""

from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.common.advice import about_a_new_zone
from eaprice.common.days import day_ranges
from eaprice.errors import InputError
from eaprice.jobs.commands import to_cancel
from eaprice.jobs.project import Project
from eaprice.jobs.promised_prices import warn_of_changed_prices
from eaprice.store.ledger.community import Ledgers
from eaprice.store.runs.counting import SHARED_LEDGER, CountingRuns
from eaprice.store.runs.find import RunIndex, day_in_name
from eaprice.store.runs.run import Run
from eaprice.store.runs.store import SETTLEMENT, config_of, is_run, load_run, read_manifest


def readable_run(folder: Path) -> Run | None:
    with suppress(InputError):  # solving again is how a damaged run is mended
        return load_run(folder) if is_run(folder) else None
    return None


def refuse_to_mix(old: Run | None, run: Run, folder: Path) -> None:
    """What Python holds in memory is gone afterwards, so it must not upset a folder's nights."""
    if run.config.is_all_in_files:
        return
    if is_run(folder) and (old is None or old.config.is_all_in_files):
        raise InputError(
            f"{folder} holds a run that was priced from files, and one from memory never replaces "
            "that. Save this one to another folder, or write its data to files and price from "
            "those."
        )
    if run.config.origin != "file" and _holds_nightly_runs(folder.parent):
        raise InputError(
            f"{folder.parent} holds the nightly runs of a config, and this run was not priced "
            "from that file. Save it to a folder elsewhere."
        )


def _holds_nightly_runs(runs: Path) -> bool:
    if (latest := RunIndex(runs).last_before(date.max)) is None:
        return False
    return config_of(read_manifest(latest.folder), latest.folder).origin == "file"


def may_stay(
    project: Project,
    ledgers: Ledgers,
    stored: CountingRuns,
    old: Run | None,
    run: Run,
    folder: Path,
) -> bool:
    """Whether the `old` run in `folder` stays. Refuses a `run` that would upset the invoices."""
    is_daily = _is_daily(project, folder)
    invoiced = _guard_invoiced_days(project, ledgers, old, run, folder, is_daily)
    if ledgers.own.damage and (old or is_daily):
        _guard_unknown_invoices(project, ledgers, stored, old, run)
    if is_daily and (text := about_another_zone(project, stored, min(run.market.slots.days))):
        raise InputError(text)
    is_needed = invoiced or (folder / SETTLEMENT).exists()
    return bool(old and is_needed and _same_figures(old, run))


def warn_of_replacing(
    project: Project, stored: CountingRuns, old: Run | None, run: Run, folder: Path
) -> None:
    day = min(run.market.slots.days)
    if old and (folder / SETTLEMENT).exists():
        text = (
            f"{folder} was settled, and the new run has other figures. The settlement moves to "
            f"{folder}.replaced with the earlier run. Settle the day again."
        )
        project.notes.warn(text, day, "settled run replaced")
    elif old and _is_daily(project, folder) and not stored.owns(old):
        text = (
            f"{folder} held the run of another community, which moves to {folder}.replaced. "
            "Give each config an `output` of its own."
        )
        project.notes.warn(text, day, "foreign run replaced")
    if day_in_name(folder):
        warn_of_changed_prices(stored, old, run, folder, project.day("today"), project.notes)


def _is_daily(project: Project, folder: Path) -> bool:
    return bool(day_in_name(folder)) and folder.resolve().parent == project.output.resolve()


def about_another_zone(project: Project, stored: CountingRuns, day: date) -> str:
    """A day must begin when the one before ends, or hours would be billed twice or never."""
    before = stored.index.last_before(day)
    if before is None or before.end.utcoffset() == before.end.astimezone(project.zone).utcoffset():
        return ""
    if (earlier := readable_run(before.folder)) is None or not stored.owns(earlier):
        return ""
    zone = str(earlier.market.slots.zone)
    return (
        f"{day} cannot follow on {stored.index.runs.name}/{before.folder.name}, which was priced "
        f"in {zone}, as `timezone` is now {project.zone}. {about_a_new_zone(zone)}"
    )


def _guard_invoiced_days(
    project: Project, ledgers: Ledgers, old: Run | None, run: Run, folder: Path, is_daily: bool
) -> list[date]:
    """Gives the days that were invoiced from the `old` run."""
    fingerprints, invoiced = ledgers.known_fingerprints, []
    if old:
        invoiced = [
            day
            for day in fingerprints.keys() & old.market.slots.days
            if old.fingerprint(day) == fingerprints[day]
        ]
    guarded = {*invoiced, *(fingerprints.keys() & run.market.slots.days if is_daily else ())}
    if changed := [day for day in guarded if run.fingerprint(day) != fingerprints[day]]:
        text = (
            f"{folder}: {day_ranges(changed)} has been invoiced, and the new run has other prices "
            "or another plan, so nothing is written. To correct a reading, mend the file and run "
            "`eaprice invoice` again. To see what the day would cost now, give --out another "
            f"folder. {_way_to_price_again(project, ledgers, changed)}"
        )
        raise InputError(text if invoiced else f"{text} {SHARED_LEDGER}")
    return invoiced


def _way_to_price_again(project: Project, ledgers: Ledgers, days: list[date]) -> str:
    # An ordinary night opens no document, and is spared importing their readers.
    from eaprice.store.ledger.reading import latest_documents

    for other in ledgers.others:
        is_out_of_reach = other.batches is None or other in ledgers.apart
        if is_out_of_reach and not other.mark.fingerprints.keys().isdisjoint(days):
            return f"It was invoiced in {other.folder}. {other.way_out}"
    try:
        latest = latest_documents(ledgers.batches, days)
    except InputError as error:
        return f"Its invoices cannot be looked up: {error}"
    cancel = to_cancel(project, ledgers, (each for each in latest if not each.cancels))
    return f"If its prices were wrong, first run {cancel}."


def _guard_unknown_invoices(
    project: Project, ledgers: Ledgers, stored: CountingRuns, old: Run | None, run: Run
) -> None:
    """A damaged ledger cannot say which days are invoiced, so only a harmless run is written."""
    days = [*run.market.slots.days, *(old.market.slots.days if old else ())]
    day = min(days)
    harmless = (
        day > project.day("today")
        or (old is not None and _same_figures(old, run))
        or (day > max(ledgers.known_fingerprints, default=date.min) and _never_priced(stored, days))
    )
    if not harmless:
        raise InputError(
            f"{ledgers.own.damage}\nSo it is not known whether {day} has been invoiced, and "
            "nothing is written."
        )
    text = f"{ledgers.own.damage}\nThat stops invoices, but {day} is priced all the same."
    project.notes.warn(text, day, "damaged ledger")


def _never_priced(stored: CountingRuns, days: list[date]) -> bool:
    try:
        return not any(stored.for_day(day) or stored.index.damage_before(day) for day in days)
    except InputError:
        return False


def _same_figures(old: Run, new: Run) -> bool:
    def figures(run: Run) -> list[np.ndarray]:
        market, checked = run.market, run.score
        choices = [market.community.wp_probability, np.array(market.selection, float)]
        prices = [market.up_price, market.down_price, market.spot_price, np.array(market.supply.c)]
        return [*choices, *prices, checked.social_cost, checked.shortfall, checked.ramp_excess]

    days = {*old.market.slots.days, *new.market.slots.days}
    if any(old.fingerprint(day) != new.fingerprint(day) for day in days):
        return False
    return all(
        one.shape == other.shape and np.allclose(one, other, 1e-12, 1e-12, equal_nan=True)
        for one, other in zip(figures(old), figures(new), strict=True)
    )
