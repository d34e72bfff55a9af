"""Gathering what `settle` needs, from the command line, the run and the config, in that order."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from eaprice.billing.measurements import (
    Known,
    configured,
    refuse_forgotten_keys,
    with_given_files,
)
from eaprice.billing.period import active_in, positions_in
from eaprice.billing.settlement import Settlement, settle
from eaprice.common.notes import Notes
from eaprice.errors import InputError
from eaprice.inputs.project import Project
from eaprice.inputs.sources import MEASURED, Site, Sources
from eaprice.model.arrays import Mask
from eaprice.model.realised import Outcome
from eaprice.runs.run import Run, RunConfig
from eaprice.series.prosumer_columns import Roster


def settle_run(
    run: Run,
    project: Project | None,
    paths: Mapping[str, Sequence[Path]],
    settings: Sequence[str],
    selection: Mask | None,
    notes: Notes,
) -> Settlement:
    market, days = run.market, list(run.market.slots.days)
    who = active = np.arange(len(market.community))
    site = Site(Roster(market.community.ids), market.slots.zone, run.currency, notes)
    base, known = None, Known(run.config, run.inputs, days)
    if project:
        site, who = project.site, positions_in(project, run)
        active, *later = (active_in(project, who, day) for day in days)
        if not all(np.array_equal(active, each) for each in later):
            raise InputError(
                f"the members change within this run of {market.slots.period}, so it cannot be "
                "settled as one. Use `eaprice invoice`, which bills day by day."
            )
        sources = Sources(site, project.folder, MEASURED, lambda _: (days[0], days[-1]))
        base = configured(project.config, sources)
        config = RunConfig(project.resolved_config, project.path.resolve(), run.currency, ())
        known = Known(config, {}, days)
        if selection is None and project.choices:
            selection = project.choices.selection(days, who)

    def lacking(what: str, option: str, key: str) -> InputError:
        other = f"add `measured.{key}`" if project else "give --config"
        return InputError(f"settling needs {what}. Give {option}, or {other}.")

    if selection is None:
        raise lacking("the selection, and this run has none", "--ls or --selection", "selection")
    measured = with_given_files(base, site, known, paths, settings)
    if measured.files.prices is None:
        raise lacking("the real regulation prices", "--prices FILE", "prices")
    if measured.files.wind is None and market.community.wind_capacity.any():
        raise lacking("the measured output of the turbines", "--wind FILE", "wind")
    try:
        delivery = measured.delivery(market, who, active)
    finally:  # a forgotten key is the likelier cause of any other error
        refuse_forgotten_keys(measured, known)
    return settle(Outcome(delivery, run.prices, selection), active, bool(measured.files.demand))
