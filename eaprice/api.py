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
    from eaprice.inputs.project import Project
    from eaprice.model.arrays import Mask
    from eaprice.model.market import Community, Market
    from eaprice.runs.run import Run


class Inputs:
    """A config and its files, checked. Made by `load`."""

    def __init__(self, project: Project, market: Market) -> None:
        self._project, self._market = project, market


class Result:
    """Priced slots. Made by `solve`."""

    def __init__(self, run: Run, folder: Path) -> None:
        self._run, self._folder = run, folder

    @property
    def prices(self) -> list[dict[str, Any]]:
        """A dict per slot, with the columns of prices.csv."""
        from eaprice.common.formats import as_rows
        from eaprice.runs.tables import prices_table

        return as_rows(prices_table(self._run))

    @property
    def totals(self) -> dict[str, float]:
        """The `totals` of run.json."""
        return asdict(self._run.totals)

    @property
    def warnings(self) -> list[str]:
        return list(self._run.warnings)

    def save(self, folder: str | os.PathLike[str] | None = None) -> Path:
        """Write the run as `eaprice solve` does, and return its folder."""
        from eaprice.runs.store import save_run

        return save_run(self._run, self._folder if folder is None else Path(folder)).folder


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
    from eaprice.inputs.project import Project

    project = Project(Path(config), [settings] if isinstance(settings, str) else settings)
    return Inputs(project, project.load_day(None if day is None else str(day)))


def solve(inputs: Inputs, *, ls: Iterable[str] | None = None) -> Result:
    """Find the prices, writing nothing. `ls` are the ids that take LS, where that is known."""
    from eaprice import nightly

    project, market = inputs._project, inputs._market
    run = nightly.price(
        project, market, nightly.ramp_start(project, market), _selection(market.community, ls)
    )
    return Result(run, nightly.default_folder(project, market))


def bill(
    run: Result | str | os.PathLike[str], prosumer: str, *, ls: Iterable[str] | None = None
) -> Bill:
    """Bill a prosumer from a result or a stored run. With no selection: its expected LS bill."""
    from eaprice.billing.bill import itemise
    from eaprice.inputs.choices import position_of
    from eaprice.runs.find import locate_run
    from eaprice.runs.store import load_run

    priced = run._run if isinstance(run, Result) else load_run(locate_run(Path(run)))
    community = priced.market.community
    selection = priced.market.selection if ls is None else _selection(community, ls)
    items = itemise(priced, position_of(community, str(prosumer)), selection)
    parts = (items.charges.balancing_cost, items.charges.day_ahead_cost, items.charges.amount)
    return Bill(items.prosumer, items.package, *map(items.total, parts))


def _selection(community: Community, ls: Iterable[str] | None) -> Mask | None:
    from eaprice.inputs.choices import with_ls

    return None if ls is None else with_ls(community, [ls] if isinstance(ls, str) else map(str, ls))
