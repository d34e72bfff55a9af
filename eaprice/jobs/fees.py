"""The config's fees, with the holidays and the files of prices that they go by."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cached_property
from itertools import permutations
from pathlib import Path

import numpy as np

from eaprice.billing.fees import Fee, PeakRule
from eaprice.billing.times import Band, Times, about_overlaps, by_minute
from eaprice.common.days import ALL_DAYS, day_ranges
from eaprice.common.names import folded
from eaprice.common.units import one_euro_in
from eaprice.config import fees as typed
from eaprice.config.invoices import Invoices
from eaprice.config.schema import Config
from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.io.notes import Notes
from eaprice.judging.history import DayPrices
from eaprice.members.terms import in_groups
from eaprice.model.arrays import Floats
from eaprice.model.slots import Slots
from eaprice.planning.holidays import holidays_in
from eaprice.reading.reader import Reader
from eaprice.reading.sources.keys import Key


def minutes_in(slots: Slots) -> Slots:
    return Slots.in_steps(slots.start[0], slots.end[-1], 60, slots.zone)


def about_unknown_group(group: str, known: Collection[str]) -> str:
    all_groups = f" The groups are {listing(known)}." if known else ""
    return f"no member is in the group {quote(group)}.{suggestion(group, known) or all_groups}"


class Fees:
    def __init__(self, config: Config, reader: Reader, folder: Path) -> None:
        self._config, self._reader, entries = config, reader, config.invoices.fees or []
        self.listed = [_fee(position, entry) for position, entry in enumerate(entries)]
        self._files = {
            fee: Key(f"{fee.key}.", "file", [entry.file], folder)
            for fee, entry in zip(self.listed, entries, strict=True)
            if entry.file
        }
        for key in self._files.values():
            reader.expect(ALL_DAYS, [key])
        self._holidays: dict[int, set[date]] = {}

    def due_on(self, day: date, per: str) -> list[Fee]:
        return [fee for fee in self.listed if fee.per == per and fee.is_due_on(day)]

    def is_holiday(self, day: date) -> bool:
        return bool(self._by_kind_of_day) and day in self._holidays_of(day.year)

    def _holidays_of(self, year: int) -> set[date]:
        if year not in self._holidays:
            key, entries = self._calendar
            self._holidays[year] = holidays_in({year}, entries or (), key)
        return self._holidays[year]

    def prices(self, fee: Fee, day: date, minutes: Slots, notes: Notes) -> Floats | InputError:
        """Per kWh in each of the minutes, or why its file does not have them all."""
        if not fee.has_a_file:
            amount, clock = fee.amount_on(day) or 0.0, minutes.clock // 60
            return by_minute(fee.bands, amount, day, self.is_holiday(day), clock)
        found = self._reader.prices_on(self._files[fee], day, minutes, may_lack_dates=True)
        self._reader.pass_on_files(found.files, notes)
        return found.problem or self._in_a_likely_unit(fee, found, notes)

    def _in_a_likely_unit(self, fee: Fee, found: DayPrices, notes: Notes) -> Floats | InputError:
        """Tariffs are mostly published per kWh, but the default is per MWh, as for spot prices."""
        currency, per_kwh = self._config.currency, found.values[:, 0] / 1000
        files = self._reader.files.open_under(self._files[fee])
        path, advice = files[-1].path, f"Set `{fee.key}.unit`, such as `{currency}/kWh`."
        if "currency" in files[-1].questions.overruled:
            return InputError(f"{path} is not in {currency}, and nothing is converted. Convert it.")
        if not per_kwh.any():  # a few hours of zeros are ordinary in a tariff
            notes.tell(found.notices)
        if files[-1].summary.unit_assumed:
            if 0 < files[-1].largest < one_euro_in(currency):
                return InputError(f"{path} names no unit, and is too low to be per MWh. {advice}")
            notes.warn(f"{path} names no unit, so it is read per MWh. {advice}", topic=fee.key)
        elif (highest := np.abs(per_kwh).max()) >= one_euro_in(currency):
            text = f"{path} has {highest:,g} {currency} for each kWh. Check it and its unit."
            notes.warn(text, topic=fee.key)
        return per_kwh

    def check(self, days: Sequence[date], notes: Notes) -> None:
        """Refuses a fee that nobody could pay, and warns of rules that look unmeant."""
        groups = self._reader.members.groups
        for fee in self.listed:
            if unknown := [group for group in fee.groups if group not in groups]:
                raise InputError(
                    f"`{fee.key}.groups`: {about_unknown_group(unknown[0], groups.values())} "
                    "Correct it, or give its members that `group` in `prosumers`."
                )
        for text in (
            *self._overlaps(),
            *self._about_holidays(days),
            *self._left_out(days),
            *self._pauses(days),
        ):
            notes.warn(text)

    def _overlaps(self) -> Iterator[str]:
        for fee in self.listed:
            key, bands = ("peak.when", fee.peak.weights) if fee.peak else ("when", fee.bands)
            for position, problem in about_overlaps(bands):
                yield (
                    f"`{fee.key}.{key}.{position}`: in the fee {quote(fee.name)}, "
                    f"{bands[position].times} {problem}. The first entry that matches holds, so "
                    "put the narrower one first, or set their hours apart."
                )

    def _about_holidays(self, days: Sequence[date]) -> Iterator[str]:
        if not self._by_kind_of_day:
            return
        name, (key, entries) = quote(self._by_kind_of_day[0].name), self._calendar
        if entries is None:
            yield (
                f"the fee {name} goes by working days, but no holidays are named. Set "
                "`invoices.holidays`, such as `DK`, or `[]` if they count as working days."
            )
        for year in sorted({day.year for day in days}):
            if entries and not self._holidays_of(year):
                yield f"the fee {name} goes by working days, but `{key}` has no day of {year}."

    def _pauses(self, days: Sequence[date]) -> Iterator[str]:
        """Between an entry that has ended and one that is to follow it."""
        for ended, later in permutations(self.listed, 2):
            if ended.last_day and later.first_day and ended.is_like(later):
                others = [fee for fee in self.listed if ended.is_like(fee)]
                between = (day for day in days if ended.last_day < day < later.first_day)
                unpaid = [d for d in between if all(fee.amount_on(d) is None for fee in others)]
                if unpaid:
                    yield (
                        f"the fee {quote(ended.name)} ends on {ended.last_day} and begins again on "
                        f"{later.first_day}, so it is not billed for {day_ranges(unpaid)}. Check "
                        "`until` and `from`. If that is meant, add an entry with `amount: 0`."
                    )

    def _left_out(self, days: Sequence[date]) -> Iterator[str]:
        """A fee with an entry for each of several groups is likely meant for everybody."""
        members = self._reader.members
        for day in {days[0], days[-1]}:
            due = [fee for fee in self.listed if fee.groups and fee.amount_on(day) is not None]
            today = members.on(day)
            for name, entries in Counter(fee.name for fee in due).items():
                groups = {group for fee in due if fee.name == name for group in fee.groups}
                pays = in_groups(groups, members.group_digests[today.row])
                outside = members.names_of(np.flatnonzero(today.present & ~pays))
                if entries > 1 and len(groups) > 1 and outside:
                    yield (
                        f"{listing(outside)} is in none of the groups of the fee {quote(name)}, "
                        "and does not pay it. Check its `group`. If that is meant, add an entry "
                        "for its group with `amount: 0`."
                    )

    @cached_property
    def _by_kind_of_day(self) -> list[Fee]:
        def days_named(fee: Fee) -> set[str]:
            bands = fee.peak.weights if fee.peak else fee.bands
            return {name for band in bands for name in band.times.days}

        return [fee for fee in self.listed if days_named(fee) & {"working", "free"}]

    @property
    def _calendar(self) -> tuple[str, list[str] | None]:
        """The key that names the holidays, and its entries."""
        if self._config.invoices.holidays is None:
            return "forecast.holidays", self._config.forecast.holidays
        return "invoices.holidays", self._config.invoices.holidays


def dated_entries(invoices: Invoices, fees: Sequence[Fee]) -> list[tuple[str, str, list[date]]]:
    """The kind and the name of each VAT rate and fee, with the days on which it changes."""
    rates = {"vat": invoices.vat, "sales_vat": invoices.sales_vat}
    return [
        *((kind, "", sorted(rate)) for kind, rate in rates.items() if isinstance(rate, dict)),
        *((fee.kind, fee.name, sorted(fee.dates)) for fee in fees),
    ]


def _fee(position: int, entry: typed.Fee) -> Fee:
    return Fee(
        position=position,
        name=entry.name,
        per=entry.per,
        amount=entry.amount or 0.0,
        bands=tuple(Band(_times(band), band.amount) for band in entry.when or ()),
        has_a_file=entry.file is not None,
        steps=tuple(sorted((entry.steps or {}).items())),
        peak=_peak_rule(entry.peak or typed.Peak()) if entry.per == "kW" else None,
        energy=entry.energy or "taken",
        netting=entry.netting,
        package=entry.package,
        groups=tuple(sorted(map(folded, entry.groups or ()))),
        first_day=entry.first_day,
        last_day=entry.last_day,
        vat=entry.vat,
        pass_through=entry.pass_through,
    )


def _peak_rule(peak: typed.Peak) -> PeakRule:
    weights = tuple(Band(_times(each), each.weight) for each in peak.when or ())
    return PeakRule(peak.minutes, peak.highest, peak.months, peak.at_least, weights)


def _times(entry: typed.Times) -> Times:
    hours = tuple(map(typed.minutes_of, entry.hours or ()))
    return Times(hours, tuple(entry.months or ()), tuple(entry.days or ()))
