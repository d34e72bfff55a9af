"""Holding an issued invoice against the facts as they now stand."""

from datetime import date
from functools import cached_property

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.documents import Cause, Document
from eaprice.billing.fee_terms import between_documents
from eaprice.billing.lines import FEE_KINDS, PEAK_FEES, Figures, LineKind
from eaprice.billing.period import Period
from eaprice.billing.tariff import MODEL_KINDS, Tariff
from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Mask


def _differ(old: Floats, new: Floats) -> Mask:
    return ~np.isclose(old, new, rtol=1e-9, atol=1e-7)


@frozen
class Revision:
    """An invoice, with those of its days that lie in the period worked out again."""

    latest: Document  # the invoice itself, or its last correction
    member: int
    account: Account  # as it should stand
    renewed: Mask  # its days in the period, as far as they are known
    other_rates: set[tuple[float, float]]  # each issued VAT rate that the config no longer gives
    unchecked_peaks: list[date]  # days that stand, as readings behind their peaks are gone

    @cached_property
    def after(self) -> Figures:
        return self.account.figures(self.latest.after.digits)

    @cached_property
    def is_due(self) -> bool:
        return (self.after - self.latest.after).moves_money

    @cached_property
    def days_with_another_package(self) -> list[date]:
        return self.account.days_where(self._other_package)

    @cached_property
    def changed_days(self) -> list[date]:
        """Those on which its energy is billed otherwise than before."""
        changed = self._other_readings | self._other_package | self._other_amounts(*MODEL_KINDS)
        return self.account.days_where(changed)

    @property
    def days_with_other_terms(self) -> list[date]:
        """With other fees, or other shares."""
        old, new = self.latest.account.usage, self.account.usage
        return self.account.days_where(self._other_fees | (old["holdings"] != new["holdings"]))

    @property
    def days_without_their_adjustments(self) -> list[date]:
        old, new = (
            each.amounts(LineKind.ADJUSTMENT) for each in (self.latest.account, self.account)
        )
        return self.account.days_where((old != 0) & (new == 0))

    @property
    def days_without_their_readings(self) -> list[date]:
        old, new = self.latest.account.usage, self.account.usage
        was_measured = (old["consumed_kwh"] != 0) & (old["estimated_readings"] == 0)
        return self.account.days_where(was_measured & new["is_member"] & (new["consumed_kwh"] == 0))

    @property
    def causes(self) -> tuple[Cause, ...]:
        old, new = self.latest.account.usage, self.account.usage
        was, is_now = old["is_member"], new["is_member"]
        explained = (was != is_now) | self._other_package
        other_plants = _differ(old["plant_kwh"], new["plant_kwh"]) & ~explained
        measured_otherwise = explained | self._other_readings
        other_fees = self._other_amounts(*FEE_KINDS) & ~measured_otherwise & ~self._other_fees
        other_peak = self._other_amounts(*PEAK_FEES) & is_now & ~self._other_fees
        adjusted = self._other_amounts(LineKind.ADJUSTMENT)
        was_adjusted = self.latest.account.amounts(LineKind.ADJUSTMENT) != 0
        causes = {
            "no_member": was & ~is_now,
            "member": ~was & is_now,
            "to_wp": self._other_package & new["takes_wp"],
            "to_ls": self._other_package & old["takes_wp"],
            "readings": was & is_now & self._other_readings,
            "plant": other_plants,
            "energy": self._other_amounts(*MODEL_KINDS) & ~measured_otherwise & ~other_plants,
            "fees": self._other_fees,
            "peak": other_peak,
            "fees_again": other_fees & ~other_peak,
            "adjustment": adjusted & ~was_adjusted,
            "other_adjustment": adjusted & was_adjusted,
        }
        days_where = self.account.days_where
        found = [Cause(key, days_where(days)) for key, days in causes.items() if days.any()]
        return tuple(found) or (Cause("added_up"),)

    @cached_property
    def _other_package(self) -> Mask:
        old, new = self.latest.account.usage, self.account.usage
        both = old["is_member"] & new["is_member"]
        return np.asarray(both & (old["takes_wp"] != new["takes_wp"]))

    @cached_property
    def _other_readings(self) -> Mask:
        old, new = self.latest.account.usage, self.account.usage
        other = _differ(old["consumed_kwh"], new["consumed_kwh"])
        other |= _differ(*(each["produced_kwh"] - each["plant_kwh"] for each in (old, new)))
        was_kept = ~np.isnan(old["meter_taken_kwh"])
        other |= was_kept & _differ(old["meter_taken_kwh"], new["meter_taken_kwh"])
        return other

    @cached_property
    def _other_fees(self) -> Mask:
        """Where the config has changed them, or the member's group."""
        old, new = self.latest.account, self.account
        both = old.usage["is_member"] & new.usage["is_member"]
        other = both & (old.usage["fees"] != new.usage["fees"])
        for row in np.flatnonzero(other).tolist():
            other[row] = any(between_documents(old, new, new.days[row]))
        return np.asarray(other)

    def _other_amounts(self, *kinds: LineKind) -> Mask:
        return _differ(self.latest.account.amounts(*kinds), self.account.amounts(*kinds))


def revise(latest: Document, member: int, period: Period, tariff: Tariff) -> Revision:
    """The VAT rates stay those of the invoice, as only a cancellation takes them back."""
    issued = latest.account
    columns = np.array([period.column_of.get(day, -1) for day in issued.days])
    renewed = (columns >= 0) & period.known[member, columns]
    now = period.usage[member, columns]
    lost_readings = renewed & (now["peak_days"] < issued.usage["peak_days"])
    lost_readings &= now["peak_gaps"] > issued.usage["peak_gaps"]  # and not only days of membership
    renewed &= ~lost_readings
    usage = issued.usage.copy()
    usage[renewed] = period.usage[member, columns[renewed]]

    other_rates: set[tuple[float, float]] = set()
    for rate, applies in (("vat", usage["is_member"]), ("sales_vat", usage["bought_kwh"] < 0)):
        old, new = issued.usage[rate], usage[rate]
        differs = applies & _differ(old, new)
        other_rates.update(zip(old[differs].tolist(), new[differs].tolist(), strict=True))
        usage[rate] = old

    fresh = tariff.account(member, issued.days, columns, usage, issued.split_by_plan)
    account = issued.updated(fresh, renewed)
    return Revision(latest, member, account, renewed, other_rates, issued.days_where(lost_readings))
