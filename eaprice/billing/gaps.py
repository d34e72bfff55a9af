"""All that invoices lack, gathered so that it can be mended in one go."""

from collections.abc import Sequence
from datetime import date

from eaprice.billing.advice import by_their_days, option_with
from eaprice.common.days import day_ranges
from eaprice.errors import InputError

_LISTED = 30


class Gaps:
    def __init__(self) -> None:
        self._days: dict[str, list[date]] = {}
        self._members: dict[str, dict[str, list[date]]] = {}
        self._causes: dict[str, str] = {}
        self._moves_others = False

    def __bool__(self) -> bool:
        return bool(self._days or self._members)

    def add(self, what: str, day: date, cause: str = "") -> None:
        """Something that every member's invoice needs."""
        self._days.setdefault(what, []).append(day)
        self._note(what, cause)

    def add_for(
        self, ids: Sequence[str], what: str, day: date, cause: str, moves_others: bool
    ) -> None:
        for name in ids:
            self._members.setdefault(what, {}).setdefault(name, []).append(day)
        self._moves_others |= moves_others
        self._note(what, cause)

    def _note(self, what: str, cause: str) -> None:
        if cause:
            self._causes.setdefault(what, cause)

    def has_cause(self, what: str) -> bool:
        return what in self._causes

    def error(self, wanted: Sequence[str]) -> InputError:
        """`wanted` are the members who were to be invoiced."""
        lines = ["nothing is invoiced, as an invoice never rests on a guess. Missing or unusable:"]
        for what in {**self._days, **self._members}:
            lines += self._lines_about(what)
        lacking = dict.fromkeys(name for members in self._members.values() for name in members)
        if self._moves_others:
            lines.append("That moves the other members' amounts too, so they must wait.")
        elif not self._days and any(name not in lacking for name in wanted):
            lines += ["To invoice the others now, add", f"  {option_with('--except', [*lacking])}"]
        return InputError("\n".join(lines))

    def _lines_about(self, what: str) -> list[str]:
        found = [f"  {what}: {day_ranges(self._days[what])}"] if what in self._days else []
        groups = by_their_days(self._members.get(what, {}))
        found += [f"  {what} of {who}: {days}" for who, days in groups]
        lines = found[:_LISTED]
        if len(found) > _LISTED:
            lines.append(f"  {what} of {len(found) - _LISTED:,} more groups of members")
        if what in self._causes:
            lines.append("    " + self._causes[what].replace("\n", "\n    "))
        return lines
