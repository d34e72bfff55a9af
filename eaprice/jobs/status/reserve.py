"""How the reserve stands, and whether it agrees with the books."""

from contextlib import suppress
from datetime import date, timedelta

from eaprice.common.days import day_ranges
from eaprice.common.formats import amount, counted
from eaprice.errors import InputError
from eaprice.jobs.commands import command
from eaprice.jobs.project import Project
from eaprice.jobs.reserve.keeper import count, open_stored_tally
from eaprice.jobs.status.check import Check, after_fetching
from eaprice.jobs.status.invoices import Bookkeeping
from eaprice.settling.reserve.alerts import NEVER_REALISED
from eaprice.settling.reserve.balance import Balance

_ROUNDING = 0.005


def reserve_check(project: Project, day: date, books: Bookkeeping) -> Check:
    currency = project.config.currency
    if (tally := open_stored_tally(project, day)) is None:
        return Check("reserve", True, "The config has none.")
    balance, timing = count(project, tally), tally.timing
    sentences = [
        f"It holds {amount(balance.money)} {currency} before {day}, and its target is "
        f"{amount(balance.target)}."
    ]
    check = command(project, "check", "--day", str(day))
    if round(balance.money, 2) < 0:
        history = ["--from", str(min(balance.first_day, day)), "--to", str(timing.last_known(day))]
        sentences.append(
            "That is below zero. If you pay money in, give `pricing.reserve` a new `balance` and "
            f"`from`. {command(project, 'fit', *history)} proposes a size and a markup."
        )
    if not timing.has_prices:
        sentences.append(f"But {NEVER_REALISED} Confirm with {check}.")
    with suppress(InputError):  # the line on the invoices says why they cannot be checked
        sentences += _against_the_books(balance, books.rechecked.results, timing.last_known(day))
    if unusable := tally.unusable_runs:
        sentences.append(f"{unusable[min(unusable)]} Then confirm with {check}.")
    if late := sorted(past for past in tally.unmeasured if timing.is_overdue(past, day)):
        sentences.append(
            f"The real result of {counted(len(late), 'day')} is overdue: {day_ranges(late)}. On "
            f"{late[0]}: {tally.unmeasured[late[0]]} Then run "
            f"{after_fetching(project, late[0], late[-1], check)}."
        )
    return Check("reserve", len(sentences) == 1, " ".join(sentences))


def _against_the_books(balance: Balance, books: dict[date, float], last_known: date) -> list[str]:
    """They part if regulation prices are revised late, or if an older release did the invoices."""
    errors = {
        each.day: each.money - books[each.day]
        for each in balance.results
        if each.day in books and each.day <= last_known
    }
    if not (days := [day for day, error in errors.items() if abs(error) > _ROUNDING]):
        return []
    last, too_much = max(days), sum(errors[day] for day in days)
    then = balance.stated + sum(each.money for each in balance.results if each.day <= last)
    return [
        f"For {day_ranges(days)} it counts {amount(abs(too_much))} "
        f"{'more' if too_much > 0 else 'less'} than your books give. In `pricing.reserve`, write "
        f"`balance: {then - too_much:.2f}`, `from: {last + timedelta(days=1)}` and "
        f"`target: {balance.target:.2f}`."
    ]
