"""What a kWh really costs and earns: a price sheet with the fees per kWh and VAT."""

from datetime import date

import numpy as np

from eaprice.billing.fees import Fee
from eaprice.billing.tariff import usual_vat_rates
from eaprice.common.names import folded
from eaprice.errors import InputError
from eaprice.jobs.fees import about_unknown_group, minutes_in
from eaprice.jobs.project import Project
from eaprice.model.arrays import Floats
from eaprice.model.market import Prices
from eaprice.model.slots import Slots
from eaprice.report.price_sheet import AllIn, PriceSheet


def with_fees_and_vat(project: Project, sheet: PriceSheet, group: str | None) -> PriceSheet:
    """A slot is cut where a fee changes within it."""
    days, groups = sheet.slots.days, project.members.groups
    project.fees.check(list(days), project.notes)
    if group is not None and folded(group) not in groups:
        raise InputError(f"--group: {about_unknown_group(group, groups.values())}")
    if "vat" not in project.config.invoices.model_fields_set:
        project.notes.warn("the prices have no VAT. Set `invoices.vat`, to 0 if none is due.")
    due = [fee for fee in project.fees.listed if any(map(fee.is_due_on, days))]
    paid = [fee for fee in due if not fee.groups or folded(group or "") in fee.groups]
    left_out = [] if group else sorted({groups[name] for fee in due for name in fee.groups})

    by_minute = np.hstack([_by_minute(project, sheet, day, paid) for day in days])
    starts = np.concatenate([minutes_in(sheet.slots[part]).start for part in days.values()])
    changes = np.append(True, (by_minute[:, 1:] != by_minute[:, :-1]).any(axis=0))
    begins = changes | np.isin(starts, sheet.slots.start)
    next_starts = np.append(starts[begins][1:], sheet.slots.end[-1])
    ends = np.minimum(next_starts, sheet.slots.end[sheet.slots.at(starts[begins])])
    wp_taken, ls_taken, wp_fed_in, ls_fed_in = by_minute[:, begins]
    other_fees = list(dict.fromkeys(fee.name for fee in paid if fee.per != "kWh"))
    return PriceSheet(
        slots=Slots(starts[begins], ends, sheet.slots.zone),
        prices=Prices(wp_taken, ls_taken),
        less_for_feed_in=sheet.less_for_feed_in,
        currency=sheet.currency,
        all_in=AllIn(Prices(wp_fed_in, ls_fed_in), other_fees, group, left_out),
    )


def _by_minute(project: Project, sheet: PriceSheet, day: date, fees: list[Fee]) -> Floats:
    """Per MWh, four rows: what taking costs on WP and on LS, and then what feeding in earns."""
    invoices, minutes = project.config.invoices, minutes_in(sheet.slots[sheet.slots.days[day]])
    vat, sales_vat = usual_vat_rates(invoices.vat, invoices.sales_vat, day)
    slot = sheet.slots.at(minutes.start)
    energy = np.array([sheet.prices.wp[slot], sheet.prices.ls[slot]])
    costs, earns = energy * (1 + vat), (energy - sheet.less_for_feed_in) * (1 + sales_vat)
    for fee in fees:
        if fee.per != "kWh" or not fee.is_due_on(day):
            continue
        per_kwh, own_vat = project.fees.prices(fee, day, minutes, project.notes), fee.vat_on(day)
        if isinstance(per_kwh, InputError):
            raise per_kwh
        packages = np.array([[fee.package != "LS"], [fee.package != "WP"]])
        per_mwh = 1000 * per_kwh * (1 + (vat if own_vat is None else own_vat)) * packages
        if fee.energy == "taken":
            costs += per_mwh
        else:
            earns -= per_mwh
    return np.vstack([costs, earns])
