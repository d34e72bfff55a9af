"""Seeded property tests of the number, time and unit parsers."""

import math
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from eaprice.common.units import split_power_unit, unit_in
from eaprice.model.slots import DAY
from eaprice.reading.series.times.stamp_arrays import Times, lengths_between, parse_times
from eaprice.reading.series.times.stamps import (
    Spelling,
    When,
    any_spelling,
    hyphens_are_ranges,
    length_between,
    parse_when,
)
from eaprice.reading.series.times.steps import row_lengths
from eaprice.reading.tables.numbers import OTHER_MARK, mark_evidence, parse_number, parse_numbers


@pytest.mark.parametrize(
    ("mark", "thousands"),
    [
        (".", ""),
        (".", ","),
        (".", "'"),
        (",", ""),
        (",", "."),
        (",", " "),
        (",", "\xa0"),
        (",", "\u202f"),
    ],
)
def test_any_number_survives_its_spelling(mark, thousands):
    rng = random.Random(1)
    values = [
        round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 8), rng.randint(0, 4)) for _ in range(500)
    ]
    cells = [f"{value:,}".translate({ord(","): thousands, ord("."): mark}) for value in values]
    assert parse_numbers(pa.array(cells), mark).tolist() == values
    assert all(mark_evidence([pa.array([c])]).proven in (mark, None) for c in cells)


def arrow_reads(text, mark):
    try:
        pa.array([text.replace(mark, ".")]).cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True


@pytest.mark.parametrize("mark", ".,")
def test_the_fast_and_the_careful_parser_agree_on_any_text(mark):
    rng = random.Random(2)
    characters, weights = "0123456789.,-+e _|naif", [4] * 10 + [3, 3] + [1] * 10
    drawn = {"".join(rng.choices(characters, weights, k=rng.randint(0, 6))) for _ in range(20_000)}
    texts = sorted(drawn)
    # A column that Arrow can convert whole takes another way than one with any odd cell.
    plain = [text for text in texts if OTHER_MARK[mark] not in text and arrow_reads(text, mark)]
    assert 1000 < len(plain) < len(texts)
    for cells in (texts, plain):
        for text, fast in zip(cells, parse_numbers(pa.array(cells), mark), strict=True):
            careful = parse_number(text, mark)
            assert fast == careful or not (math.isfinite(fast) or math.isfinite(careful)), text


@pytest.mark.parametrize(
    "text",
    [
        "",
        "null",
        "n/a",
        "-",
        "1,23.4",
        "12 5",
        "1_000",
        "0x10",
        "5%",
        "(5)",
        "2²",
        "0,123.5",
        "#DIV/0!",
    ],
)
def test_what_is_no_number(text):
    assert np.isnan(parse_numbers(pa.array([text]), ".")).all()


def test_typographic_digits_and_minus():
    assert parse_numbers(pa.array(["−1.5", "１２.５"]), ".").tolist() == [-1.5, 12.5]


@pytest.mark.parametrize(
    ("layout", "offset"),
    [
        ("%Y-%m-%dT%H:%M:%S", None),
        ("%Y-%m-%d %H:%M", None),
        ("%Y/%m/%d %H:%M", None),
        ("%Y-%m-%dT%H:%M:%S.000Z", 0),
        ("%Y%m%dT%H%M%SZ", 0),
        ("%Y%m%d%H%M", None),
        ("%Y-%m-%d %H:%M:%S+05:30", 19_800),
        ("%Y-%m-%dT%H:%M-0500", -18_000),
        ("%Y-%m-%d %H:%M:%S+02", 7200),
        ("%Y-%m-%d %H:%M UTC", 0),
        ("%d/%m/%Y %H:%M:%S (CEST)", 7200),
        ("%-d.%-m.%Y %-H:%M", None),
        ("%-d.%-m.%Y %-H.%M", None),
        ("%d.%m.%Y/%H:%M", None),
        ("%d.%m.%y %H:%M", None),
        ("%d-%m-%Y %H:%M", None),
        ("%d %B %Y %I:%M %p", None),
        ("%d-%b-%y %H:%M", None),
    ],
)
def test_any_moment_survives_its_spelling(layout, offset):
    rng = random.Random(3)
    for _ in range(200):
        seconds = rng.randrange(10**9 // 900, 2 * 10**9 // 900) * 900
        start = datetime.fromtimestamp(seconds, UTC)
        assert parse_when(start.strftime(layout), Spelling()) == (*divmod(seconds, DAY), offset, 0)
        end = start + timedelta(minutes=15)
        both = f"{start:{layout}}{rng.choice([' - ', ' -> ', '–'])}{end:{layout}}"
        assert parse_when(both, Spelling()) == (*divmod(seconds, DAY), offset, 900)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "12.5",
        "2026-02-30 00:00",
        "2026-01-01 25:00",
        "2026-01-01 10:61",
        "2026-01-0",
        "soon",
        "0001-01-01",
    ],
)
def test_what_is_no_time(text):
    assert any_spelling(text) is None


