"""What stands in the way of replacing a run: announced prices, a settlement, and invoices."""

from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.ledger import Ledger
from eaprice.billing.own_runs import runs_of
from eaprice.common.days import day_ranges
from eaprice.errors import InputError
from eaprice.inputs.project import Project
from eaprice.runs.counting import CountingRuns, StoredRun
from eaprice.runs.find import day_in_name
from eaprice.runs.run import Run
from eaprice.runs.store import SETTLEMENT, is_run, load_run


def may_stay(project: Project, run: Run, folder: Path) -> bool:
    """Whether the run in `folder` stays in place of `run`. Refuses what would undo an invoice."""
    old = None
    with suppress(InputError):  # solving again is how a damaged run is mended
        old = load_run(folder) if is_run(folder) else None
    official = bool(day_in_name(folder)) and folder.resolve().parent == project.output.resolve()
    ledger, day = Ledger(project.ledger), min(run.market.slots.days)
    invoiced = _guard_invoiced_days(ledger, old, run, folder, official)
    if ledger.damage and (old or official):
        _guard_unknown_invoices(project, ledger, old, run)
    settled = old is not None and (folder / SETTLEMENT).exists()
    if old and (settled or invoiced) and _same_figures(old, run):
        return True
    stored = runs_of(project, folder.resolve().parent)
    if settled:
        project.notes.warn(
            f"{folder} was settled, and the new run has other figures. The settlement moves to "
            f"{folder}.replaced with the earlier run. Settle the day again.",
            day,
            "settled run replaced",
        )
    elif old and official and not stored.owns(old):
        project.notes.warn(
            f"{folder} held the run of another community, which moves to {folder}.replaced. Give "
            "each config an `output` of its own.",
            day,
            "foreign run replaced",
        )
    if day_in_name(folder):
        _warn_of_broken_promises(project, stored, run, folder)
    return False


def _guard_invoiced_days(
    ledger: Ledger, old: Run | None, run: Run, folder: Path, official: bool
) -> list[date]:
    """Gives the days that were invoiced from the `old` run."""
    pins = ledger.known_pins
    old_days = old.market.slots.days if old else ()
    invoiced = [
        day for day in old_days if day in pins and old and old.fingerprint(day) == pins[day]
    ]
    guarded = {*invoiced, *(pins.keys() & run.market.slots.days if official else ())}
    if changed := [day for day in guarded if run.fingerprint(day) != pins[day]]:
        raise InputError(
            f"{folder}: {day_ranges(changed)} has been invoiced, and the new run has other prices "
            "or another plan, so nothing is written. To correct a reading, mend the file and run "
            "`eaprice invoice` again. To see what the day would cost now, give --out another "
            "folder."
        )
    return invoiced


def _guard_unknown_invoices(project: Project, ledger: Ledger, old: Run | None, run: Run) -> None:
    """A damaged ledger cannot say which days are invoiced. But a new day can hardly be one."""
    day = min(run.market.slots.days)
    is_new = old is None and day > max(ledger.known_pins, default=date.min)
    is_ahead = old is not None and min(day, *old.market.slots.days) > project.day("today")
    if not (is_new or is_ahead or (old and _same_figures(old, run))):
        raise InputError(
            f"{ledger.damage}\nSo it is not known whether {day} has been invoiced, and nothing is "
            "written."
        )
    text = f"{ledger.damage}\n{day} is priced all the same, but no invoice can be made until then."
    project.notes.warn(text, day, "damaged ledger")


def _warn_of_broken_promises(
    project: Project, stored: CountingRuns, run: Run, folder: Path
) -> None:
    """Members have acted on the prices of a day that has begun."""
    today = project.day("today")
    for day in (day for day in run.market.slots.days if day <= today):
        earlier = None
        with suppress(InputError):  # then no prices can be said to have counted
            earlier = stored.for_day(day)
        if earlier and _is_displaced(earlier, folder) and not _same_prices(earlier.run, run, day):
            place = Path(folder.parent, earlier.folder.name)
            kept = f"moves to {folder}.replaced" if place == folder else f"stays in {place}"
            project.notes.warn(
                f"{day} has begun, and its prices are replaced by others. Invoices will use the "
                f"new ones, whatever you announced. The earlier run {kept}. To price only the days "
                "that have no run, use --missing.",
                day,
                "announced prices replaced",
            )


def _is_displaced(earlier: StoredRun, folder: Path) -> bool:
    """Of the runs that are named for a day, the one that starts last counts."""
    return day_in_name(earlier.folder) is None or earlier.folder.name <= folder.name


def _same_prices(old: Run, new: Run, day: date) -> bool:
    """In each slot of the day that both runs have."""
    part = new.market.slots.days[day]
    starts, before = new.market.slots.start[part], old.market.slots
    had = (before.start[0] <= starts) & (starts < before.end[-1])
    slot = np.searchsorted(before.start, starts[had], "right") - 1
    prices = new.prices[part]
    return bool(
        np.allclose(
            [prices.wp[had], prices.ls[had]], [old.prices.wp[slot], old.prices.ls[slot]], 1e-9, 1e-9
        )
    )


def _same_figures(old: Run, new: Run) -> bool:
    def figures(run: Run) -> list[np.ndarray]:
        market, checked = run.market, run.score
        choices = [market.community.wp_probability, np.array(market.selection, float)]
        prices = [market.up_price, market.down_price, market.spot_price, np.array(market.supply.c)]
        return [*choices, *prices, checked.social_cost, checked.shortfall, checked.ramp_excess]

    days = {*old.market.slots.days, *new.market.slots.days}
    pairs = zip(figures(old), figures(new), strict=True)
    return all(old.fingerprint(day) == new.fingerprint(day) for day in days) and all(
        one.shape == other.shape and np.allclose(one, other, 1e-12, 1e-12, equal_nan=True)
        for one, other in pairs
    )
