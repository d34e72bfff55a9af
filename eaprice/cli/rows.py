"""The rows of a table for people: one per slot, or one per day when a run is long."""

import numpy as np

from eaprice.cli.terminal import MOST_ROWS, Column
from eaprice.common.formats import amount, power_digits
from eaprice.model.arrays import Floats
from eaprice.model.slots import Slots


class Rows:
    def __init__(self, slots: Slots, currency: str) -> None:
        self._slots, self._currency = slots, currency
        self.daily = (len(slots) > MOST_ROWS and len(slots.days) > 1) or len(slots.days) > 3
        self._firsts = (
            [day.start for day in slots.days.values()] if self.daily else list(range(len(slots)))
        )

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts)

    def _means(self, values: Floats) -> Floats:
        return self.sums(values * self._slots.hours) / self.sums(self._slots.hours)

    def labels(self) -> list[Column]:
        if self.daily:
            return [Column("Day", [str(day) for day in self._slots.days], "Total", text=True)]
        numbers = [str(first + 1) for first in self._firsts]
        return [Column("#", numbers), Column("Start", self._slots.labels, "Total", text=True)]

    def price(self, title: str, values: Floats, optional: bool = False) -> Column:
        cells = [amount(value) for value in self._means(values)]
        return Column(f"{self._mean(title)}\n/MWh", cells, optional=optional)

    def power(self, title: str, values: Floats, optional: bool = False) -> Column:
        digits = power_digits(values)
        return Column(
            f"{self._mean(title)}\nMW",
            [amount(value, digits) for value in self._means(values)],
            optional=optional,
        )

    def money(self, title: str, values: Floats) -> Column:
        return Column(
            f"{title}\n{self._currency}",
            [amount(value) for value in self.sums(values)],
            amount(values.sum()),
        )

    def _mean(self, title: str) -> str:
        return f"Mean\n{title}" if self.daily else title