def test_no_text_crashes_the_time_parser():
    rng, read = random.Random(4), 0
    for _ in range(10_000):
        text = list(rng.choice(["2026-03-29T03:00:00+03:00", "29.3.2026 3:00 - 4:00", "03-04"]))
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text))] = rng.choice([*"0123456789-:./ TZ+", "", "٣"])
        if when := any_spelling("".join(text)):
            read += 1
            assert when.clock is None or 0 <= when.clock <= DAY
    assert read > 500


def test_a_hyphen_is_an_offset_unless_it_runs_with_the_clock():
    assert not hyphens_are_ranges([f"2026-01-15 {h:02}:00-05:00" for h in range(24)])
    assert hyphens_are_ranges([f"2026-01-15 {h:02}:00-{h + 1:02}:00" for h in range(24)])


@pytest.mark.parametrize(
    ("gaps", "lengths"),
    [
        ([60] * 3 + [15] * 8, [60] * 3 + [15] * 9),
        ([15] * 4 + [60] * 3, [15] * 4 + [60] * 4),
        ([15] * 4 + [60] + [15] * 4, [15] * 10),
        ([15] * 4 + [30] * 6 + [15] * 4, [15] * 15),
        ([60, 120, 60], [60] * 4),
        ([15] * 4 + [30], [15] * 6),
        ([], [60]),
    ],
)
def test_a_change_of_step_is_told_from_a_gap(gaps, lengths):
    assert (row_lengths(np.cumsum([0, *gaps]) * 60) // 60).tolist() == lengths


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Up [EUR/MWh]", 1),
        ("up_eur_kwh", 1000),
        ("Up (c/kWh)", 10),
        ("öre/kWh", 10),
        ("Price per kWh", 1000),
        ("£/MWh", 1),
    ],
)
def test_price_units(header, factor):
    assert unit_in(header).factor == factor


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("a [kW]", "a", "kW"),
        ("farm 2 (kWh)", "farm 2", "kWh"),
        ("b_mw", "b", "MW"),
        ("c [MWh/h]", "c", "MW"),
    ],
)
def test_power_units(header, name, unit):
    bare, found = split_power_unit(header)
    assert (bare, found.name) == (name, unit)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("active_power_watts", "W"),
        ("kilo_watt_hours", "kWh"),
        ("netkwh", "kWh"),
        ("Verbrauch in k Wh", "kWh"),
        ("Потребление, кВт·ч", "kWh"),
        ("Мощность, МВт", "MW"),
        ("Вторник", None),
        ("Wattle Farm", None),
    ],
)
def test_a_unit_in_other_words(header, unit):
    assert getattr(unit_in(header), "name", None) == unit


@pytest.mark.parametrize(
    "day", ["2026-03-28", "2024-02-29", "2026-02-29", "2026-13-01", "1999-12-31"]
)
@pytest.mark.parametrize("clock", ["T14:15:30", " 00:00:00", "T24:00:00", "T10:60:00", "T10:00:60"])
@pytest.mark.parametrize("zone", ["", "Z", "+02:00", "-03:30", "+15:00"])
def test_a_column_of_stamps_is_read_as_each_would_be_alone(day, clock, zone):
    text = day + clock + zone
    for spelling in (Spelling(), Spelling(hyphen_is_range=True)):
        by_column = parse_times([text, "28.3.2026 14:00"], spelling)
        assert by_column.when(0) == (parse_when(text, spelling) or (None, None, None, 0))


def test_lengths_of_many_pairs_are_those_of_each_pair():
    rng = random.Random(5)

    def drawn():
        clock = rng.choice([None, 0, 900, 3540, 3600, DAY - 900, DAY])
        return When(rng.choice([None, 7, 7, 8]), clock, rng.choice([None, 0, 3600]))

    starts, ends = ([drawn() for _ in range(3000)] for _ in range(2))
    lengths = lengths_between(Times.of(starts), Times.of(ends))
    assert lengths.tolist() == list(map(length_between, starts, ends))
