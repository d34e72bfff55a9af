"""`settle`: one run's final amounts, from what was measured."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eaprice.billing.settlement import Settlement, settlement_of
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.jobs.delivered import expect_delivered, read_and_judge
from eaprice.jobs.project import Project
from eaprice.judging.doubt_list import doubts_on
from eaprice.judging.doubts import about_doubts
from eaprice.members.choices import Choices
from eaprice.members.members import Members
from eaprice.model.arrays import Mask
from eaprice.reading.option_files import ConfiguredSources, given_keys, refuse_forgotten_keys
from eaprice.reading.reader import Reader
from eaprice.reading.sources.keys import Keys
from eaprice.reading.sources.parsing import Site
from eaprice.settling.day import Settled, settle_day
from eaprice.settling.priced_day import PricedDay
from eaprice.store.runs.run import Run


def settle_run(
    run: Run,
    project: Project | None,
    paths: Mapping[str, Sequence[Path]],
    settings: Sequence[str],
    selection: Mask | None,
    notes: Notes,
) -> Settlement:
    """What is needed comes from the command line, the run and the config, in that order."""
    days = list(run.market.slots.days)
    if project:
        project.outages.checked()
        reader = project.reader
        configured = ConfiguredSources(project.config, project.path.resolve(), {}, days)
    else:
        members = Members.of_run(run.market.community, run.market.plants)
        site = Site(members, run.market.slots.zone, run.currency)
        reader = Reader(site, None, Path())
        configured = ConfiguredSources(run.config.typed, run.config.path, run.inputs, days)
    priced = _priced_days(run, reader.members, notes)
    attendance = priced[0].attendance
    needs_choices = selection is None or len(attendance.unplanned) > 0
    choices = reader.lists.choices(notes) if needs_choices else None
    if selection is None and choices:
        selection = choices.selection(days, attendance.in_the_run)

    def lacking(what: str, option: str, key: str) -> InputError:
        other = f"add `measured.{key}`" if project else "give --config"
        return InputError(f"settling needs {what}. Give {option}, or {other}.")

    if selection is None:
        raise lacking("the selection, and this run has none", "--ls or --selection", "selection")
    given = given_keys(reader, configured, paths, settings, notes)
    keys = {**reader.measured, **given}
    has_a_grid = run.market.supply.grid is not None
    if has_a_grid and "prices" in given:
        raise InputError("this run has a grid contract, whose prices it holds. Leave out --prices.")
    if not has_a_grid and "prices" not in keys:
        raise lacking("the real regulation prices", "--prices FILE", "prices")
    if "wind" not in keys and any(len(day.turbine_owners) for day in priced):
        raise lacking("the measured output of the turbines", "--wind FILE", "wind")
    chosen = [replace(day, market=replace(day.market, selection=selection)) for day in priced]
    try:
        return settlement_of(
            _settled(reader, keys, chosen, choices, notes), reader.members, run.currency
        )
    finally:  # a forgotten key is the likelier cause of any other error
        refuse_forgotten_keys(reader, given, configured)


def _priced_days(run: Run, members: Members, notes: Notes) -> list[PricedDay]:
    priced = [PricedDay.of(day, *run.on(day), members) for day in run.market.slots.days]
    notes.tell(notice for day in priced for notice in day.notices)
    if not all(
        np.array_equal(priced[0].attendance.members, day.attendance.members) for day in priced
    ):
        raise InputError(
            f"the members change within this run of {run.market.slots.period}, so it cannot be "
            "settled as one. Use `eaprice invoice`, which bills day by day."
        )
    return priced


def _settled(
    reader: Reader, keys: Keys, priced: list[PricedDay], choices: Choices | None, notes: Notes
) -> list[Settled]:
    period, outlines = (priced[0].day, priced[-1].day), {day.day: day.outline for day in priced}
    expect_delivered(reader, keys, period)
    judged, found = read_and_judge(reader, keys, outlines, period), []
    for day in priced:
        reader.pass_on_meters(judged, [day.day], notes)
        settled = settle_day(day, judged, choices)
        notes.tell(settled.notices)
        settled.measured.require(day.metered)
        reader.pass_on([settled.regulation], notes)
        settled.require_measurements()
        found.append(settled)
    reader.pass_on_meters(judged, judged.meters or judged.turbines, notes)
    doubts = doubts_on(outlines, judged)
    notes.tell(about_doubts(doubts, "It is billed as it stands.", reader.zone))
    return found
