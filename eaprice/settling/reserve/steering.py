"""The markup that makes a priced day earn what the reserve asks."""

from dataclasses import replace

from eaprice.common.notices import Notice
from eaprice.model.market import Charges, Market, Prices
from eaprice.settling.outturn import expected_result
from eaprice.settling.reserve.balance import Balance


def with_steered_markup(market: Market, prices: Prices, balance: Balance | None) -> Market:
    """The same market unless the reserve steers the markup. Its own `buy` is then zero."""
    if balance is None or balance.markup_bounds is None:
        return market
    lowest, highest = balance.markup_bounds
    missing = -balance.allowance - expected_result(market, prices)
    taken = float(market.slots.hours @ market.taken)
    wanted = missing / taken if taken else 0.0
    return replace(market, markup=Charges(min(max(wanted, lowest), highest), market.markup.sell))


def about_a_capped_markup(market: Market, prices: Prices, balance: Balance | None) -> list[Notice]:
    """A slow refill is ordinary, but a reserve below its target should not be drained."""
    if balance is None or balance.markup_bounds is None or balance.allowance > 0:
        return []
    _, highest = balance.markup_bounds
    if market.markup.buy < highest or round(expected_result(market, prices), 2) >= 0:
        return []
    text = (
        "the markup is at `pricing.reserve.markup.max`, and the day still expects a loss, which "
        "drains the reserve. Raise that bound, unless such days are rare."
    )
    return [Notice(text, balance.day, "capped markup")]
