"""What `check` shows of each file."""

from collections import Counter
from collections.abc import Sequence

from eaprice.common.formats import Columns, counted
from eaprice.common.notes import FileSummary

_FIELDS = ("format", "columns", "zone", "unit", "step", "span")
_SHOWN_FILES = 20


def show_readings(readings: Sequence[FileSummary]) -> None:
    """Of the files of several days that are read alike, the latest stands for the rest."""
    latest: dict[tuple[object, ...], FileSummary] = {}
    for each in sorted(readings, key=lambda reading: reading.file):
        latest[each.role, each.member, each.format, each.columns, each.zone, each.unit] = each
    chosen = {(each.role, each.file) for each in latest.values()}
    shown, hidden = Counter[str](), Counter[str]()
    for reading in readings:
        if (reading.role, reading.file) in chosen and shown[reading.role] < _SHOWN_FILES:
            shown[reading.role] += 1
            _show(reading)
        else:
            hidden[reading.role] += 1
    for role, count in hidden.items():
        print(f"{role}: {counted(count, 'more file')}; --format csv lists them.\n")


def _show(reading: FileSummary) -> None:
    print(f"{reading.role}: {reading.file}")
    details = {name: getattr(reading, name) for name in _FIELDS}
    if reading.unit_assumed:
        details["unit"] += " (the default)"
    details["first"] = "\n".join(reading.first_values)
    details["a day"] = "\n".join(reading.one_day)
    for name, text in [*details.items(), *(("note", remark) for remark in reading.remarks)]:
        for number, line in enumerate(text.splitlines()):
            print(f"  {'' if number else name:<8} {line}")
    print()


def readings_table(readings: Sequence[FileSummary]) -> Columns:
    def on_one_line(texts: Sequence[str]) -> str:
        return "; ".join(text.replace("\n ", "") for text in texts)

    return {
        "input": [reading.role for reading in readings],
        **{name: [getattr(reading, name) for reading in readings] for name in ("file", *_FIELDS)},
        "notes": [on_one_line(reading.remarks) for reading in readings],
        "first_values": [on_one_line(reading.first_values) for reading in readings],
        "one_day": [on_one_line(reading.one_day) for reading in readings],
    }
