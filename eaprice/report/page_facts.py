"""What a member's page tells besides its document, from the period that was just worked out."""

from datetime import date, tzinfo
from functools import cached_property

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.fees import Fee
from eaprice.billing.lines import Charge
from eaprice.billing.peaks import BilledPower
from eaprice.billing.period import BilledDay, Period, PlantDay
from eaprice.common.frozen import frozen_by_identity
from eaprice.model.arrays import Floats


@frozen_by_identity
class PageFacts:
    document: Document
    member: int
    period: Period
    zone: tzinfo

    @cached_property
    def _days(self) -> list[tuple[BilledDay, bool]]:
        """Those of the document's that the period has, each with whether it was on WP."""
        usage, billed = self.document.account.usage, self.period.billed
        flags = usage["is_member"].tolist(), usage["takes_wp"].tolist()
        return [
            (billed[day], takes_wp)
            for day, is_member, takes_wp in zip(self.document.days, *flags, strict=True)
            if is_member and day in billed
        ]

    @cached_property
    def prices(self) -> Floats | None:
        """The lowest and the highest price of each of those days."""
        ranges = [day.price_range[int(takes_wp)] for day, takes_wp in self._days]
        return np.array(ranges) if ranges else None

    @property
    def is_beside_a_turbine(self) -> bool:
        """Whether the member has a turbine that its meter does not see."""
        return any(self.member in day.fees.beside_a_turbine for day, _ in self._days)

    def fee_of(self, charge: Charge) -> Fee | None:
        """None for a line that is only taken back."""
        for line, daily in self.period.fees.items():
            is_alike = line.fee.name == charge.name and line.price == charge.price
            if is_alike and line.kind is charge.kind and daily.quantity[self.member].any():
                return line.fee
        return None

    @cached_property
    def powers(self) -> dict[tuple[Fee, date], tuple[BilledPower, int]]:
        """By the day on which each is billed, with the member's column in it."""
        found = {}
        for power in (each for day, _ in self._days for each in day.fees.powers):
            column = int(np.searchsorted(power.who, self.member))
            if column < len(power.who) and power.who[column] == self.member:
                found[power.fee, power.day] = power, column
        return found

    @property
    def plants(self) -> dict[str, list[PlantDay]]:
        """Each one's days on which the member held a share."""
        found: dict[str, list[PlantDay]] = {}
        for plant in (each for day, _ in self._days for each in day.plants):
            if plant.shares[self.member]:
                found.setdefault(plant.id, []).append(plant)
        return found
