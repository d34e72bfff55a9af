"""What was measured after delivery, on a run's slots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from eaprice.common import caps
from eaprice.common.files import open_file
from eaprice.common.notes import Notes
from eaprice.common.units import whole_unit
from eaprice.config.load import given_files
from eaprice.config.schema import Config, Measured
from eaprice.config.sources import SeriesSource
from eaprice.errors import InputError
from eaprice.inputs import values
from eaprice.inputs.sources import Site, Sources
from eaprice.model.arrays import Floats, Ints
from eaprice.model.market import Market
from eaprice.model.realised import Delivery
from eaprice.runs.run import RunConfig
from eaprice.series.series import Series
from eaprice.tables.questions import COMMAND_LINE

ROLES = ("prices", "wind", "demand")


@dataclass(frozen=True)
class Measurements:
    """The measured files, each with the section or the option that named it."""

    files: Measured
    sources: Mapping[str, Sources]

    def prices(self, market: Market, day: date, gaps: bool = False) -> Floats:
        assert self.files.prices is not None
        sources = self.sources["prices"]
        return values.regulation_prices(sources, self.files.prices, day, market.slots, gaps)

    def power(
        self, role: str, market: Market, day: date, who: Ints, active: Ints, gaps: bool = False
    ) -> Floats:
        """Slots × the market's prosumers, who stand at `who` in the roster.

        Only those at `active` in the market are read; the others count as zero. Without a file, the
        plan stands in.
        """
        if (source := getattr(self.files, role)) is None:
            return np.asarray(getattr(market, role))
        capacity = market.community.wind_capacity[active]
        sources, slots = self.sources[role], market.slots
        read = values.per_prosumer(sources, role, source, day, slots, who[active], capacity, gaps)
        if len(active) == len(who):
            return read
        everyone = np.zeros(market.demand.shape)
        everyone[:, active] = read
        return everyone

    def delivery(self, market: Market, who: Ints, active: Ints | None = None) -> Delivery:
        active = np.arange(len(who)) if active is None else active
        days = [
            self._day(market[part], day, who, active) for day, part in market.slots.days.items()
        ]
        prices, demand, wind = (
            days[0] if len(days) == 1 else map(np.concatenate, zip(*days, strict=True))
        )
        return Delivery(
            replace(market, up_price=prices[:, 0], down_price=prices[:, 1]), demand, wind
        )

    def _day(self, market: Market, day: date, who: Ints, active: Ints) -> tuple[Floats, ...]:
        prices = self.prices(market, day)
        wind, demand = (self.power(role, market, day, who, active) for role in ("wind", "demand"))
        if source := self.files.demand:
            sources = self.sources["demand"]
            own = wind if self.files.wind or not market.community.wind_capacity.any() else None
            demand = values.with_own_wind(source, demand, own, sources.key("demand"))
            outside = np.ones(len(sources.site.roster.ids), bool)
            outside[who[active]] = False
            values.warn_of_outsiders(sources, source, day, market.slots, np.flatnonzero(outside))
        return prices, demand, wind


def configured(config: Config, measured: Sources, inputs: Sources | None = None) -> Measurements:
    """The config's `measured`. With `inputs`, that section's prices stand in if there are none."""
    files, sources = config.measured, dict.fromkeys(ROLES, measured)
    if inputs and not files.prices:
        files, sources["prices"] = files.model_copy(update={"prices": config.inputs.prices}), inputs
    return Measurements(files, sources)


@dataclass(frozen=True)
class Known:
    """A config whose source keys hold for a file on the command line, if that is the same file."""

    config: RunConfig
    digests: Mapping[str, str]  # by path from the config
    days: Sequence[date]

    def sources(self, role: str) -> list[SeriesSource]:
        sections = (self.config.typed.measured, self.config.typed.inputs)
        found = [entry for section in sections if (entry := getattr(section, role))]
        return [one for entry in found for one in (entry if isinstance(entry, list) else [entry])]

    def keys_for(self, role: str, path: Path) -> dict[str, Any]:
        for same in (self._same_path, self._same_content):
            for source in self.sources(role):
                if same(source, path):
                    return source.model_dump(exclude_defaults=True) | {"file": str(path)}
        return {"file": str(path)}

    def _same_path(self, source: SeriesSource, path: Path) -> bool:
        names = [source.file, *(source.file.replace("{date}", str(day)) for day in self.days)]
        if self.config.path and self.config.path.exists():
            return path.resolve() in [(self.config.path.parent / n).resolve() for n in names]
        return path.name in [Path(name).name for name in names]

    def _same_content(self, source: SeriesSource, path: Path) -> bool:
        digest, notes = self.digests.get(str(Path(source.file))), Notes()
        if digest and path.is_file():
            with open_file(path, caps.FILE_BYTES, notes):
                pass  # only the digest is wanted
        return digest in notes.digests.values()


def with_given_files(
    base: Measurements | None,
    site: Site,
    known: Known,
    paths: Mapping[str, Sequence[Path]],
    settings: Sequence[str],
) -> Measurements:
    """Files on the command line take the place of those in `base`."""
    entries = {role: [known.keys_for(role, path) for path in paths[role]] for role in paths}
    given = {role: each[0] if len(each) == 1 else each for role, each in entries.items() if each}
    files = given_files(Measured, given, settings, site.notes)
    span = (min(known.days), max(known.days))
    own = Sources(site, Path(), COMMAND_LINE, lambda _: span)
    roles = [role for role in ROLES if getattr(files, role)]
    if base is None:
        return Measurements(files, dict.fromkeys(roles, own))
    merged = base.files.model_copy(update={role: getattr(files, role) for role in roles})
    return Measurements(merged, {**base.sources, **dict.fromkeys(roles, own)})


def refuse_forgotten_keys(measurements: Measurements, known: Known) -> None:
    """If the config's file needed a key, another file of the same kind may need it too."""
    for sources in dict.fromkeys(measurements.sources.values()):
        for series in sources.opened if sources.key("") == COMMAND_LINE else ():
            role = series.reading.role
            for theirs in known.sources(role.partition(".")[0]):
                if key := _forgotten(series, theirs, str(sources.site.zone)):
                    raise InputError(
                        f"{series.path}: the config's file {theirs.file} needed `{key}: "
                        f"{theirs.model_dump()[key]}`, and this one may need it too. Say what "
                        f"holds here with --set {role}.{key}=VALUE."
                    )


def _forgotten(series: Series, theirs: SeriesSource, zone: str) -> str | None:
    table = series.layout.table
    ours = table.origin.source
    unit = whole_unit(theirs.unit or "")
    if series.reading.unit_assumed and unit and (unit.factor != 1 or unit.per_row):
        return "unit"
    if series.zone_assumed and (theirs.timezone or zone) != zone:
        return "timezone"
    for key in ("up", "down", "value", "stamps", "readings", "export", "net_of_wind"):
        value = getattr(theirs, key, None)
        if value and key not in ours.model_fields_set and value not in ("start", "interval"):
            names = [value] if isinstance(value, str) else value if isinstance(value, list) else []
            unread = {i for i, name in enumerate(table.header) if name in names}
            if key in ("stamps", "readings", "net_of_wind") or unread - set(series.choice.read):
                return key
    return None
