"""Measured files that are named on the command line, in place of those in the config."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from eaprice.common import caps
from eaprice.common.frozen import frozen
from eaprice.config.load import given_files
from eaprice.config.schema import Config, Measured
from eaprice.config.source_keys import SeriesSource
from eaprice.errors import InputError
from eaprice.io.files import open_file
from eaprice.io.notes import Notes
from eaprice.reading.reader import Reader
from eaprice.reading.sources.forgotten_keys import forgotten_key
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
    for kind, files in given.items():
        for series in reader.files.open_under(files):
            for theirs in configured.sources(kind):
                if not series.questions.are_open and (
                    key := forgotten_key(series, theirs.model_dump(), str(reader.zone))
                ):
                    raise InputError(
                        f"{series.path}: the config's file {theirs.file} needed `{key}: "
                        f"{theirs.model_dump()[key]}`, and this one may need it too. Say what "
                        f"holds here with --set {series.summary.role}.{key}=VALUE."
                    )
