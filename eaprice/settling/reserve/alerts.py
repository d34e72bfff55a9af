"""What a night has to say about the reserve. Refilling it is ordinary, and draws no warning."""

from datetime import timedelta

from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import amount
from eaprice.common.notices import Notice
from eaprice.errors import UnclearFileError
from eaprice.settling.reserve.balance import Balance
from eaprice.settling.reserve.tally import Tally
from eaprice.settling.reserve.timing import AWAITED_DAYS, REVISED_DAYS

NEVER_REALISED = (
    "the reserve holds no real result, only expected ones, as the config has no regulation "
    "prices. Add `measured.prices`."
)


def about_the_reserve(tally: Tally, currency: str, runs: str) -> list[Notice]:
    """`runs` says where the runs are kept."""
    balance = tally.balance
    warnings = {
        "reserve not begun": _not_begun(balance),
        "reserve never realised": None if tally.timing.has_prices else NEVER_REALISED,
        "reserve half restated": _half_restated(balance, tally.earlier, currency),
        "reserve without a run": _unpriced(tally, balance, runs),
        "reserve with a trial": _with_a_trial(tally),
        "reserve with an unusable run": _unusable(tally),
        "reserve without measurements": _overdue(tally) or _unclear(tally),
        "reserve below zero": _below_zero(balance, currency),
    }
    return [Notice(text, tally.night, topic) for topic, text in warnings.items() if text]


def _not_begun(balance: Balance) -> str | None:
    if balance.day >= balance.first_day:
        return None
    return (
        f"{balance.day} is before `pricing.reserve.from` ({balance.first_day}). It is priced "
        "against the stated balance, and its result is not added to the reserve. If it should be, "
        "give an earlier `from`, with the balance of that day."
    )


def _half_restated(balance: Balance, earlier: Balance | None, currency: str) -> str | None:
    """Today's balance with the old `from` would count every day since then twice."""
    if earlier is None or not earlier.results:
        return None
    new_balance, new_day = balance.stated != earlier.stated, balance.first_day != earlier.first_day
    if new_balance == new_day:
        return None
    changed, kept = ("balance", "from") if new_balance else ("from", "balance")
    return (
        f"`pricing.reserve.{changed}` has changed since the run of {earlier.day}, but `{kept}` has "
        f"not. So the reserve goes from {amount(earlier.money)} to {amount(balance.money)} "
        f"{currency}. Check that {amount(balance.stated)} is what it held when {balance.first_day} "
        "began."
    )


def _unpriced(tally: Tally, balance: Balance, runs: str) -> str | None:
    """Only of days that the earlier night has not warned of."""
    since = max(tally.earlier.day, balance.first_day) if tally.earlier else balance.first_day
    days = {*days_from(since, tally.night - timedelta(days=1)), *tally.dropped_trials}
    days -= tally.results.keys() | tally.unusable_runs.keys()
    if not days:
        return None
    return (
        f"the reserve counts nothing for {day_ranges(days)}, as no run in {runs} covers that time. "
        f"Restore any run that is lost, or price missed nights with `solve --from {min(days)} --to "
        f"{max(days)} --missing`. The next night then counts them."
    )


def _with_a_trial(tally: Tally) -> str | None:
    if not (trials := tally.new_trials):
        return None
    return f"the reserve now includes {day_ranges(trials)}. {trials[min(trials)]}"


def _unusable(tally: Tally) -> str | None:
    if not (runs := tally.unusable_runs):
        return None
    effects = []
    if kept := runs.keys() & tally.results.keys():
        effects.append(f"keeps its earlier figure for {day_ranges(kept)}")
    if lost := runs.keys() - kept:
        effects.append(f"counts nothing for {day_ranges(lost)}")
    return f"{runs[min(runs)]}\nUntil then, the reserve {', and '.join(effects)}."


def _overdue(tally: Tally) -> str | None:
    """Only when a day has become overdue since the earlier night."""
    timing = tally.timing
    days = {day for day in tally.unmeasured if timing.is_overdue(day, tally.night)}
    new = set(days)
    if earlier := tally.earlier:
        awaited = (result.day for result in earlier.results if not result.realised)
        new -= {day for day in awaited if timing.is_overdue(day, earlier.day)}
    if not new:
        return None
    return (
        f"the reserve still counts the expected result of {day_ranges(days)}, as the real one "
        f"cannot be worked out. It tries again for {AWAITED_DAYS} nights. If a reading is lost for "
        f"good, fill in an estimate. On {min(new)}: {tally.unmeasured[min(new)]}"
    )


def _unclear(tally: Tally) -> str | None:
    """Waiting does not help a file that needs a key, so this is said every night."""
    days = [day for day, error in tally.unmeasured.items() if isinstance(error, UnclearFileError)]
    if not days:
        return None
    cause = str(tally.unmeasured[min(days)]).splitlines()[0]  # `check` gives the rest
    return (
        f"the reserve counts the expected result of {day_ranges(days)}, as the real one cannot be "
        f"worked out. {cause} Confirm with `eaprice check`."
    )


def _below_zero(balance: Balance, currency: str) -> str | None:
    if round(balance.money, 2) >= 0:
        return None
    sentences = [
        f"the reserve is below zero, at {amount(balance.money)} {currency} before {balance.day}."
    ]
    worst = min(balance.results[-REVISED_DAYS:], key=lambda result: result.money, default=None)
    if worst and worst.money < 0:
        sentences.append(
            f"The worst recent day is {worst.day}, which lost {amount(-worst.money)}; check its "
            "prices and readings."
        )
    if balance.markup_bounds:
        sentences.append("The markup earns it back, as far as `pricing.reserve.markup.max` allows.")
    elif balance.steers:
        sentences.append("The prices earn the reserve back as far as they can.")
    else:
        sentences.append("No price can earn it back, so check the markup with `eaprice fit`.")
    sentences.append("If you pay money in, give `pricing.reserve` a new `balance` and `from`.")
    return " ".join(sentences)
