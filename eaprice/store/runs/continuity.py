"""What a night takes over from the nights before it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from eaprice.errors import InputError, listing
from eaprice.io.notes import Notes
from eaprice.judging.doubts import Doubt
from eaprice.model.market import Market
from eaprice.model.score import ending_range
from eaprice.model.slots import local
from eaprice.store.runs.counting import CountingRuns
from eaprice.store.runs.find import RunIndex, UnclearRunError
from eaprice.store.runs.run import RampStart, Run
from eaprice.store.runs.store import load_run, read_manifest

_RECENT = timedelta(days=14)  # a run within this suggests that a night was missed


def _day_before(market: Market) -> date:
    """The day of the slot before the first."""
    return local(market.slots.start[0] - 1, market.slots.zone).date()


def stored_start(runs: CountingRuns, market: Market) -> RampStart | None:
    """Where the run that counts for the slot before leaves the ramp."""
    start = int(market.slots.start[0])
    if (found := runs.for_day(_day_before(market), at=start - 1)) is None:
        return None
    run = found.run
    if not len(before := np.flatnonzero(run.market.slots.end == start)):
        return None
    low, high = (float(side[before[0]]) for side in ending_range(run.market, run.prices))
    return RampStart((low, high), "previous_run", found.folder.name)


def ramp_start(
    runs: CountingRuns, market: Market, initial: float | None, notes: Notes
) -> RampStart:
    """From the config, else from the run that counts for the slot before, else zero."""
    day, first = min(market.slots.days), market.slots.stamps[0]
    if initial is not None:
        _warn_if_overridden(runs, market, initial, notes)
        return RampStart.at(initial)
    if np.isinf([market.ramp_up[0], market.ramp_down[0]]).all():
        return RampStart()
    try:
        if stored := stored_start(runs, market):
            return stored
    except InputError as error:
        if not isinstance(error, UnclearRunError) and not market.supply.only_buys_spot:
            raise InputError(
                f"{error}\nThe ramp would continue from that run. To price without it, set "
                "`market.ramp.initial`."
            ) from None
        notes.warn(f"{error}\nSo the ramp of {day} starts from 0.", day, "unusable run")
        return RampStart()
    no_run = f"no run of this community covers the slot before {first}, so the ramp starts from 0."
    if foreign := runs.about_foreign_runs(_day_before(market)):
        notes.warn(f"{no_run} {foreign}", day, "foreign run")
    elif missed_since := _first_missed_day(runs, market):
        notes.warn(
            f"{no_run} Price the missed days with `solve --from {missed_since} --to {day} "
            f"--missing`, and then {day} again if you have not announced it.",
            day,
            "missed night",
        )
    return RampStart()


def _warn_if_overridden(runs: CountingRuns, market: Market, initial: float, notes: Notes) -> None:
    stored, day = None, min(market.slots.days)
    with suppress(InputError):  # the key is the way past a damaged run
        stored = stored_start(runs, market)
    if stored and not np.allclose(stored.range, initial):
        notes.warn(
            f"`market.ramp.initial` starts the ramp of {day} from {initial:g} MW, but the run "
            f"{stored.previous_run} leaves it at {stored.level} MW. Remove the key to continue "
            "from that run.",
            day,
            "initial overrides",
        )


def _first_missed_day(runs: CountingRuns, market: Market) -> date | None:
    last = runs.index.last_before(min(market.slots.days))
    if last is None or market.slots.times[0] - last.end > _RECENT:
        return None
    with suppress(InputError):  # a damaged run is most likely ours
        if not runs.owns(load_run(last.folder)):
            return None
    return last.end.date()


def known_doubts(runs: CountingRuns, day: date) -> Sequence[Doubt]:
    """Those that the latest night before `day` had, and so has been warned of."""
    earlier: Run | None = None
    if last := runs.index.last_before(day):
        with suppress(InputError):
            earlier = load_run(last.folder)
    return earlier.doubts if earlier and runs.owns(earlier) else ()


def warn_of_stale_files(
    runs: Path, market: Market, undated: Sequence[str], digests: Mapping[str, str], notes: Notes
) -> None:
    """A file with dates shows by itself that it is out of date. One without cannot."""
    day = min(market.slots.days)
    if not undated or not (last := RunIndex(runs).last_before(day)):
        return
    earlier = read_manifest(last.folder)["input_sha256"]
    if same := [name for name in undated if earlier.get(name) == digests[name]]:
        notes.warn(
            f"{listing(same)} has no dates and has not changed since the run {last.folder.name}, "
            f"so {day} may be priced from stale data. Check that the file is still being updated.",
            day,
            "unchanged undated files",
        )
