"""Measured files that are named on the command line, in place of those in the config."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from eaprice.common import caps
from eaprice.common.frozen import frozen
from eaprice.common.units import whole_unit
from eaprice.config.load import given_files
from eaprice.config.schema import Config, Measured
from eaprice.config.source_keys import SeriesSource
from eaprice.config.values import as_list
from eaprice.errors import InputError
from eaprice.io.files import open_file
from eaprice.io.notes import Notes
from eaprice.reading.reader import Reader
from eaprice.reading.series.series import Series
from eaprice.reading.sources.keys import Key, Keys, keys_in
from eaprice.reading.tables.questions import COMMAND_LINE
from eaprice.reading.tables.snippets import keys_of


@frozen
class ConfiguredSources:
    """A config whose source keys hold for a file on the command line, if that is the same file."""

    config: Config
    path: Path | None  # of the config, if that is known
    digests: Mapping[str, str]  # by path from the config
    days: Sequence[date]

    def sources(self, role: str) -> list[SeriesSource]:
        sections = (self.config.measured, self.config.inputs)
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
        if self.path and self.path.exists():
            return path.resolve() in [(self.path.parent / n).resolve() for n in names]
        return path.name in [Path(name).name for name in names]

    def _same_content(self, source: SeriesSource, path: Path) -> bool:
        digest, notes = self.digests.get(str(Path(source.file))), Notes()
        if digest and path.is_file():
            with open_file(path, caps.FILE_BYTES, notes):
                pass  # only the digest is wanted
        return digest in notes.digests.values()


def given_keys(
    reader: Reader,
    configured: ConfiguredSources,
    paths: Mapping[str, Sequence[Path]],
    settings: Sequence[str],
    notes: Notes,
) -> dict[str, Key]:
    """The files on the command line, by kind."""
    entries = {role: [configured.keys_for(role, path) for path in paths[role]] for role in paths}
    given = {role: each[0] if len(each) == 1 else each for role, each in entries.items() if each}
    keys = keys_in(COMMAND_LINE, given_files(Measured, given, settings, notes), Path())
    reader.files.add(keys.values())
    return keys


def refuse_forgotten_keys(reader: Reader, given: Keys, configured: ConfiguredSources) -> None:
    """If the config's file needed a key, another file of the same kind may need it too."""
    for kind, files in given.items():
        for series in reader.files.open_under(files):
            for theirs in configured.sources(kind):
                if not series.questions.are_open and (
                    key := _forgotten(series, theirs, str(reader.zone))
                ):
                    raise InputError(
                        f"{series.path}: the config's file {theirs.file} needed `{key}: "
                        f"{theirs.model_dump()[key]}`, and this one may need it too. Say what "
                        f"holds here with --set {series.summary.role}.{key}=VALUE."
                    )


def _forgotten(series: Series, theirs: SeriesSource, zone: str) -> str | None:
    table = series.layout.table
    ours = table.origin.source
    unit = whole_unit(theirs.unit or "")
    if series.summary.unit_assumed and unit and (unit.factor != 1 or unit.per_row):
        return "unit"
    if series.zone_assumed and (theirs.timezone or zone) != zone:
        return "timezone"
    for key in ("up", "down", "single", "value", "stamps", "readings", "export", "net_of_wind"):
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
