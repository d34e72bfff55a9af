"""The part of an invoice's page that a member holds against its meters."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.lines import KWH_DIGITS, SIGNED_ENERGY
from eaprice.billing.money import as_typed
from eaprice.billing.peaks import MonthPeak
from eaprice.billing.period import PlantDay
from eaprice.model.arrays import Floats
from eaprice.model.slots import local
from eaprice.report.page_facts import PageFacts
from eaprice.report.words import Words

_SMALLEST_KWH = Decimal("0.005")  # less may be only the rounding of the lines
_CHART_HEIGHT = 100


class MeterRow(NamedTuple):
    label: str
    kwh: Decimal | float
    note: str = ""


def meter_rows(document: Document, facts: PageFacts | None, say: Words) -> Iterator[MeterRow]:
    energies, is_invoice = document.figures.energies, document.amends is None
    own_wind, net = energies.produced - energies.of_plants, energies.consumed - energies.produced
    # With panels too, the meters cannot show what was consumed, and their sum may be below zero.
    shows_consumption = own_wind and (energies.consumed >= 0 or not is_invoice)
    if shows_consumption or energies.taken is None:
        yield MeterRow(say("consumed"), energies.consumed)
    if own_wind:
        yield MeterRow(say("produced"), own_wind)
    if energies.taken is not None and energies.fed_in is not None:
        yield MeterRow(say("taken"), energies.taken)
        yield MeterRow(say("fed_in"), energies.fed_in)
    plants = facts.plants if facts and is_invoice else {}
    if facts and plants:
        yield from (_of_a_plant(name, days, facts.member, say) for name, days in plants.items())
    elif energies.of_plants:
        yield MeterRow(say("plants"), energies.of_plants)
    if not is_invoice:
        return
    lines = document.figures.lines
    billed = sum((line.quantity for line in lines if line.charge.kind in SIGNED_ENERGY), Decimal(0))
    is_insured = abs(net - billed) >= _SMALLEST_KWH
    if energies.fed_in or plants or is_insured:
        yield MeterRow(say("net_of_plants" if plants else "net"), net)
    if is_insured:
        key = ("wind_" if plants else "") + ("gave_less" if net > billed else "gave_more")
        note = say(key, kwh=say.number(billed, KWH_DIGITS))
        yield MeterRow(say("insured"), net - billed, note)


def _of_a_plant(name: str, days: list[PlantDay], member: int, say: Words) -> MeterRow:
    held = sorted({(float(day.shares[member]), day.all_shares) for day in days})
    fewest, most = (
        say("shares", shares=say.exact(as_typed(own)), all=say.exact(as_typed(every)))
        for own, every in (held[0], held[-1])
    )
    shares = fewest if len(held) == 1 else say("varying_shares", fewest=fewest, most=most)
    made = say.number(sum(day.kwh for day in days), KWH_DIGITS)
    own_kwh = sum(day.kwh * day.shares[member] / day.all_shares for day in days)
    return MeterRow(say("plant", plant=name), own_kwh, say("plant_note", kwh=made, shares=shares))


def estimates(document: Document, say: Words) -> list[str]:
    if document.account.split_by_plan or document.cancels:
        return []  # ledger format 1 did not count them
    usage, sentences = document.account.usage, []
    readings = say.number(usage["readings"].sum())
    if count := usage["estimated_readings"].sum():
        kwh = say.number(usage["estimated_kwh"].sum(), KWH_DIGITS)
        sentences.append(say("estimated", count=say.number(count), all=readings, kwh=kwh))
    if count := usage["estimated_wind_readings"].sum():
        sentences.append(say("estimated_wind", count=say.number(count), all=readings))
    return sentences


class Bars(NamedTuple):
    path: str  # for SVG
    highest: str


class Chart(NamedTuple):
    """A bar for each day: upwards what was taken, and downwards what was fed in."""

    view_box: str
    taken: Bars
    fed_in: Bars | None


def chart(document: Document, say: Words) -> Chart | None:
    usage, days = document.account.usage, document.days
    taken, fed_in = usage["meter_taken_kwh"], usage["meter_fed_in_kwh"]
    extent = taken.max() + fed_in.max()
    if document.amends or len(days) < 2 or not extent > 0:
        return None
    places, scale = [(day - days[0]).days for day in days], _CHART_HEIGHT / extent

    def bars(kwh: Floats, upwards: bool) -> Bars:
        heights = np.rint(kwh * (-scale if upwards else scale)).astype(int).tolist()
        path = "".join(f"M{x} 0v{height}" for x, height in zip(places, heights, strict=True))
        return Bars(path, say.number(kwh.max(), 1))

    view_box = f"-0.5 {-taken.max() * scale:.1f} {places[-1] + 1} {_CHART_HEIGHT}"
    return Chart(
        view_box,
        bars(taken, True),
        bars(fed_in, False) if document.figures.energies.fed_in else None,
    )


class Peaks(NamedTuple):
    heading: str
    months: list[str]


def peaks(facts: PageFacts, say: Words) -> Iterator[Peaks]:
    """Of each fee per kW that the document has a line for."""
    names = {line.charge.name for line in facts.document.figures.lines}
    for power, column in facts.powers.values():
        assert power.fee.peak is not None
        fees = facts.period.billed[power.day].fees
        if power.fee.name not in names or not fees.is_paid(power.fee, facts.member):
            continue
        months = [month for month in power.months if not np.isnan(month.kw[column])]
        kw = say.number(power.kw[column], KWH_DIGITS)
        heading = [say("billed_power", fee=power.fee.name, month=say.month(power.day), kw=kw)]
        if power.fee.energy == "fed_in":
            heading.append(say("on_fed_in"))
        if len(months) > 1:
            heading.append(say("mean_of_months"))
        if power.fee.peak.highest > 1:
            heading.append(say("mean_of_days", count=power.fee.peak.highest))
        if power.fee.peak.weights:
            heading.append(say("weighted"))
        yield Peaks(" ".join(heading), [_of_a_month(each, column, facts, say) for each in months])


def _of_a_month(month: MonthPeak, column: int, facts: PageFacts, say: Words) -> str:
    daily = zip(month.daily_kw[:, column].tolist(), month.starts[:, column].tolist(), strict=True)
    known = [(kw, start) for kw, start in daily if not np.isnan(kw)]
    text = ", ".join(
        say("peak", kw=say.number(kw, KWH_DIGITS), time=say.moment(local(start, facts.zone)))
        for kw, start in known
    )
    if month.kw[column] > sum(kw for kw, _ in known) / len(known) + 1e-9:
        text += f" → {say('at_least', kw=say.number(month.kw[column], KWH_DIGITS))}"
    return text
