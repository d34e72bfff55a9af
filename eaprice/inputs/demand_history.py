"""Forecasting demand from the readings that a night may see, and can trust."""

from dataclasses import replace
from datetime import date

import numpy as np

from eaprice.common.days import day_ranges
from eaprice.common.formats import counted
from eaprice.errors import listing, quote
from eaprice.forecast.basis import Basis
from eaprice.forecast.clock import by_clock, from_clock
from eaprice.forecast.demand import DemandForecast, forecast_demand
from eaprice.forecast.newcomers import NEW_DAYS
from eaprice.inputs import arrival
from eaprice.inputs.demand_weather import DemandWeather
from eaprice.inputs.holidays import holidays_among
from eaprice.inputs.look_back import PastDays, PricingNight
from eaprice.inputs.measured.doubt_list import doubts_in
from eaprice.inputs.measured.doubts import Doubt
from eaprice.inputs.measured.judging import judge_meters
from eaprice.inputs.measured.measurements import JUDGED_DAYS, MeasuredFiles, Measurements
from eaprice.inputs.measured.slips import warn_of_huge_peaks
from eaprice.inputs.member_files import MemberFiles
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import DEMAND
from eaprice.inputs.sources import Sources
from eaprice.inputs.wind_history import WindHistory
from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots, day_span, regular_slots


class DemandHistory:
    def __init__(
        self, project: Project, inputs: Sources, measured: MeasuredFiles, wind: WindHistory
    ) -> None:
        self._project, self._measured, self._wind = project, measured, wind
        self._config, self._members = project.config, project.members
        self._past_days = PastDays[Measurements](project.zone)
        self._weather = DemandWeather.all_of(project, inputs)

    def slots(self, day: date) -> Slots:
        """As long as the shortest rows of the latest day of readings, and an hour at most."""
        source, zone = self._config.measured.demand, self._project.zone
        assert source is not None  # the config has this or `inputs.demand`
        night, size = PricingNight(self._project, day), len(self._members.ids)
        window, cause = night.window(self._config.forecast.demand_days), None
        for past in reversed(window):
            sources = self._measured.sources["demand"]
            files = MemberFiles(sources, DEMAND, source, past, np.arange(size), np.zeros(size))
            found = files.found()
            opened = [part.series for part in found.parts]
            rows = [series.times[series.overlapping(*day_span(past, zone))] for series in opened]
            if steps := [int((times.end - times.start).min()) for times in rows if len(times)]:
                return regular_slots(day, int(np.gcd(min(steps), HOUR)), zone)
            cause = cause or next((file.error for file in found.unread if file.error), None)
        raise night.stale("measured.demand", window, cause)

    def forecast(self, day: date, slots: Slots) -> tuple[Floats, Basis, list[Doubt]]:
        night, days = PricingNight(self._project, day), self._config.forecast.demand_days
        measured, doubts = self._judged(night, slots.step)
        everyone, history = np.arange(len(self._members.ids)), {}
        for past in measured:
            consumed = past.trusted().consumed(everyone)
            if not np.isnan(consumed).all():
                history[past.day] = by_clock(consumed, past.slots, slots.step)
        if not history:
            raise night.stale("measured.wind", night.window(days), None)
        today, listed = self._members.on(day), self._config.forecast.holidays or ()
        stated = self._members.rows.mean_demand[today.row]
        holidays = holidays_among([*history, day], listed)
        found = forecast_demand(
            history,
            day,
            weather=[each.read(night, slots, history) for each in self._weather],
            holidays=holidays,
            stated_mean=stated,
        )
        self._warn_of_newcomers(night, found, stated)
        basis = Basis.of("demand", self._method(found, day, day in holidays), list(history))
        return from_clock(found.profile[:, today.who], slots), basis, doubts

    def doubts(self, day: date) -> list[Doubt]:
        _, doubts = self._judged(PricingNight(self._project, day), self.slots(day).step)
        return doubts

    def _method(self, found: DemandForecast, day: date, is_holiday: bool) -> str:
        parts = ["each member's own readings, by time of day and kind of day"]
        if is_holiday:
            parts.append(f"{day} is a holiday")
        present = self._members.on(day).present
        for each in self._weather:
            who = np.flatnonzero(present & found.responding.get(each.kind, False))
            names = listing(self._members.names_of(who)) or "nobody"
            parts.append(f"responding to {each.key.removeprefix('inputs.')}: {names}")
        return "; ".join(parts)

    def _warn_of_newcomers(
        self, night: PricingNight, found: DemandForecast, stated: Floats
    ) -> None:
        members, who = self._members, self._members.on(night.day).who
        new, unseen = who[found.new[who]], who[found.days_known[who] == 0]
        if not len(new):
            return
        window = night.window(self._config.forecast.demand_days)
        text = (
            f"`measured.demand` has less than {counted(NEW_DAYS, 'day')} of readings for "
            f"{listing(members.names_of(new))} in {day_ranges(window)}, doubtful ones aside. The "
            "forecast uses what there is."
        )
        if not np.isnan(stated[unseen]).all():
            text += " A member without any gets its `mean_demand`."
        if np.isnan(stated[unseen]).any():
            text += (
                " A member with neither readings nor a `mean_demand` gets the median of the other "
                "members. Give it one in `prosumers`, such as `0.5 kW`."
            )
        night.warn(text, f"newcomers {new}")
        all_others = np.abs(found.profile[:, found.days_known > 0]).mean(axis=0).sum()
        for member in unseen[stated[unseen] > all_others].tolist():
            night.warn(
                f"the `mean_demand` of {quote(members.ids[member])} is {stated[member]:g} MW, "
                "which is more than all the others use together. Check its unit. A house that "
                "uses 4,400 kWh a year has `0.5 kW`."
            )

    def _judged(self, night: PricingNight, step: int) -> tuple[list[Measurements], list[Doubt]]:
        """The past days, and the doubts about those who are members on the day being priced."""
        days, present = self._config.forecast.demand_days, self._members.on(night.day).present
        raw = self._past_days.each(night.window(max(days, JUDGED_DAYS)), step, self._read)
        measured = judge_meters(self._measured, list(raw.values()))[-days:]
        meters = [past.meters for past in measured if past.meters]
        arrival.check_meters(night, meters)
        warn_of_huge_peaks(meters, self._members, night.day)
        doubts = doubts_in(meters, lambda _: present)
        if measured[0].turbines is None:
            return measured, doubts
        # The meters sit behind the turbines, so a doubt about the wind is one about the demand.
        turbines = self._wind.judged_turbines(night.day)[-days:]
        with_wind = [
            replace(past, turbines=past.turbines and past.turbines.with_doubts_of(judged))
            for past, judged in zip(measured, turbines, strict=True)
        ]
        return with_wind, doubts + doubts_in(turbines, lambda _: present)

    def _read(self, day: date, slots: Slots) -> Measurements:
        if self._measured.net_of_wind:
            return self._measured.on(day, slots)
        meters = self._measured.meters(day, slots, self._members.on(day).wind_capacity)
        return Measurements(day, slots, meters, turbines=None, net_of_wind=False)
