"""One day of all the meters, with what it is held against and what the rules find in it."""

import numpy as np

from eaprice.common.frozen import frozen_by_identity
from eaprice.errors import quote
from eaprice.judging import community
from eaprice.judging import level_rules as rules
from eaprice.judging.doubts import Reason
from eaprice.judging.findings import Finding, about_others, kilowatts
from eaprice.judging.hourly import SATURDAY, Earlier, Hourly
from eaprice.judging.readings import Readings
from eaprice.members.members import Members
from eaprice.model.arrays import Floats, Mask


@frozen_by_identity
class MeterDay:
    """The arrays are by position in the roster."""

    members: Members
    readings: Readings
    used: Hourly  # with the wind added back, and without the readings that are doubted already
    plan: Hourly  # NaN for those who have none
    earlier: Earlier
    judged: Mask  # who is a member, and has enough earlier days
    believed: Floats  # no reading up to this is too high
    slack: Floats  # by how much a meter and the turbine behind it may disagree

    def _factors(self, usual: float) -> tuple[Floats, Floats]:
        """Downwards and upwards. A short history may not have seen a shop closed, or open."""
        seen_closed = self.earlier.has_a_sunday | (self.readings.day.weekday() < SATURDAY)
        return (
            np.where(seen_closed, usual, rules.WIDE_FACTOR),
            np.where(self.earlier.has_a_working_day, usual, rules.WIDE_FACTOR),
        )

    def all_out_of_range(self) -> list[Finding]:
        who = self.earlier.sampled
        if not (voters := self.judged[who]).any():
            return []
        today = self.used.part(who, voters)
        plan, earlier = self.plan.part(who, voters), self.earlier.sample
        factors = self._factors(community.FACTOR)
        down, up = (float(np.median(each[who][voters])) for each in factors)
        hours = community.hours_out_of_range(today, plan, earlier, self.believed[who], down, up)
        return [self._about_all(Reason.ALL_OUT_OF_RANGE, hours)] if hours.any() else []

    def out_of_range(self) -> list[Finding]:
        used, usual = self.used, self.earlier.usual
        known = self.earlier.range.including(self.plan.range)
        down, up = self._factors(rules.FACTOR)
        believed = np.maximum(self.believed, rules.house_peak(used) + self.slack)
        cells = rules.too_high(used, np.maximum(up * known.highest, believed))
        down = np.where(rules.is_no_house(usual, known), down, np.nan)
        cells |= rules.too_low(used, known, down, self.slack)
        cells |= rules.faint(used, usual) & (used.range.lowest < known.lowest)
        cells |= rules.flipped(used, known, self.slack)
        who = np.flatnonzero(self.judged & cells.any(axis=0)).tolist()
        return [self._about(Reason.OUT_OF_RANGE, member, cells[:, member]) for member in who]

    def newly_swapped(self, who: Mask) -> list[Finding]:
        return self._swapped(who & rules.astray(self.used, self.earlier))

    def off_plan(self, who: Mask) -> list[Finding]:
        """What the history agrees with. It counts only if it comes on nearly every day."""
        used, plan = self.used, self.plan
        flipped = rules.flipped(used, plan.range, self.slack)
        ways = [*self._off_plan_by(community.FACTOR), flipped]
        if any(community.are_most(each, who & (plan.size > 0)) for each in ways):
            return [self._about_all(Reason.ALL_OFF_PLAN, self._all_day)]
        below, above = self._off_plan_by(rules.FACTOR)
        below &= rules.is_no_house(plan.size, plan.range) | rules.faint(used, plan.size)
        above &= used.size > rules.HOUSE_DAY + self.slack
        lower, higher = rules.off_plan(used, plan, self.earlier, rules.ASTRAY)
        swapped = self._swapped(who & (lower | higher))
        far = np.flatnonzero(who & (below | above | flipped)).tolist()
        found = [self._about(Reason.OFF_PLAN, member, self._all_day) for member in far]
        return swapped + about_others(found, swapped)

    def _off_plan_by(self, factor: float) -> tuple[Mask, Mask]:
        below, above = rules.off_plan(self.used, self.plan, self.earlier, factor)
        return below, above & (self.used.range.highest > self.believed)

    def _swapped(self, suspects: Mask) -> list[Finding]:
        found = []
        for pair in rules.swapped(self.used, self.plan, self.earlier.usual, suspects):
            for member, other in (pair, pair[::-1]):
                remark = f" It fits what is usual for {quote(self.members.ids[other])}."
                found.append(self._about(Reason.SWAPPED, member, self._all_day, remark))
        return found

    @property
    def _all_day(self) -> Mask:
        return np.ones(len(self.used.dark), bool)

    def _about(self, reason: Reason, member: int, hours: Mask, remark: str = "") -> Finding:
        evidence = self._evidence("it averages", [member], hours)
        return Finding(reason, self.readings, [member], hours, evidence + remark)

    def _about_all(self, reason: Reason, hours: Mask) -> Finding:
        has_readings = ~np.isnan(np.fmax.reduce(self.used.values[hours]))
        who = np.flatnonzero(self.members.on(self.readings.day).present & has_readings).tolist()
        evidence = self._evidence("all together average", who, hours)
        return Finding(reason, self.readings, who, hours, evidence)

    def _evidence(self, subject: str, who: list[int], hours: Mask) -> str:
        hours = hours & ~np.isnan(self.used.values[:, who]).all(axis=1)
        read, planned = (each.values[:, who][hours] for each in (self.used, self.plan))
        text = f"On {self.readings.day}, {subject} {kilowatts(np.nansum(read) / len(read))} then."
        if not np.isnan(planned).all():
            text += f" The plan had {kilowatts(np.nansum(planned) / len(planned))}."
        before = self.earlier.range
        lowest, highest = np.nansum(before.lowest[who]), np.nansum(before.highest[who])
        return f"{text} The hours of the earlier days lay within {kilowatts(lowest, highest)}."
