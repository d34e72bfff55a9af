"""ENTSO-E's XML, as someone has downloaded it by hand."""

from datetime import date, timedelta

import numpy as np
import pytest
from conftest import DAY, HELSINKI
from services import HOUR, QUARTER, acknowledgement, midnight, publication, time_series

START = midnight(DAY, HELSINKI)
PRICES = [10, 10, 10, -5.25, *range(20, 38), 99, 99]
BELGIUM = "10YBE----------2"
ORDINARY = publication(time_series(START, HOUR, PRICES))


def spot_from(site, content, **keys):
    site.source("spot", content, file="spot.xml", **keys)
    prices = site.load().spot_price.tolist()
    assert site.warnings == ""
    return prices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("curve", ["A01", "A03"])
def test_prices_that_repeat_are_filled_in_to_the_periods_end(site, curve, encoding):
    document = publication(time_series(START, HOUR, PRICES, curve=curve))
    assert spot_from(site, document.decode().encode(encoding)) == PRICES


def test_a_provider_may_be_named_for_a_file_that_is_never_fetched(site):
    assert spot_from(site, ORDINARY, provider="entsoe", area="NL") == PRICES


@pytest.mark.parametrize(
    "series",
    [
        [time_series(START, HOUR, PRICES[:10]), time_series(START + 11 * HOUR, HOUR, PRICES[11:])],
        [time_series(START, HOUR, [*PRICES[:10], None, *PRICES[11:]], curve="A01")],
    ],
)
def test_a_gap_is_not_filled(site, series):
    site.source("spot", publication(*series), file="spot.xml")
    site.assert_refused("no data from 2026-01-15T10:00:00+02:00 to 2026-01-15T11:00:00+02:00")


def test_only_the_first_day_ahead_auction_counts(site):
    intraday = time_series(START, HOUR, [7] * 24).replace("type>A01", "type>A07")
    others = [time_series(START, QUARTER, [5] * 96, sequence=2), intraday]
    assert (
        spot_from(site, publication(*others, time_series(START, HOUR, PRICES, sequence=1)))
        == PRICES
    )


@pytest.mark.parametrize(("day", "expected"), [(date(2025, 9, 15), 60), (DAY, 15)])
def test_of_hours_and_quarters_side_by_side_the_european_auction_counts(site, day, expected):
    start = midnight(day, HELSINKI)
    site.fill(day)
    both = publication(time_series(start, QUARTER, [15] * 96), time_series(start, HOUR, [60] * 24))
    assert spot_from(site, both) == [expected] * 24


def test_hours_may_be_followed_by_quarters(site):
    quarters = np.arange(48.0)
    later = time_series(START + timedelta(hours=12), QUARTER, quarters.tolist())
    mixed = publication(time_series(START, HOUR, PRICES[:12]), later)
    assert spot_from(site, mixed) == [*PRICES[:12], *quarters.reshape(12, 4).mean(axis=1)]


def test_one_of_several_areas_is_chosen_by_its_name(site):
    both = publication(
        time_series(START, HOUR, [1] * 24), time_series(START, HOUR, PRICES, code=BELGIUM)
    )
    site.source("spot", both, file="spot.xml")
    site.assert_refused("several areas", '"BE", "NL"')
    assert spot_from(site, both, area="BE") == PRICES


def test_another_currency_is_named(site):
    site.source("spot", ORDINARY.replace(b">EUR<", b">PLN<"), file="spot.xml")
    site.load()
    assert "the prices are in PLN" in site.warnings


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (acknowledgement("No matching data found"), "had no day-ahead prices"),
        (ORDINARY.replace(b">A44<", b">A85<"), 'type "A85"'),
        (ORDINARY[:-100], "not valid XML"),
        (ORDINARY.replace(b"<position>4<", b"<position>25<"), "point 25"),
        (ORDINARY.replace(b"<position>4<", b"<position>5<"), "point 5 is repeated"),
        (ORDINARY.replace(b"-5.25", b"NaN"), "point 4"),
        (ORDINARY.replace(b"PT60M", b"P1D"), "resolution"),
        (ORDINARY.replace(b"<end>2026", b"<end>9026"), "more than 200,000 prices"),
        (
            ORDINARY.replace(b"<Pub", b'<!DOCTYPE x [<!ENTITY p "99">]><Pub').replace(
                b"-5.25", b"&p;"
            ),
            "entities",
        ),
        (ORDINARY.replace(b"<Pub", b'<!DOCTYPE x SYSTEM "prices.csv"><Pub'), "entities"),
    ],
)
def test_anything_else_is_refused(site, content, phrase):
    site.source("spot", content, file="spot.xml")
    site.assert_refused("spot.xml", phrase)
