"""What speaks against the default unit, for a file that names none."""

import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eaprice.common.units import DEFAULTS, Unit, whole_unit
from eaprice.config.source_keys import PowerSource
from eaprice.inputs.orders import without_number
from eaprice.io.notes import Notes
from eaprice.model.arrays import Floats
from eaprice.reading.series.column_units import USUAL_UNITS, as_key
from eaprice.reading.series.series import Series
from eaprice.reading.tables.questions import OpenQuestionsError

_MEGAWATTS = DEFAULTS["power"]
_LEAST_SHARED_ROWS = 12
_SAMPLED_MEMBERS = 200
_TIMES_THE_CAPACITY = 10
_TIMES_THE_STATED_DEMAND = 100
_NEARER_THAN_KILOWATTS = 1000**0.5  # above this many times a size, the figures fit it better as kW
_PRICE_UNITS = {10: "c/kWh", 1000: "{currency}/kWh"}  # by how many times smaller the figures are


@dataclass(frozen=True)
class ConfiguredPowers:
    """What the config says that bears on units."""

    power_sources: Mapping[str, PowerSource] = field(default_factory=dict)  # by key
    stated_demand: Floats | None = None  # each member's peak or mean demand, or zero
    largest_turbine: float = 0.0


@dataclass(frozen=True)
class _Witness:
    who: str  # a file or a key
    unit: Unit
    series: Callable[[], Series | None] = lambda: None  # as long as its file is open


class UnitEvidence:
    """Gathers what a command's files and keys say. Each doubt is put as a question about `unit`."""

    def __init__(self, notes: Notes, currency: str, configured: ConfiguredPowers) -> None:
        self._notes, self._currency, self._configured = notes, currency, configured
        self._by_source: dict[str, _Witness] = {}
        # The latest that passed, by source. A large file must not be kept in memory for this.
        self._unitless_demand = weakref.WeakValueDictionary[str, Series]()
        self._witnesses_heard: dict[Path, int] = {}
        self._prices: dict[str, Series] = {}
        self._doubted_prices: Series | None = None
        for key, source in configured.power_sources.items():
            if (unit := whole_unit(source.unit or "")) and unit.factor < 1:
                self._by_source[key] = _Witness(f"`{key}`", unit)

    def note(self, series: Series) -> None:
        """A file has been read."""
        key, unit = _key_of(series), series.units[0]
        if series.choice.dimensions == ["price"]:
            self._compare_prices(series)
        elif _is_power(series) and unit.stated and not unit.same_scale(_MEGAWATTS):
            self._by_source.setdefault(key, _Witness(str(series.path), unit, weakref.ref(series)))

    def has_news_for(self, series: Series) -> bool:
        """Whether a unit has been stated since this was last asked of the file."""
        had_heard = self._witnesses_heard.get(series.path, 0)
        self._witnesses_heard[series.path] = len(self._by_source)
        return had_heard < len(self._by_source)

    def ask_about_wind(self, series: Series, capacity: Floats) -> None:
        """The `capacity` of each of its series vouches for MW, unless they are far above it."""
        if _lacks_a_unit(series) and not self._asked_beside_its_like(series):
            _ask_if_above(series, capacity, _TIMES_THE_CAPACITY, "the `wind_capacity`")

    def ask_about_demand(self, series: Series) -> None:
        if not _lacks_a_unit(series) or self._asked_beside_its_like(series):
            return
        stated, positions = self._configured.stated_demand, series.choice.positions
        if stated is not None:
            what = "the `peak_demand` or `mean_demand`"
            _ask_if_above(series, stated[positions], _TIMES_THE_STATED_DEMAND, what)
        if evidence := next(self._against_megawatts(series), None):
            _ask(series, evidence)
        else:
            self._unitless_demand[_key_of(series)] = series

    def _asked_beside_its_like(self, series: Series) -> bool:
        """Of the files under one key, any stated unit counts."""
        key = _key_of(series)
        if (sibling := self._by_source.get(key)) and series.summary.member is not None:
            problem = (
                f"it names no unit, while {sibling.who} is in {sibling.unit.name}. If it is in "
                "another unit than that, give it a source of its own, with `only`."
            )
            series.ask_for_the_unit(problem, [as_key(sibling.unit, "")])
            return True
        for other, witness in self._by_source.items():
            if without_number(other) == without_number(key):
                _ask(series, f"{witness.who} is in {witness.unit.name}")
                return True
        return False

    def _against_megawatts(self, demand: Series) -> Iterator[str]:
        """Anything in kW speaks against MW, unless its own size bears them out."""
        small = {key: each for key, each in self._by_source.items() if each.unit.factor < 1}
        if not small and not self._notes.in_kilowatts:
            return
        typical, turbine = _typical(demand), self._configured.largest_turbine
        is_a_utility = turbine >= 1 and 1 <= typical < _NEARER_THAN_KILOWATTS * turbine
        for key, witness in small.items():
            if "demand" not in key:
                fits = is_a_utility
            else:  # the plan and the meters are of the same members
                other = witness.series()
                fits = other is not None and 1 / 3 < _typical(other) / typical < 3
            if not fits:
                yield f"{witness.who} is in {witness.unit.name}"
        if self._notes.in_kilowatts and not is_a_utility:
            yield self._notes.in_kilowatts

    def forget(self, key: str, path: Path) -> None:
        """This file is refused already."""
        if key in self._unitless_demand and self._unitless_demand[key].path == path:
            del self._unitless_demand[key]

    def refuse_doubted(self) -> None:
        """For what has come to light since a file was read."""
        for series in list(self._unitless_demand.values()):
            with series.questions.gathered():
                self.ask_about_demand(series)
        if self._doubted_prices:
            raise OpenQuestionsError(self._doubted_prices.questions)

    def _compare_prices(self, series: Series) -> None:
        is_spot = series.names == ["spot"]
        if not is_spot and not set(series.names) <= {"up", "down"}:
            return
        for other in self._prices.values():
            if (other.names == ["spot"]) != is_spot:
                self._ask_if_smaller(series, other)
                self._ask_if_smaller(other, series)
        self._prices[_key_of(series)] = series

    def _ask_if_smaller(self, series: Series, other: Series) -> None:
        if not series.summary.unit_assumed or not (factor := _times_smaller(series, other)):
            return
        unit = _PRICE_UNITS[factor].format(currency=self._currency)
        problem = (
            f"it names no unit, and its prices are about {factor:,} times smaller than those in "
            f"{other.path}, as they would be in {unit}."
        )
        series.ask_for_the_unit(problem, [unit, f"{self._currency}/MWh"])
        self._doubted_prices = self._doubted_prices or series


