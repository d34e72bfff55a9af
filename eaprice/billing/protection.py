"""What stands in the way of replacing a run: its settlement, and invoices that rest on it."""

from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.ledger import Ledger
from eaprice.common.days import day_ranges
from eaprice.errors import InputError
from eaprice.inputs.project import Project
from eaprice.runs.find import day_in_name, same_community
from eaprice.runs.run import Run
from eaprice.runs.store import SETTLEMENT, is_run, load_run


def may_stay(project: Project, run: Run, folder: Path) -> bool:
    """Whether the run in `folder` stays in place of `run`. Refuses what would undo an invoice."""
    try:
        old = load_run(folder) if is_run(folder) else None
    except InputError:
        old = None  # solving again is how a damaged run is mended
    day, days = min(run.market.slots.days), list(run.market.slots.days)
    pins = Ledger(project.ledger).pins([*days, *(old.market.slots.days if old else ())])
    official = day_in_name(folder) and folder.resolve().parent == project.output.resolve()
    held = [d for d, pin in pins.items() if old and old.fingerprint(d) == pin]
    guarded: set[date] = {*held, *(pins.keys() & days if official else ())}
    if changed := [d for d in guarded if run.fingerprint(d) != pins[d]]:
        raise InputError(
            f"{folder}: {day_ranges(changed)} has been invoiced, and the new run has other prices "
            "or another plan, so nothing is written. To correct a reading, mend the file and run "
            "`eaprice invoice` again. To see what the day would cost now, give --out another "
            "folder."
        )
    if old is None:
        return False
    settled, same = (folder / SETTLEMENT).exists(), _same_figures(old, run)
    if same and (settled or held):
        return True
    if settled:
        project.notes.warn(
            f"{folder} was settled, and the new run has other figures. The settlement moves to "
            f"{folder}.replaced with the earlier run. Settle the day again.",
            day,
            "settled run replaced",
        )
    elif not same_community(old, run.config, run.market.community.ids) and official:
        project.notes.warn(
            f"{folder} held the run of another community, which moves to {folder}.replaced. Give "
            "each config an `output` of its own.",
            day,
            "foreign run replaced",
        )
    return False


def _same_figures(old: Run, new: Run) -> bool:
    def figures(run: Run) -> list[np.ndarray]:
        market, checked = run.market, run.score
        choices = [market.community.wp_probability, np.array(market.selection, float)]
        prices = [market.up_price, market.down_price, market.spot_price, np.array(market.supply.c)]
        return [*choices, *prices, checked.social_cost, checked.shortfall, checked.ramp_excess]

    days = {*old.market.slots.days, *new.market.slots.days}
    pairs = zip(figures(old), figures(new), strict=True)
    return all(old.fingerprint(day) == new.fingerprint(day) for day in days) and all(
        one.shape == other.shape and np.allclose(one, other, 1e-12, 1e-12, equal_nan=True)
        for one, other in pairs
    )
