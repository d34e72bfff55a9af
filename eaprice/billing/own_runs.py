"""A community's runs together with its ledger, which says what they were invoiced for."""

from pathlib import Path
from typing import TYPE_CHECKING

from eaprice.billing.ledger import Ledger
from eaprice.runs.counting import CountingRuns, Owner
from eaprice.runs.run import Run, RunConfig

if TYPE_CHECKING:
    from eaprice.inputs.project import Project


def config_of(project: "Project", limits_in_file: tuple[str, ...] = ()) -> RunConfig:
    path, currency = project.path.resolve(), project.config.currency
    return RunConfig(project.resolved_config, path, currency, limits_in_file)


def runs_of(project: "Project", runs: Path | None = None) -> CountingRuns:
    owner = Owner(config_of(project), project.members.ids)
    ledger = Ledger(project.ledger)
    return CountingRuns(runs or project.output, project.zone, owner, ledger.known_pin)


def runs_beside(run: Run, runs: Path) -> CountingRuns:
    """Without a config, the one that `run` was priced with leads to the ledger."""
    zone, config = run.market.slots.zone, run.config
    if config.path is None:
        return CountingRuns(runs, zone, None, lambda day: None)
    ledger = Ledger(config.path.parent / config.record["invoices"]["folder"])
    return CountingRuns(runs, zone, None, ledger.known_pin)
