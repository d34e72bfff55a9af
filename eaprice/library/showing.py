"""Inputs and results for people: a line for the console, and a small page for a notebook."""

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from eaprice.common.formats import amount, counted
from eaprice.common.scale import Scale
from eaprice.model.market import Market
from eaprice.store.runs.run import Run
from eaprice.store.runs.wording import extent, headlines, scale_of

_SHOWN_SLOTS = 25  # a day of hours, also when the clock is put back


def inputs_line(market: Market, warnings: Sequence[str]) -> str:
    return f"<eaprice.Inputs {extent(market)}{_count_of(warnings)}>"


def result_line(run: Run, warnings: Sequence[str]) -> str:
    cost, gain = amount(run.totals.expected_social_cost), amount(run.totals.gain)
    money = f"expected social cost {cost} {run.currency}, gain {gain}"
    return f"<eaprice.Result {extent(run.market)}; {money}{_count_of(warnings)}>"


def _count_of(warnings: Sequence[str]) -> str:
    return f"; {counted(len(warnings), 'warning')}" if warnings else ""


def inputs_page(market: Market, currency: str, warnings: Sequence[str]) -> str:
    scale, shown = Scale.fitting(market.size, currency), market[:_SHOWN_SLOTS]
    columns = {
        f"Demand ({scale.power_unit})": scale.powers(shown.total_demand),
        f"Wind ({scale.power_unit})": scale.powers(shown.total_demand - shown.net_demand),
    }
    prices = {"Up": shown.up_price, "Down": shown.down_price, "Spot": shown.spot_price}
    for name, values in prices.items():
        if not np.isnan(values).all():
            columns[f"{name} ({scale.price_unit})"] = list(map(scale.price, values))
    return _page(f"Inputs for {extent(market)}", warnings, _by_slot(market, columns))


def result_page(run: Run, warnings: Sequence[str]) -> str:
    scale, shown, checked = scale_of(run), slice(_SHOWN_SLOTS), run.score
    lines = headlines(run)
    totals = {
        "": [line.label for line in lines],
        run.currency: [amount(line.money) for line in lines],
    }
    columns = {
        f"WP ({scale.price_unit})": list(map(scale.price, run.prices.wp[shown])),
        f"LS ({scale.price_unit})": list(map(scale.price, run.prices.ls[shown])),
        f"Balancing ({scale.power_unit})": scale.powers(checked.expected_balancing[shown]),
        f"Cost ({run.currency})": list(map(amount, checked.social_cost[shown])),
        f"Profit ({run.currency})": list(map(amount, checked.profit[shown])),
    }
    tables = _table(totals) + _by_slot(run.market, columns)
    return _page(f"Prices for {extent(run.market)}", warnings, tables)


def _page(title: str, warnings: Sequence[str], tables: str) -> str:
    told = "".join(
        f'<p style="white-space: pre-wrap">Warning: {escape(text)}</p>' for text in warnings
    )
    return f"<div><p><strong>{escape(title)}</strong></p>{told}{tables}</div>"


def _by_slot(market: Market, columns: Mapping[str, Sequence[str]]) -> str:
    table = _table({"Start": market.slots.labels[:_SHOWN_SLOTS], **columns})
    hidden = len(market.slots) - _SHOWN_SLOTS
    return f"{table}<p>and {counted(hidden, 'more slot')}</p>" if hidden > 0 else table


def _table(columns: Mapping[str, Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    return f"<table><thead>{row('th', list(columns))}</thead><tbody>{body}</tbody></table>"
