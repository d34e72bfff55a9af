"""What a night has to say about the reserve. Refilling it is ordinary, and draws no warning."""

from datetime import timedelta

from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import amount
from eaprice.inputs.project import Project
from eaprice.reserve.keeper import Count, Troubles
from eaprice.reserve.timing import AWAITED_DAYS, Timing
from eaprice.runs.balance import Balance


def warn_of_the_balance(project: Project, balance: Balance) -> None:
    if text := _not_begun(balance):
        project.notes.warn(text, balance.day, "reserve not begun")
    if text := _below_zero(balance, project.config.currency):
        project.notes.warn(text, balance.day, "reserve below zero")


def warn_of_gaps(project: Project, count: Count) -> None:
    """Of a missed night or an overdue day only if the earlier night did not."""
    balance, earlier, troubles = count.balance, count.earlier, count.troubles
    if text := _unpriced(balance, earlier, troubles):
        project.notes.warn(text, balance.day, "reserve without a run")
    if text := _overdue(balance, earlier, troubles, Timing.of(project.config)):
        project.notes.warn(text, balance.day, "reserve without measurements")
    if text := _unusable(balance, troubles):
        project.notes.warn(text, balance.day, "reserve with an unusable run")


def _not_begun(balance: Balance) -> str | None:
    if balance.day >= balance.first_day:
        return None
    return (
        f"{balance.day} is before `pricing.reserve.from` ({balance.first_day}). It is priced "
        "against the stated balance, and its result is not added to the reserve. If it should be, "
        "give an earlier `from`, with the balance of that day."
    )


def _below_zero(balance: Balance, currency: str) -> str | None:
    if round(balance.money, 2) >= 0:
        return None
    remedy = "The prices earn it back as far as they can"
    if not balance.steers:
        remedy = "No price can earn it back, so check `market.a` with `eaprice fit`"
    return (
        f"the reserve is below zero, at {amount(balance.money)} {currency} before {balance.day}. "
        f"{remedy}. If you pay money in, restate `pricing.reserve` with a new `balance` and `from`."
    )


def _unpriced(balance: Balance, earlier: Balance | None, troubles: Troubles) -> str | None:
    since = earlier.day if earlier else balance.first_day
    counted = {result.day for result in balance.results} | troubles.unusable_runs.keys()
    days = [day for day in days_from(since, balance.day - timedelta(days=1)) if day not in counted]
    if not days:
        return None
    return (
        f"the reserve counts nothing for {day_ranges(days)}, as no run covers that time. Price it "
        f"with `solve --from {days[0]} --to {days[-1]} --missing`, and the next night counts it."
    )


def _unusable(balance: Balance, troubles: Troubles) -> str | None:
    if not (runs := troubles.unusable_runs):
        return None
    kept = runs.keys() & {result.day for result in balance.results}
    effects = []
    if kept:
        effects.append(f"keeps its earlier figure for {day_ranges(kept)}")
    if lost := runs.keys() - kept:
        effects.append(f"counts nothing for {day_ranges(lost)}")
    return f"{runs[min(runs)]}\nUntil then, the reserve {', and '.join(effects)}."


def _overdue(
    balance: Balance, earlier: Balance | None, troubles: Troubles, timing: Timing
) -> str | None:
    days = {day for day in troubles.unmeasured if timing.is_overdue(day, balance.day)}
    if earlier:
        awaited = (result.day for result in earlier.results if not result.realised)
        days -= {day for day in awaited if timing.is_overdue(day, earlier.day)}
    if not days:
        return None
    return (
        f"the reserve still counts the expected result of {day_ranges(days)}, as the real one "
        f"cannot be worked out. It takes that up if the files are mended within {AWAITED_DAYS} "
        f"days of delivery. On {min(days)}: {troubles.unmeasured[min(days)]}"
    )
