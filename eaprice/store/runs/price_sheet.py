"""A run's prices as members get them, with nothing private in them."""

import numpy as np

from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.common.scale import Scale
from eaprice.model.arrays import Floats
from eaprice.model.market import Market, Prices
from eaprice.model.slots import Slots

_MARKED_SHARE = 1 / 8  # of each day: three hours


@frozen
class PriceSheet:
    slots: Slots
    prices: Prices  # of what a member takes, the markup included
    less_for_feed_in: float
    currency: str

    @classmethod
    def of(cls, market: Market, prices: Prices, currency: str) -> "PriceSheet":
        buy, sell = market.markup.buy, market.markup.sell
        return cls(market.slots, Prices(prices.wp + buy, prices.ls + buy), buy + sell, currency)

    @property
    def feed_in_note(self) -> str:
        less = self.less_for_feed_in
        if self.scale.price(abs(less)) == self.scale.price(0):
            return ""
        difference = f"{self.scale.price(abs(less))} {self.scale.price_unit}"
        return f"For what you feed in, you get {difference} {'less' if less > 0 else 'more'}."

    @property
    def scale(self) -> Scale:
        return Scale.household(self.currency)

    def table(self) -> Columns:
        return {"time": self.slots.stamps, "wp_price": self.prices.wp, "ls_price": self.prices.ls}

    def columns(self) -> dict[str, list[str]]:
        """One column where the two packages' prices read the same."""
        wp, ls = (list(map(self.scale.price, side)) for side in (self.prices.wp, self.prices.ls))
        return {"Both packages": wp} if wp == ls else {"Wholesale": wp, "Lump sum": ls}

    @property
    def levels(self) -> Floats:
        return ((self.prices.wp + self.prices.ls) / 2).round(6)

    def marks(self) -> list[str]:
        """Each day's cheapest and dearest hours. Slots at one price get one mark."""
        marks: list[str] = []
        for part in self.slots.days.values():
            level = self.levels[part]
            count, middle = max(1, round(len(level) * _MARKED_SHARE)), np.median(level)
            low, high = np.sort(level)[[count - 1, -count]]
            sides = [(level <= low) & (level < middle), (level >= high) & (level > middle)]
            marks += np.select(sides, ["cheapest", "dearest"], "").tolist()
        return marks
