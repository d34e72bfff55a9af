"""Backtests of one period under different settings, and their tables."""

from eaprice.analysis.backtest import Backtest, Grouping
from eaprice.common.formats import Columns, stacked
from eaprice.common.frozen import frozen


@frozen
class Variant:
    settings: dict[str, str]  # the value of each varied key
    result: Backtest

    @property
    def name(self) -> str:
        return name_of(self.settings)


def name_of(settings: dict[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in settings.items())


def period_of(variants: list[Variant]) -> str:
    days = [day.day for variant in variants for day in variant.result.days]
    return f"{min(days)} to {max(days)}"


def grouped_table(result: Backtest, by: Grouping) -> Columns:
    if by == "prosumer":
        return result.members.table()
    return stacked([{"month": [name], **part.totals()} for name, part in result.by_month().items()])


def variants_table(variants: list[Variant], by: Grouping | None) -> Columns:
    """A row per variant, or per variant and group."""
    tables = []
    for variant in variants:
        table = grouped_table(variant.result, by) if by else variant.result.totals()
        rows = len(table["days"])
        tables.append({**{key: [value] * rows for key, value in variant.settings.items()}, **table})
    return stacked(tables)
