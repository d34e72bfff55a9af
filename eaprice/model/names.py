"""What people call the two markets. The code says day-ahead and balancing throughout."""

from typing import NamedTuple

from eaprice.model.market import Supply


class MarketNames(NamedTuple):
    day_ahead: str  # as the title of a column
    balancing: str
    day_ahead_market: str  # as in "paid to ..."
    balancing_market: str
    trade: str  # as in "gain from ..."
    up: str  # as the title of a column of prices
    down: str
    up_price: str  # as in "the ... price"
    down_price: str


_OF_THE_PAPER = MarketNames(
    day_ahead="Day-ahead",
    balancing="Balancing",
    day_ahead_market="the day-ahead market",
    balancing_market="the balancing market",
    trade="balancing",
    up="Up",
    down="Down",
    up_price="Up-regulation",
    down_price="Down-regulation",
)
_UNDER_A_GRID_CONTRACT = MarketNames(
    day_ahead="Generator",
    balancing="Grid",
    day_ahead_market="the generator",
    balancing_market="the grid",
    trade="the grid",
    up="Buy",
    down="Sell",
    up_price="Grid buying",
    down_price="Grid selling",
)


def names_in(supply: Supply) -> MarketNames:
    return _UNDER_A_GRID_CONTRACT if supply.grid else _OF_THE_PAPER


def common_names(used: set[MarketNames]) -> MarketNames:
    """For a period in which a grid contract may have begun or ended."""
    if len(used) <= 1:
        return next(iter(used), _OF_THE_PAPER)
    return _OF_THE_PAPER._replace(
        day_ahead_market="the day-ahead market or the generator",
        balancing_market="the balancing market or the grid",
    )
