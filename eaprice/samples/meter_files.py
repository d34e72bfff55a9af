"""Finding the members in an operator's meter files, before there is a config."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path

from eaprice.common.names import folded, is_summary_word, words
from eaprice.common.notes import Notes
from eaprice.common.units import split_power_unit, unit_in, whole_unit
from eaprice.config.sources import SeriesSource
from eaprice.errors import InputError, listing, quote
from eaprice.series.rows import is_feed_in
from eaprice.series.times.columns import find_time_columns, series_kind
from eaprice.series.value_columns import OWNER_NAMES, names_a_quantity, names_an_id
from eaprice.tables.opening import open_table
from eaprice.tables.questions import Questions
from eaprice.tables.table import Origin

_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_MONTH = re.compile(r"(?<!\d)20[23]\d[-_.](0[1-9]|1[0-2])(?!\d)")
_REGISTER_WORDS = {"code", "obis"}
_LAYOUTS = "Keep one file for all members, or a file per member, or a file per day."


@dataclass
class Meters:
    path: Path  # for the config, so it may hold {date} or {prosumer}
    ids: list[str]
    remarks: list[str] = field(default_factory=list)  # what the operator should look at


def find_meters(path: Path) -> Meters:
    path = path.resolve()
    if not path.is_dir():
        return _all_in_one(path, path)
    files, others = _files_in(path)
    if len(names := {_DAY.sub("{date}", file.name) for file in files}) == 1:  # or it is one file
        meters = _all_in_one(path / names.pop(), files[-1])
    else:
        meters = _a_file_per_member(path, files)
    if others:
        meters.remarks.append(
            f"Only the {files[0].suffix} files are read, and not {listing(f.name for f in others)}."
        )
    return meters


def _files_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """Those with the most common ending, and the others."""
    files = sorted(path for path in folder.glob("[!.~]*") if path.is_file())
    if not files:
        raise InputError(f"{folder}: there is no file here. Give the folder with the meter files.")
    suffix = Counter(path.suffix for path in files).most_common(1)[0][0]
    others = [path for path in files if path.suffix != suffix]
    if alike := [path.name for path in others if path.suffix.lower() == suffix.lower()]:
        raise InputError(f"{folder}: rename {listing(alike)} to end in {suffix}, as the rest do.")
    return [path for path in files if path.suffix == suffix], others


def _all_in_one(template: Path, path: Path) -> Meters:
    file = _MeterFile(path)
    meters = Meters(template, file.ids_in_rows() or file.ids_in_headers(), file.about_its_unit())
    if not meters.ids:
        meters.ids = [_DAY.sub("", path.stem).strip("-_ ") or path.parent.name]
        meters.remarks.append(
            f"{path.name} shows no ids, so it is taken for one member's. If it holds more, give "
            "it a column `meter` with their ids, or a column for each that is headed by its id."
        )
    return meters


def _a_file_per_member(folder: Path, files: list[Path]) -> Meters:
    if dated := [file.name for file in files if _MONTH.search(file.name)]:
        raise InputError(
            f"{folder}: {quote(dated[0])} is named for a time, but the files are not one per day "
            f"with names that differ only in the date. {_LAYOUTS}"
        )
    ids, remarks = [], []
    with suppress(InputError):  # `check` says what is wrong with it
        first = _MeterFile(files[0])
        ids, remarks = first.ids_in_rows(), first.about_its_unit()
    if len(ids) > 1:
        raise InputError(
            f"{files[0]}: it holds several members, {listing(ids)}, and is one of several files. "
            f"{_LAYOUTS}"
        )
    return Meters(folder / f"{{prosumer}}{files[0].suffix}", [file.stem for file in files], remarks)


class _MeterFile:
    def __init__(self, path: Path) -> None:
        source = SeriesSource(file=str(path))
        origin = Origin(path, source, Questions(source, "measured.demand"), Notes())
        self._table = open_table(origin, series_kind("time,<id>,<id>", source), history=True)
        self._free = find_time_columns(self._table, source, UTC).others

    def ids_in_rows(self) -> list[str]:
        table, header = self._table, self._table.header
        named = [i for i in self._free if names_an_id(header[i])]
        for column in sorted(named, key=lambda i: folded(header[i]) not in OWNER_NAMES):
            ids = [text for text in table.coded(column)[1] if text not in ("", header[column])]
            repeats = 0 < len(ids) <= len(table) / 2  # so it is no row number, and no reading
            if repeats and not words(header[column]) & _REGISTER_WORDS:
                return ids
        return []

    def ids_in_headers(self) -> list[str]:
        """Empty if the headers name quantities."""
        table = self._table
        headers = [table.header[column] for column in self._free if table.has_numbers(column)]
        ids = [split_power_unit(header)[0] for header in headers if not is_summary_word(header)]
        if all(not n or whole_unit(n) or names_a_quantity(n) or is_feed_in(n) for n in ids):
            return []
        for name in filter(is_feed_in, ids):
            if any(words(other) < words(name) for other in ids):
                raise table.error(
                    f"{quote(name)} looks like another column's feed-in, but here each column is "
                    "a member's. Use a file per member, or a row per member and time."
                )
        return ids

    def about_its_unit(self) -> list[str]:
        table = self._table
        cells = [text for column in self._free[:40] for text in table.sample(column)[:1]]
        if any(map(unit_in, [*table.header, *table.head.titles, *cells])):
            return []
        return [
            f"{table.path.name} names no unit, so it would be read as MW. Set `unit` in the config."
        ]
