"""Members act on a day's prices. Announced ones change only on request, and never in silence."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from eaprice.common.days import day_ranges
from eaprice.errors import EapriceError, InputError
from eaprice.io.notes import Notes
from eaprice.store.runs.announcements import Announcement, announced, record_announcement
from eaprice.store.runs.counting import CountingRuns, StoredRun
from eaprice.store.runs.find import RunIndex, day_in_name
from eaprice.store.runs.run import Run
from eaprice.store.runs.store import is_run

_ADVICE = "To price only the days that have no run, use --missing."


def announce(found: StoredRun, days: Iterable[date], sought_in: Path, notes: Notes) -> None:
    """Members need the prices even if no record can be kept, so nothing is refused."""
    runs = found.folder.resolve().parent
    if found.folder == sought_in and RunIndex(runs).last_before(date.max) is None:
        return  # a run that lies apart from the nightly ones is never invoiced or replaced by them
    for day in days:
        earlier, announcement = None, Announcement.of(found.run, day, found.folder.resolve().name)
        with suppress(InputError):  # announcing again is how a damaged record is mended
            earlier = announced(runs, day)
        if earlier and not earlier.holds_in(found.run, day):
            text = f"{day} was announced with other prices before. These now take their place."
            notes.warn(text, day, "announced again")
        try:
            if announcement != earlier:
                record_announcement(runs, day, announcement)
        except EapriceError as error:
            text = f"{error}\nUntil then, nothing keeps `solve` from changing the prices of {day}."
            notes.warn(text, day, "announcement not recorded")


def about_other_announced_prices(found: StoredRun, day: date) -> str:
    """A sentence if the run that counts is not what members were told, and else nothing."""
    try:
        told = announced(found.folder.parent, day)
    except InputError as error:
        return str(error)
    if told is None or told.holds_in(found.run, day):
        return ""
    return (
        f"{day} was announced with other prices than {found.folder} has, or had others when it "
        f"began. Put the earlier run back, which may be in {told.run}.replaced. If the new prices "
        "are right, announce the day again."
    )


def is_still_to_be_told(found: StoredRun, day: date) -> bool:
    told = announced(found.folder.parent, day)
    return told is not None and not told.is_told


def presume_announced(stored: CountingRuns, new: Run, folder: Path, today: date) -> None:
    """Records the prices that a night gave a day which has begun, before `new` changes them.

    Members may have had them without `announce`, so an invoice must ask.
    """
    for day in (day for day in new.market.slots.days if day <= today):
        with suppress(InputError):
            earlier = None if announced(folder.parent, day) else stored.for_day(day)
            recorded = earlier.run.recorded.get(day) if earlier else None
            if earlier and recorded and not recorded.priced_late:
                prices = Announcement.of(earlier.run, day, earlier.folder.name)
                if _gives_way(earlier.folder, folder) and not prices.holds_in(new, day):
                    record_announcement(folder.parent, day, prices)


def broken_promises(old: Run | None, new: Run, folder: Path) -> list[date]:
    """The announced days whose prices change if `new` takes the place of `old` in `folder`."""
    broken = []
    for day in sorted({*new.market.slots.days, *(old.market.slots.days if old else ())}):
        if (told := announced(folder.parent, day)) is None or told.holds_in(new, day):
            continue
        takes_over = day in new.market.slots.days and _gives_way(Path(told.run), folder)
        if takes_over or told.run == folder.name:
            broken.append(day)
    return broken


def refusal_to_break(days: list[date], folder: Path) -> InputError:
    return InputError(
        f"{folder}: {day_ranges(days)} has been announced or has begun, and the new run would "
        "change its prices, so nothing is written. To see what the day would cost, give --out a "
        "folder elsewhere. To change the prices, add --replace, and announce them again."
    )


def replace_promises(days: list[date], new: Run, folder: Path, notes: Notes) -> None:
    """Once `new` is in place, as --replace has asked."""
    for day in days:
        if day in new.market.slots.days:
            untold = replace(Announcement.of(new, day, folder.name), is_told=False)
            record_announcement(folder.parent, day, untold)
        text = f"the announced prices of {day} are replaced. Tell the members with `announce`."
        notes.warn(text, day, "announcement replaced")


def warn_of_changed_prices(
    stored: CountingRuns, old: Run | None, new: Run, folder: Path, today: date, notes: Notes
) -> None:
    """Prices may go out without `announce`, so those of any day that has begun are watched."""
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
        if earlier is None or day not in earlier.run.market.slots.days:  # its zone may be another
            continue
        if not _gives_way(earlier.folder, folder):
            continue
        replaced = earlier.folder.name == folder.name
        if day not in new.market.slots.days:
            if replaced:
                text = f"{day} has begun, and loses its prices, as the run that held them {kept}."
                notes.warn(f"{text} {_ADVICE}", day, "announced prices lost")
        elif not Announcement.of(earlier.run, day, earlier.folder.name).holds_in(new, day):
            fate = kept if replaced else f"stays in {folder.parent / earlier.folder.name}"
            notes.warn(
                f"{day} has begun, and its new prices differ from those that you may have "
                f"announced. The earlier run {fate}. {_ADVICE}",
                day,
                "announced prices replaced",
            )


def _gives_way(earlier: Path, folder: Path) -> bool:
    """Of the runs that are named for a day, the one that starts last counts."""
    if day_in_name(folder) is None:
        return False
    return day_in_name(earlier) is None or earlier.name <= folder.name
