"""Members have acted on the prices of a day that has begun, so a change to them is always said."""

from dataclasses import astuple
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.store.runs.counting import CountingRuns
from eaprice.store.runs.find import day_in_name
from eaprice.store.runs.run import Run
from eaprice.store.runs.store import is_run

_ADVICE = "To price only the days that have no run, use --missing."


def warn_of_changed_prices(
    stored: CountingRuns, old: Run | None, new: Run, folder: Path, today: date, notes: Notes
) -> None:
    """Before `new` takes the place of `old` in `folder`, which is named for a day."""
    first_day, kept = min(new.market.slots.days), f"moves to {folder}.replaced"
    if old is None and is_run(folder) and first_day <= today:
        text = f"{first_day} has begun, and its damaged run {kept}. The new prices may differ."
        notes.warn(f"{text} Compare them with those that you announced.", first_day, "damaged run")
    days = {*new.market.slots.days, *(old.market.slots.days if old else ())}
    for day in sorted(day for day in days if day <= today):
        try:
            earlier = stored.for_day(day)
        except InputError:
            continue  # no prices can be said to have counted
        if earlier is None or not _gives_way(earlier.folder, folder):
            continue
        replaced = earlier.folder.name == folder.name
        if day not in new.market.slots.days:
            if replaced:
                text = f"{day} has begun, and loses its prices, as the run that held them {kept}."
                notes.warn(f"{text} {_ADVICE}", day, "announced prices lost")
        elif not _same_prices(earlier.run, new, day):
            fate = kept if replaced else f"stays in {folder.parent / earlier.folder.name}"
            notes.warn(
                f"{day} has begun, and its new prices differ from those that you may have "
                f"announced. The earlier run {fate}. {_ADVICE}",
                day,
                "announced prices replaced",
            )


def _gives_way(earlier: Path, folder: Path) -> bool:
    """Of the runs that are named for a day, the one that starts last counts."""
    return day_in_name(earlier) is None or earlier.name <= folder.name


def _same_prices(old: Run, new: Run, day: date) -> bool:
    """In each slot of the day that both runs have."""
    part, old_slots = new.market.slots.days[day], old.market.slots
    starts, prices = new.market.slots.start[part], new.prices[part]
    shared = (old_slots.start[0] <= starts) & (starts < old_slots.end[-1])
    in_old = np.searchsorted(old_slots.start, starts[shared], "right") - 1
    pairs = [
        (prices.wp[shared], old.prices.wp[in_old]),
        (prices.ls[shared], old.prices.ls[in_old]),
        (astuple(new.market.markup), astuple(old.market.markup)),
    ]
    return all(np.allclose(now, then, 1e-9, 1e-9) for now, then in pairs)