def _lacks_a_unit(series: Series) -> bool:
    return series.summary.unit_assumed and _is_power(series) and series.largest > 0


def _typical(series: Series) -> float:
    sizes = np.abs(series.values[:, :_SAMPLED_MEMBERS])
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else float("nan")


def _ask_if_above(series: Series, sizes: Floats, times: float, what: str) -> None:
    """`sizes` are MW that each of the file's series is known to be near, or else zero."""
    known = np.flatnonzero((sizes > 0) & (series.highest > 0))[:_SAMPLED_MEMBERS]
    if len(known):
        values = series.values[:, known]
        typical = np.nanmedian(np.where(values > 0, values, np.nan), axis=0)
        if (ratio := float(np.median(typical / sizes[known]))) > times:
            _ask(series, f"its values are about {ratio:,.0f} times {what}")


def _ask(series: Series, evidence: str) -> None:
    problem = f"it names no unit, which would mean MW, but {evidence}."
    series.ask_for_the_unit(problem, USUAL_UNITS["power"])


def _key_of(series: Series) -> str:
    return series.questions.key


def _is_power(series: Series) -> bool:
    return series.choice.dimensions == ["power"] and series.choice.positions is not None


def _times_smaller(series: Series, other: Series) -> int | None:
    """Regulation prices stray from the spot price, but one of the two is nearly always near it."""
    _, ours, theirs = np.intersect1d(series.times.start, other.times.start, return_indices=True)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios = other.values[theirs, :, None] / series.values[ours, None, :]
    ratios = ratios[np.isfinite(ratios).all(axis=(1, 2))]
    if len(ratios) < _LEAST_SHARED_ROWS:
        return None

    def share_near(factor: int) -> float:
        return float(((ratios > factor / 2) & (ratios < factor * 2)).any(axis=(1, 2)).mean())

    fitting = (factor for factor in _PRICE_UNITS if share_near(factor) > 0.75)
    return next(fitting, None) if share_near(1) < 0.1 else None
