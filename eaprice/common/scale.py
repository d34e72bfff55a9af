"""The units that people are shown: kW and cents for a village, MW for a utility."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eaprice.common.formats import amount
from eaprice.common.frozen import frozen
from eaprice.common.units import currency_in

_VILLAGE = 5.0  # MW
_HUNDREDTHS = {"EUR": "c", "GBP": "p", "DKK": "øre", "NOK": "øre", "SEK": "öre", "CHF": "Rp."}
_HUNDREDTHS |= dict.fromkeys(("USD", "AUD", "CAD", "NZD"), "c") | {"PLN": "gr"}


@frozen
class Scale:
    power_unit: str
    per_mw: float  # also of energy, per MWh
    price_unit: str
    per_price: float  # from a price per MWh
    price_digits: int = 2

    @classmethod
    def fitting(cls, megawatts: float, currency: str) -> "Scale":
        if megawatts >= _VILLAGE:
            return cls("MW", 1, f"{currency}/MWh", 1)
        return cls.household(currency)

    @classmethod
    def household(cls, currency: str) -> "Scale":
        if cents := _HUNDREDTHS.get(currency_in(currency) or ""):
            return cls("kW", 1000, f"{cents}/kWh", 0.1)
        return cls("kW", 1000, f"{currency}/kWh", 0.001, 4)

    @property
    def energy_unit(self) -> str:
        return self.power_unit + "h"

    def price(self, per_mwh: float) -> str:
        return amount(per_mwh * self.per_price, self.price_digits)

    def powers(self, megawatts: ArrayLike) -> list[str]:
        """With decimals that show a few figures of the largest. Energies read the same way."""
        values = np.atleast_1d(np.asarray(megawatts, float)) * self.per_mw
        largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
        digits = 1
        if largest > 1e-7:
            for_three_figures = 2 - math.floor(math.log10(largest))
            digits = min(max(for_three_figures, 1), 7)
        return ["" if math.isnan(value) else amount(value, digits) for value in values.tolist()]

    def power(self, megawatts: float) -> str:
        return f"{self.powers(megawatts)[0]} {self.power_unit}"
