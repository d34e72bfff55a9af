"""What a night takes over from the nights before it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import numpy as np

from eaprice.common.notes import Notes
from eaprice.errors import InputError, listing
from eaprice.model.market import Market
from eaprice.model.score import settled_range
from eaprice.model.slots import local
from eaprice.runs.find import Entry, Shelf, same_community
from eaprice.runs.run import RampStart, RunConfig
from eaprice.runs.store import load_run, read_manifest

_RECENT = timedelta(days=14)  # a run within this suggests that a night was missed


def stored_start(
    runs: Path, market: Market, config: RunConfig
) -> tuple[RampStart | None, list[str]]:
    """Where this community's stored runs leave the ramp, and the runs of others that end there."""
    start, foreign = int(market.slots.start[0]), []
    for entry in Shelf(runs).covering(local(start - 1, market.slots.zone).date(), start - 1, start):
        run = load_run(entry.folder)
        if not same_community(run, config, market.community.ids):
            foreign.append(str(entry.folder))
        elif len(before := np.flatnonzero(run.market.slots.end == start)):
            low, high = (float(side[before[0]]) for side in settled_range(run.market, run.prices))
            return RampStart((low, high), "previous_run", entry.folder.name), foreign
    return None, foreign


def ramp_start(
    runs: Path, market: Market, config: RunConfig, initial: float | None, notes: Notes
) -> RampStart:
    """From the config, else from the run that covers the slot before, else zero."""
    day, first = min(market.slots.days), market.slots.stamps[0]
    if initial is None and np.isinf([market.ramp_up[0], market.ramp_down[0]]).all():
        return RampStart()
    try:
        stored, foreign = stored_start(runs, market, config)
    except InputError as error:
        if initial is None:
            raise InputError(
                f"{error}\nThe ramp would continue from that run. To price without it, set "
                "`market.ramp.initial`."
            ) from None
        stored, foreign = None, []
    if initial is not None:
        if stored and not np.allclose(stored.range, initial):
            notes.warn(
                f"`market.ramp.initial` starts the ramp of {day} from {initial:g} MW, but the run "
                f"{stored.previous_run} leaves it at {stored.level} MW. Remove the key to continue "
                "from that run.",
                day,
                "initial overrides",
            )
        return RampStart((initial, initial), "config")
    if foreign and not stored:
        notes.warn(
            f"{listing(foreign)} covers the slot before {first}, but is the run of another "
            "community, so the ramp starts from 0. Give each config an `output` of its own.",
            day,
            "foreign run",
        )
    elif not stored and (last := _recent_night(runs, market, config)):
        notes.warn(
            f"no run in {runs} covers the slot before {first}, so the ramp starts from 0. Price "
            f"the missing days first, with --from {last.end.date()} --to {day}.",
            day,
            "missed night",
        )
    return stored or RampStart()


def _recent_night(runs: Path, market: Market, config: RunConfig) -> Entry | None:
    last = Shelf(runs).last_before(min(market.slots.days))
    if last is None or market.slots.times[0] - last.end > _RECENT:
        return None
    with suppress(InputError):  # a damaged run is most likely ours
        if not same_community(load_run(last.folder), config, market.community.ids):
            return None
    return last


def warn_of_stale_files(
    runs: Path, market: Market, undated: Sequence[str], digests: Mapping[str, str], notes: Notes
) -> None:
    """A file with dates shows by itself that it is out of date. One without cannot."""
    day = min(market.slots.days)
    if not undated or not (last := Shelf(runs).last_before(day)):
        return
    earlier = read_manifest(last.folder)["input_sha256"]
    if same := [name for name in undated if earlier.get(name) == digests[name]]:
        notes.warn(
            f"{listing(same)} has no dates and has not changed since the run {last.folder.name}, "
            f"so {day} may be priced from stale data. Check that the file is still being updated.",
            day,
            "unchanged undated files",
        )
