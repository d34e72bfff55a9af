"""A run's prices as members get them, with nothing private in them."""

from collections.abc import Sequence

import numpy as np

from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.common.scale import Scale
from eaprice.model.arrays import Floats
from eaprice.model.market import Market, Prices
from eaprice.model.slots import Slots
from eaprice.report.words import Words

_MARKED_SHARE = 1 / 8  # of each day: three hours


@frozen
class AllIn:
    """What a sheet with fees and VAT has besides."""

    fed_in: Prices
    other_fees: Sequence[str]  # the names of those that are not per kWh
    group: str | None
    groups_left_out: Sequence[str]


@frozen
class PriceSheet:
    slots: Slots
    prices: Prices  # of what a member takes, the markup included
    less_for_feed_in: float  # before fees and VAT
    currency: str
    all_in: AllIn | None = None

    @classmethod
    def of(cls, market: Market, prices: Prices, currency: str) -> "PriceSheet":
        buy, sell = market.markup.buy, market.markup.sell
        return cls(market.slots, Prices(prices.wp + buy, prices.ls + buy), buy + sell, currency)

    def title(self, say: Words) -> str:
        return say("sheet", days=say.days(self.slots.days))

    def unit(self, say: Words) -> str:
        return say.price_unit(Scale.household(self.currency), self.currency)

    def notes(self, say: Words) -> list[str]:
        unit, less = self.unit(say), self.less_for_feed_in
        notes = [say("sheet_all_in" if self.all_in else "sheet_before_fees", unit=unit)]
        if self.all_in:
            if self.all_in.group:
                notes.append(say("sheet_group", group=self.all_in.group))
            if self.all_in.groups_left_out:
                notes.append(say("sheet_no_group", groups=", ".join(self.all_in.groups_left_out)))
            if self.all_in.other_fees:
                notes.append(say("sheet_other_fees", fees=", ".join(self.all_in.other_fees)))
        elif (difference := self._price(abs(less), say)) != self._price(0, say):
            key = "feed_in_less" if less > 0 else "feed_in_more"
            notes.append(say(key, difference=difference, unit=unit))
        return [*notes, say("sheet_zone", zone=self.slots.zone)]

    def table(self) -> Columns:
        table: Columns = {
            "time": self.slots.stamps,
            "wp_price": self.prices.wp,
            "ls_price": self.prices.ls,
        }
        if self.all_in is None:
            return table
        fed_in = self.all_in.fed_in
        return {**table, "wp_feed_in_price": fed_in.wp, "ls_feed_in_price": fed_in.ls}

    def columns(self, say: Words) -> dict[str, list[str]]:
        """The two packages share a column where their prices read the same."""
        sides = {"": self.prices}
        if self.all_in:
            sides = {say("sheet_taken"): self.prices, say("sheet_fed_in"): self.all_in.fed_in}
        columns = {}
        for side, prices in sides.items():
            wp, ls = ([self._price(each, say) for each in own] for own in (prices.wp, prices.ls))
            if wp == ls:
                columns[side or say("sheet_both")] = wp
            else:
                for package, cells in ((say("sheet_wp"), wp), (say("sheet_ls"), ls)):
                    columns[f"{side}: {package}" if side else package] = cells
        return columns

    def _price(self, per_mwh: float, say: Words) -> str:
        scale = Scale.household(self.currency)
        return say.number(per_mwh * scale.per_price, scale.price_digits)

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
