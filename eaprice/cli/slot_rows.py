"""The rows of a table for people: one per slot, or one per day when a run is long."""

import numpy as np

from eaprice.cli.terminal import MOST_ROWS, Column
from eaprice.common.formats import amount
from eaprice.common.scale import Scale
from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots


class SlotRows:
    def __init__(self, slots: Slots, currency: str, scale: Scale, hourly: bool = False) -> None:
        """`hourly` puts the slots of each hour in one row."""
        self._slots, self._currency, self._scale = slots, currency, scale
        self.daily = (len(slots) > MOST_ROWS and len(slots.days) > 1) or len(slots.days) > 3
        self._numbered = not hourly
        # The slot with which each row begins.
        if self.daily:
            self._firsts = [day.start for day in slots.days.values()]
        elif hourly:
            self._firsts = [i for i, at in enumerate(slots.clock) if i == 0 or at % HOUR == 0]
        else:
            self._firsts = list(range(len(slots)))

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts)

    def _means(self, values: Floats) -> Floats:
        return self.sums(values * self._slots.hours) / self.sums(self._slots.hours)

    def labels(self, total: str = "Total") -> list[Column]:
        if self.daily:
            return [Column("Day", [str(day) for day in self._slots.days], total, text=True)]
        starts = Column("Start", [self._slots.labels[i] for i in self._firsts], total, text=True)
        if not self._numbered:
            return [starts]
        return [Column("#", [str(i + 1) for i in self._firsts]), starts]

    def price(self, title: str, values: Floats, optional: bool = False) -> Column:
        cells = [self._scale.price(value) for value in self._means(values)]
        unit = self._scale.price_unit.removeprefix(self._currency)
        return Column(f"{self._mean(title)}\n{unit}", cells, optional=optional)

    def power(self, title: str, values: Floats, optional: bool = False) -> Column:
        cells = self._scale.powers(self._means(values))
        return Column(f"{self._mean(title)}\n{self._scale.power_unit}", cells, optional=optional)

    def energy(self, title: str, power: Floats) -> Column:
        energy = self.sums(power * self._slots.hours)
        (total,) = self._scale.powers(energy.sum())
        return Column(f"{title}\n{self._scale.energy_unit}", self._scale.powers(energy), total)

    def money(self, title: str, values: Floats, optional: bool = False) -> Column:
        cells = [amount(value) for value in self.sums(values)]
        return Column(f"{title}\n{self._currency}", cells, amount(values.sum()), optional=optional)

    def _mean(self, title: str) -> str:
        return f"Mean\n{title}" if self.daily else title
