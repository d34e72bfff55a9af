"""What crossed each member's connection on one day, at the meters' own step."""

from dataclasses import replace

import numpy as np

from eaprice.billing.fees import Energy, Fee
from eaprice.common.frozen import frozen_by_identity
from eaprice.judging.history import Measurements
from eaprice.judging.rows import OwnRows, held
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots


@frozen_by_identity
class Flows:
    """The arrays have a column for everybody in the roster, and NaN for gaps. Powers are in MW."""

    meter: OwnRows
    # The members whose meter shows their demand, while a turbine of their own meets a part of it.
    beside_a_turbine: Ints
    turbines: Floats  # rows × those
    longest_turbine_rows: Ints

    @classmethod
    def of(cls, measured: Measurements) -> "Flows":
        meters, turbines = measured.meters, measured.turbines
        assert meters is not None
        assert meters.rows is not None
        if turbines is None or measured.net_of_wind:
            nobody = meters.who[:0]
            return cls(meters.rows, nobody, meters.rows.values[:, nobody], nobody)
        assert turbines.rows is not None
        columns = np.flatnonzero(turbines.who < len(meters.who))  # no plant is behind a meter
        owners, longest = turbines.who[columns], turbines.rows.longest[columns]
        meter = meters.rows.cut_at(turbines.rows.slots.start) if len(owners) else meters.rows
        output = held(turbines.rows.values[:, columns], turbines.rows.slots, meter.slots)
        # In an outage the slots have zeros where the file has nothing.
        by_slot = held(turbines.values[:, columns], turbines.slots, meter.slots)
        return cls(meter, owners, np.where(np.isnan(output), by_slot, output), longest)

    def cut_at(self, instants: Ints) -> "Flows":
        meter = self.meter.cut_at(instants)
        return replace(self, meter=meter, turbines=held(self.turbines, self.slots, meter.slots))

    @property
    def slots(self) -> Slots:
        return self.meter.slots

    def power(self, fee: Fee, netted_from: Ints) -> Floats:
        """What a fee is on. If it nets, it does so from each of these instants to the next."""
        if fee.netting == "none":
            return self._by_the_meter(fee.energy)
        power = self._netted(self.meter.values, fee.energy, netted_from)
        power[:, self.beside_a_turbine] = self._netted(self._less_wind, fee.energy, netted_from)
        return power

    def kwh(self, priced: Slots) -> tuple[Floats, Floats]:
        """Taken and fed in, by the meter. If it does not show the connection, slots are netted."""
        per_mw, owners = 1000 * self.slots.hours, self.beside_a_turbine
        taken, net = per_mw @ self._by_the_meter("taken"), per_mw @ self.meter.values
        taken[owners] = per_mw @ self._netted(self._less_wind, "taken", priced.start)
        net[owners] = per_mw @ self._less_wind
        return taken, np.maximum(taken - net, 0)

    @property
    def _less_wind(self) -> Floats:
        return np.asarray(self.meter.values[:, self.beside_a_turbine] - self.turbines)

    def _by_the_meter(self, energy: Energy) -> Floats:
        power = _one_way(self.meter.values, energy)
        return power if self.meter.counterflow is None else power + self.meter.counterflow

    def _netted(self, net: Floats, energy: Energy, starts: Ints) -> Floats:
        """What is left of a stretch goes to its rows, by how much each had in that direction."""
        power, firsts = _one_way(net, energy), np.searchsorted(self.slots.start, starts)
        if len(firsts) >= len(net):
            return power
        hours = self.slots.hours[:, None]
        left = _one_way(np.add.reduceat(net * hours, firsts), energy)
        gross = np.add.reduceat(power * hours, firsts)
        share = left / np.where(gross > 0, gross, 1)
        return np.asarray(power * np.repeat(share, np.diff(np.append(firsts, len(net))), axis=0))

    def too_coarse(self, fee: Fee, edge: int) -> Mask:
        """Whose readings do not end at every multiple of `edge` seconds. 0 asks for nothing."""
        too_coarse = edge % np.maximum(self.meter.longest, 1) > 0
        if fee.netting != "none":
            too_coarse[self.beside_a_turbine] |= edge % np.maximum(self.longest_turbine_rows, 1) > 0
        return np.asarray(too_coarse)


def _one_way(net: Floats, energy: Energy) -> Floats:
    return np.maximum(net if energy == "taken" else -net, 0)
