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
