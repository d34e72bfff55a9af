"""The library: `load`, `solve` and `bill`. They import what they need when called, so that the
command line starts fast."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eaprice.jobs.planning import Plan
    from eaprice.jobs.project import Project
    from eaprice.model.arrays import Mask
    from eaprice.model.market import Community
    from eaprice.store.runs.run import Run


class Inputs:
    """A config and its files, checked. Made by `load`."""

    def __init__(self, project: Project, plan: Plan) -> None:
        self._project, self._plan = project, plan


class Result:
    """Priced slots. Made by `solve`."""

    def __init__(self, project: Project, run: Run) -> None:
        self._project, self._run, self._warnings = project, run, list(run.warnings)

    @property
    def prices(self) -> list[dict[str, Any]]:
        """A dict per slot, with the columns of prices.csv."""
        from eaprice.common.formats import as_rows
        from eaprice.store.runs.tables import prices_table

        return as_rows(prices_table(self._run))

    @property
    def totals(self) -> dict[str, float]:
        """The `totals` of run.json."""
        return asdict(self._run.totals)

    @property
    def warnings(self) -> list[str]:
        """Those of pricing, and after `save` also those about the run that was replaced."""
        return list(self._warnings)

    def save(self, folder: str | os.PathLike[str] | None = None) -> Path:
        """Write the run as `eaprice solve` does, and return its folder."""
        from eaprice.jobs import night

        notes, target = self._project.notes, None if folder is None else Path(folder)
        before = set(notes.warnings)
        published = night.publish(self._project, self._run, target)
        self._warnings += [text for text in notes.warnings if text not in before]
        return published.folder


@dataclass(frozen=True)
class Bill:
    """A prosumer's total over a run. A negative amount is a credit."""

    prosumer: str
    package: str
    balancing_cost: float
    day_ahead_cost: float
    amount: float


def load(
    config: str | os.PathLike[str], *, day: date | str | None = None, settings: Sequence[str] = ()
) -> Inputs:
    """Read a config and its files. `day` is like `--day`, and `settings` like each `--set`."""
    from eaprice.jobs.planning import plan_for
    from eaprice.jobs.project import Project

    project = Project(Path(config), [settings] if isinstance(settings, str) else settings)
    return Inputs(project, plan_for(project, None if day is None else project.day(str(day))))


def solve(inputs: Inputs, *, ls: Iterable[str] | None = None) -> Result:
    """Find the prices, writing nothing. `ls` are the ids that take LS, where that is known."""
    from eaprice.jobs import night

    project, plan = inputs._project, inputs._plan
    selection = _selection(plan.market.community, ls)
    return Result(project, night.price(project, plan, night.carry_over(project, plan), selection))


def bill(
    run: Result | str | os.PathLike[str], prosumer: str, *, ls: Iterable[str] | None = None
) -> Bill:
    """Bill a prosumer from a result or a stored run. With no selection: its expected LS bill."""
    from eaprice.analysis.bill import itemise
    from eaprice.members.selection import position_of
    from eaprice.store.runs.find import locate_run
    from eaprice.store.runs.store import load_run

    priced = run._run if isinstance(run, Result) else load_run(locate_run(Path(run)))
    community = priced.market.community
    selection = priced.market.selection if ls is None else _selection(community, ls)
    items = itemise(priced, position_of(community, str(prosumer)), selection)
    return Bill(
        prosumer=items.prosumer,
        package=items.package,
        balancing_cost=items.total(items.parts.balancing_cost),
        day_ahead_cost=items.total(items.parts.day_ahead_cost),
        amount=items.total(items.parts.amount),
    )


def _selection(community: Community, ls: Iterable[str] | None) -> Mask | None:
    from eaprice.members.selection import with_ls

    return None if ls is None else with_ls(community, [ls] if isinstance(ls, str) else map(str, ls))
