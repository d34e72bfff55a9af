"""Holding an issued invoice against the facts as they now stand."""

from datetime import date
from functools import cached_property

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.documents import Document
from eaprice.billing.lines import FEE_KINDS, Figures, LineKind
from eaprice.billing.period import Period
from eaprice.billing.tariff import MODEL_KINDS, Tariff
from eaprice.common.days import day_ranges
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
    def days_with_other_fees(self) -> list[date]:
        return self.account.days_where(self._other_amounts(*FEE_KINDS))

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
    def reasons(self) -> tuple[str, ...]:
        """For the member."""
        old, new = self.latest.account.usage, self.account.usage
        was, is_now = old["is_member"], new["is_member"]
        to_wp, to_ls = self._other_package & new["takes_wp"], self._other_package & old["takes_wp"]
        explained = (was != is_now) | self._other_package | self._other_readings
        adjusted = self._other_amounts(LineKind.ADJUSTMENT)
        was_adjusted = self.latest.account.amounts(LineKind.ADJUSTMENT) != 0
        causes = [
            (was & ~is_now, "You were not a member on {}."),
            (~was & is_now, "You were a member on {} after all."),
            (to_wp, "Your package was changed from lump sum (LS) to wholesale (WP) for {}."),
            (to_ls, "Your package was changed from wholesale (WP) to lump sum (LS) for {}."),
            (was & is_now & self._other_readings, "Your readings of {} were corrected."),
            (
                self._other_amounts(*MODEL_KINDS) & ~explained,
                "The electricity of {} was worked out again, after a correction to the times of "
                "your readings, to your turbine's outages, or to what other members used or chose.",
            ),
            (self._other_fees, "The fees for {} were changed."),
            (adjusted & ~was_adjusted, "An adjustment was made for {}."),
            (adjusted & was_adjusted, "The adjustments for {} were changed or taken back."),
        ]
        days_where = self.account.days_where
        found = [text.format(day_ranges(days_where(days))) for days, text in causes if days.any()]
        return tuple(found) or ("Corrections that were too small to bill have added up.",)

    @cached_property
    def _other_package(self) -> Mask:
        old, new = self.latest.account.usage, self.account.usage
        both = old["is_member"] & new["is_member"]
        return np.asarray(both & (old["takes_wp"] != new["takes_wp"]))

    @cached_property
    def _other_readings(self) -> Mask:
        old, new = self.latest.account.usage, self.account.usage
        other_demand = _differ(old["consumed_kwh"], new["consumed_kwh"])
        return other_demand | _differ(old["produced_kwh"], new["produced_kwh"])

    @cached_property
    def _other_fees(self) -> Mask:
        old, new = self.latest.account.usage, self.account.usage
        explained = (old["is_member"] != new["is_member"]) | self._other_package
        if not self.account.split_by_plan:  # ledger format 1 did not keep what was taken
            explained |= _differ(old["taken_kwh"], new["taken_kwh"])
        return np.asarray(self._other_amounts(*FEE_KINDS) & ~explained)

    def _other_amounts(self, *kinds: LineKind) -> Mask:
        return _differ(self.latest.account.amounts(*kinds), self.account.amounts(*kinds))


def revise(latest: Document, member: int, period: Period, tariff: Tariff) -> Revision:
    """The VAT rates stay those of the invoice, as only a cancellation takes them back."""
    issued = latest.account
    columns = np.array([period.column_of.get(day, -1) for day in issued.days])
    renewed = (columns >= 0) & period.known[member, columns]
    usage = issued.usage.copy()
    usage[renewed] = period.usage[member, columns[renewed]]

    other_rates: set[tuple[float, float]] = set()
    for rate, applies in (("vat", usage["is_member"]), ("sales_vat", usage["bought_kwh"] < 0)):
        old, new = issued.usage[rate], usage[rate]
        differs = applies & _differ(old, new)
        other_rates.update(zip(old[differs].tolist(), new[differs].tolist(), strict=True))
        usage[rate] = old

    fresh = tariff.account(member, issued.days, usage, issued.split_by_plan)
    return Revision(latest, member, issued.updated(fresh, renewed), renewed, other_rates)
