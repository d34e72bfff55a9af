"""What `check` shows of each file."""

from collections import Counter
from collections.abc import Sequence

from eaprice.common.formats import Columns, counted
from eaprice.io.notes import FileSummary

_FIELDS = ("format", "columns", "zone", "unit", "step", "span")
_SHOWN_FILES = 20


def show_summaries(summaries: Sequence[FileSummary]) -> None:
    """Of the files of several days that are read alike, the latest stands for the rest."""
    latest: dict[tuple[object, ...], FileSummary] = {}
    for each in sorted(summaries, key=lambda summary: summary.file):
        latest[each.role, each.member, each.format, each.columns, each.zone, each.unit] = each
    chosen = {(each.role, each.file) for each in latest.values()}
    shown, hidden = Counter[str](), Counter[str]()
    for summary in summaries:
        if (summary.role, summary.file) in chosen and shown[summary.role] < _SHOWN_FILES:
            shown[summary.role] += 1
            _show(summary)
        else:
            hidden[summary.role] += 1
    for role, count in hidden.items():
        print(f"{role}: {counted(count, 'more file')}; --format csv lists them.\n")


def _show(summary: FileSummary) -> None:
    print(f"{summary.role}: {summary.file}")
    details = {name: getattr(summary, name) for name in _FIELDS}
    if summary.unit_assumed:
        details["unit"] += " (the default)"
    details["first"] = "\n".join(summary.first_values)
    details["a day"] = "\n".join(summary.one_day)
    for name, text in [*details.items(), *(("note", remark) for remark in summary.remarks)]:
        for number, line in enumerate(text.splitlines()):
            print(f"  {'' if number else name:<8} {line}")
    print()


def summaries_table(summaries: Sequence[FileSummary]) -> Columns:
    def on_one_line(texts: Sequence[str]) -> str:
        return "; ".join(text.replace("\n ", "") for text in texts)

    return {
        "input": [summary.role for summary in summaries],
        **{name: [getattr(summary, name) for summary in summaries] for name in ("file", *_FIELDS)},
        "notes": [on_one_line(summary.remarks) for summary in summaries],
        "first_values": [on_one_line(summary.first_values) for summary in summaries],
        "one_day": [on_one_line(summary.one_day) for summary in summaries],
    }
