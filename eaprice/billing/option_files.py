"""Measured files that are named on the command line, in place of those in the config."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from eaprice.common import caps
from eaprice.common.units import whole_unit
from eaprice.config.load import given_files
from eaprice.config.schema import Measured
from eaprice.config.source_keys import SeriesSource
from eaprice.config.values import as_list
from eaprice.errors import InputError
from eaprice.inputs.measured.measurements import KEYS, MeasuredFiles, delivered_sources
from eaprice.inputs.sources import Site
from eaprice.io.files import open_file
from eaprice.io.notes import Notes
from eaprice.reading.series.series import Series
from eaprice.reading.tables.questions import COMMAND_LINE
from eaprice.reading.tables.snippets import keys_of
from eaprice.runs.run import RunConfig


@dataclass(frozen=True)
class ConfiguredSources:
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
                    return keys_of(source) | {"file": str(path)}
        return {"file": str(path)}

    def _same_path(self, source: SeriesSource, path: Path) -> bool:
        names = [source.file, *map(source.file_on, self.days)]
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
    base: MeasuredFiles,
    site: Site,
    configured: ConfiguredSources,
    paths: Mapping[str, Sequence[Path]],
    settings: Sequence[str],
) -> MeasuredFiles:
    """Files on the command line take the place of those in `base`."""
    entries = {role: [configured.keys_for(role, path) for path in paths[role]] for role in paths}
    given = {role: each[0] if len(each) == 1 else each for role, each in entries.items() if each}
    files = given_files(Measured, given, settings, site.notes)
    own = delivered_sources(site, Path(), COMMAND_LINE, min(configured.days), max(configured.days))
    keys = [key for key in KEYS if getattr(files, key)]
    named = base.named.model_copy(update={key: getattr(files, key) for key in keys})
    return replace(base, named=named, sources={**base.sources, **dict.fromkeys(keys, own)})


def refuse_forgotten_keys(files: MeasuredFiles, configured: ConfiguredSources) -> None:
    """If the config's file needed a key, another file of the same kind may need it too."""
    for sources in dict.fromkeys(files.sources.values()):
        if sources.key("") != COMMAND_LINE:
            continue
        for series in sources.opened:
            role = series.summary.role
            for theirs in configured.sources(role.partition(".")[0]):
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
    if series.summary.unit_assumed and unit and (unit.factor != 1 or unit.per_row):
        return "unit"
    if series.zone_assumed and (theirs.timezone or zone) != zone:
        return "timezone"
    for key in ("up", "down", "value", "stamps", "readings", "export", "net_of_wind"):
        value = getattr(theirs, key, None)
        if not value or value in ("start", "interval") or key in ours.model_fields_set:
            continue
        if key in ("stamps", "readings", "net_of_wind"):  # no file shows these
            return key
        names = [] if isinstance(value, dict) else as_list(value)
        named = {column for column, name in enumerate(table.header) if name in names}
        if named - set(series.choice.read):
            return key
    return None
