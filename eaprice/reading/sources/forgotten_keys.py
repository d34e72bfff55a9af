"""If the config's file needed a key, a file or frame that takes its place may need it too."""

from collections.abc import Mapping
from typing import Any

from eaprice.common.units import whole_unit
from eaprice.config.in_memory import Frame
from eaprice.config.values import as_list
from eaprice.errors import InputError
from eaprice.reading.series.series import Series

_SHOWN_BY_NO_FILE = ("stamps", "readings", "net_of_wind")
_DEFAULTS = ("start", "interval", "false")


def forgotten_key(series: Series, theirs: Mapping[str, Any], zone: str) -> str | None:
    """`theirs` are the keys of the config's file."""
    table = series.layout.table
    unit = whole_unit(str(theirs.get("unit") or ""))
    if series.summary.unit_assumed and unit and (unit.factor != 1 or unit.per_row):
        return "unit"
    if series.zone_assumed and (theirs.get("timezone") or zone) != zone:
        return "timezone"
    for key in ("up", "down", "single", "value", "stamps", "readings", "export", "net_of_wind"):
        value = theirs.get(key)
        if not value or value in _DEFAULTS or key in table.origin.source.model_fields_set:
            continue
        if key in _SHOWN_BY_NO_FILE:
            return key
        names = [] if isinstance(value, dict) else as_list(value)
        named = {column for column, name in enumerate(table.header) if name in names}
        if named - set(series.choice.read):
            return key
    return None


def refuse_keys_lost_to_a_frame(series: Series, zone: str) -> None:
    frame, name = series.questions.source.file, series.questions.key
    if not isinstance(frame, Frame) or series.questions.are_open:
        return
    for theirs in as_list(frame.in_place_of):
        if isinstance(theirs, dict) and (key := forgotten_key(series, theirs, zone)):
            raise InputError(
                f"{series.path}: the config's file needed `{key}: {theirs[key]}`, and this frame "
                f'may need it too. Say what holds here with the setting "{name}.{key}". Or give '
                f'the frame as "{name}.file", which keeps all the keys of that file.'
            )
