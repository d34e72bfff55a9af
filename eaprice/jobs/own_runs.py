"""A community's runs together with its ledgers, which say what they were invoiced for."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from eaprice.store.ledger.community import Ledgers, Naming
from eaprice.store.ledger.mark import path_from
from eaprice.store.runs.counting import CountingRuns, Owner
from eaprice.store.runs.run import RunConfig

if TYPE_CHECKING:
    from eaprice.jobs.project import Project


def run_config(project: "Project", limits_in_file: tuple[str, ...] = ()) -> RunConfig:
    path, currency = project.whole_path, project.config.currency
    return RunConfig(project.resolved_config, path, currency, limits_in_file)


def ledgers_of(project: "Project") -> Ledgers:
    invoices = project.config.invoices
    config = None if project.is_set("invoices.folder") else path_from(project.output, project.path)
    naming = Naming(invoices.prefix, invoices.first_number, config)
    return Ledgers(project.ledger, project.output, project.zone, naming)


def runs_of(
    project: "Project", runs: Path | None = None, fingerprints: Mapping[date, str] | None = None
) -> CountingRuns:
    """`fingerprints` are the ledger's, for a caller who has read them already."""
    runs, owner = runs or project.output, Owner(run_config(project), project.members.ids)
    if runs.resolve() != project.output.resolve():
        fingerprints = {}  # invoices are made from `output`, and have no say in a folder of trials
    elif fingerprints is None:
        fingerprints = ledgers_of(project).known_fingerprints
    return CountingRuns(runs, project.zone, owner, fingerprints)


def runs_without_config(stored: RunConfig, runs: Path) -> CountingRuns:
    """The config that is `stored` in one of the runs leads to the ledger."""
    record, invoiced = stored.record, dict[date, str]()
    zone = ZoneInfo(record["timezone"])
    if stored.path:
        folder, output = stored.path.parent, record.get("output")
        default = runs.resolve().with_name("results")
        if runs.resolve() == ((folder / output).resolve() if output else default):
            ledger = folder / record["invoices"]["folder"]
            invoiced = Ledgers(ledger, runs, zone, Naming()).known_fingerprints
    return CountingRuns(runs, zone, None, invoiced)
