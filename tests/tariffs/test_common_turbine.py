"""A plant's shares on both packages, and what the other package would have cost."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from held_against import bill_and_compare
from metered_town import Holding, Member, Plant, Town, draw_series
from tariff_by_hand import other_package_total

MARKETS = {
    "flat markup": {"b": "spot", "markup": {"buy": 12, "sell": 4}},
    "spot price with the rebate": {"b": "spot", "a": 400},
    "generator": {"b": 50, "a": 400, "price_floor": {"wp": 60, "ls": 115}},
}
FEES = [
    {"name": "Grid", "per": "kWh", "amount": 0.04, "netting": "none"},
    {"name": "Power", "per": "kW", "amount": 3, "netting": "none"},
    {"name": "Insurance", "per": "month", "amount": 30, "package": "LS"},
]


def town_with_a_mill(market, outage_was_known):
    """On 15 June the farm sells shares to a joiner, and on the 17th the leaver's have lapsed."""
    members = [
        Member("farm", "LS", usual_kw=30, solar_kw=20),
        Member("shop", "WP", usual_kw=45),
        Member("house", "WP", usual_kw=5),
        Member("joiner", "WP", usual_kw=10, first=date(2026, 6, 15)),
        Member("leaver", "LS", usual_kw=15, last=date(2026, 6, 16)),
    ]
    holdings = [
        Holding("farm", 50, last=date(2026, 6, 14)),
        Holding("farm", 20, first=date(2026, 6, 15)),
        Holding("joiner", 30, first=date(2026, 6, 15)),
        Holding("shop", 35),
        Holding("leaver", 12),
    ]
    outage = (datetime(2026, 6, 15, 18, tzinfo=UTC), datetime(2026, 6, 16, 7, tzinfo=UTC))
    plant = Plant(holdings, 200, std_kw=30, outage=outage, outage_was_known=outage_was_known)
    invoices = {"vat": 0.25, "sales_vat": 0, "fees": FEES}
    town = Town(date(2026, 6, 14), date(2026, 6, 17), members, invoices, market=market, plant=plant)
    return draw_series(town)


@pytest.mark.parametrize("outage_was_known", [True, False], ids=["known outage", "sudden outage"])
@pytest.mark.parametrize("market", MARKETS)
def test_shares_of_a_plant_on_both_packages(cli, market, outage_was_known):
    town = town_with_a_mill(MARKETS[market], outage_was_known)
    books = bill_and_compare(cli, town)

    assert bool(books.amounts("farm", "Rebate")) == (market != "flat markup")
    assert bool(books.amounts("farm", "Wind risk")) == (market == "generator")
    produced = sum(float(row["produced_kwh"]) for row in books.documents.values())
    assert produced == pytest.approx(sum(town.plant.measured.values()), abs=0.003)
    others = {name: Decimal(row["other_package_total"]) for name, row in books.documents.items()}
    assert others == {member.id: other_package_total(town, member) for member in town.members}
