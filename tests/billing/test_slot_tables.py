"""The tables of slots, and invoices that go out without them."""

import resource
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from conftest import (
    AUTUMN,
    ISSUE,
    cli_in_subprocess,
    csv_text,
    edit_rows,
    page_text,
    read_rows,
    replace_in,
    slot_starts,
    snapshot,
    write_cells,
)

from eaprice.jobs.invoicing import issuing
from eaprice.report import slot_tables

WITHOUT_TABLES = "--set=invoices.slot_tables=false"
DAYS = ["config.yaml", "--from=2026-10-24", "--to=2026-10-26"]


def write_an_odd_cooperative(cli):
    """Quarter-hours around a clock change, a joiner, estimated readings, and no spot price."""
    times = [moment.isoformat() for moment in slot_starts(AUTUMN - timedelta(1), 15, days=3)]

    def write(name, header, row):
        rows = [[time, *row(i)] for i, time in enumerate(times)]
        Path(name).write_text(csv_text(["time", *header], rows))

    ids = ["farm", "shop", "joiner"]
    write("prices.csv", ["up", "down"], lambda i: [60 + i % 7, 40 - i % 5])
    write("plan.csv", [f"{name} [kWh]" for name in ids], lambda i: [3 + i % 3, 9, 1 + i % 2])
    write("wind.csv", ["farm [kWh]"], lambda i: [2 + i % 5])
    write("turbines.csv", ["farm [kWh]"], lambda i: [1 + i % 7])
    readings = [
        [time, name, 2 + (37 * i + 11 * k) % 101 / 16, "measured" if (i + k) % 50 else "estimated"]
        for i, time in enumerate(times)
        for k, name in enumerate(ids)
    ]
    Path("meters.csv").write_text(csv_text(["time", "prosumer", "value [kWh]", "status"], readings))
    Path("members.csv").write_text(
        "id,wind_capacity [kW],from\nfarm,50,\njoiner,0,2026-10-25\nshop,0,\n"
    )
    Path("choices.csv").write_text(
        "prosumer,package,from\nfarm,LS,2026-01-01\nshop,WP,2026-01-01\njoiner,WP,2026-01-01\n"
        "shop,LS,2026-10-26\n"
    )
    Path("config.yaml").write_text(
        "timezone: Europe/Helsinki\nmarket: {a: 40, b: 45}\nprosumers: members.csv\n"
        "inputs: {prices: prices.csv, demand: plan.csv, wind: wind.csv}\noutput: results\n"
        "measured: {prices: prices.csv, demand: meters.csv, wind: turbines.csv, "
        "selection: choices.csv}\n"
    )
    cli("solve", *DAYS)


def issue_and_correct(cli):
    cli("invoice", *DAYS, "--issue")
    write_cells("meters.csv", "value [kWh]", 7.5, "2026-10-25T12", "2026-10-25T13")
    cli("invoice", "config.yaml", "--from=2026-10-25", "--to=2026-10-25", "--issue")
    return sorted(Path("invoices").glob("*/0*.csv"))


def plain_table(settled_days, name, members):
    """Cell by cell, with Python's own digits."""
    rows = []
    for settled in settled_days:
        who = np.array([members.roster.find(name)])
        columns = slot_tables._columns_of(settled, who)
        for slot, time in enumerate(settled.priced.market.slots.stamps):
            row = [time]
            for header, values in columns.items():
                value = np.broadcast_to(values, columns["energy"].shape)[slot].item()
                if header in slot_tables._WORDS:
                    row.append(slot_tables._WORDS[header][value])
                else:
                    row.append("" if np.isnan(value) else f"{value:z.10g}")
            rows.append(row)
    return csv_text(["time", *columns], rows).encode()


@pytest.fixture
def given(monkeypatch):
    """The members, the period and the way to settle a day that each batch's files were given."""
    honest, calls = issuing.invoice_files, []

    def noting(members, period, settle, *rest):
        calls.append((members, period, settle))
        return honest(members, period, settle, *rest)

    monkeypatch.setattr(issuing, "invoice_files", noting)
    return calls


@pytest.mark.parametrize(("in_a_group", "at_a_time"), [(10_000, 10_000), (600, 1)])
def test_tables_have_the_plain_bytes_however_they_are_grouped(
    cli, once, monkeypatch, given, in_a_group, at_a_time
):
    monkeypatch.setattr(slot_tables, "_SLOTS_IN_A_GROUP", in_a_group)
    monkeypatch.setattr(slot_tables, "_SLOTS_AT_A_TIME", at_a_time)
    once("odd cooperative", lambda: write_an_odd_cooperative(cli))
    tables = issue_and_correct(cli)
    assert [len(read_rows(path)) for path in tables] == [292, 196, 292, 100, 100, 100]
    batches = sorted(Path("invoices").iterdir())
    for folder, (members, period, settle) in zip(batches, given, strict=True):
        for row in read_rows(folder / "documents.csv"):
            days = [settle(day) for day in period.days if str(day) >= row["first_day"]]
            table = folder / f"{int(row['number']):06}.csv"
            assert table.read_bytes() == plain_table(days, row["prosumer"], members)
    assert tables[0].read_text().splitlines()[0] == (
        "time,package,consumed_kwh,produced_kwh,planned_kwh,deviation_kwh,price,deviation_price,"
        "energy,rebate,deviation,wind_risk,amount,billed_kwh,taken_kwh,spot_price,line,reading"
    )


def test_a_day_that_was_not_worked_out_again_has_no_rows(farm_and_shop, monkeypatch):
    honest, second = issuing.invoice_files, date(2026, 3, 3)

    def without_the_first_day(members, period, *rest):
        del period.billed[second - timedelta(1)]
        return honest(members, period, *rest)

    monkeypatch.setattr(issuing, "invoice_files", without_the_first_day)
    farm_and_shop(*ISSUE)
    days = [row["time"][:10] for row in read_rows("invoices/batch-0001/000001.csv")]
    assert days == [str(second)] * 24


def test_whoever_was_no_member_after_all_gets_a_table_without_rows(farm_and_shop):
    farm_and_shop(*ISSUE)
    replace_in("members.csv", "shop,Shop,0,,", "shop,Shop,0,,2026-03-01")
    farm_and_shop(*ISSUE)
    header = Path("invoices/batch-0001/000002.csv").read_text().splitlines(keepends=True)[0]
    assert Path("invoices/batch-0002/000003.csv").read_text() == header


def test_without_tables_a_batch_is_sound_and_can_be_corrected(farm_and_shop):
    farm_and_shop(*ISSUE, WITHOUT_TABLES)
    write_cells("meters.csv", "shop [kWh]", 110, "2026-03-02T12", "2026-03-02T13")
    (correction,) = farm_and_shop(*ISSUE, WITHOUT_TABLES).rows
    assert (correction["kind"], correction["consumed_kwh"]) == ("correction", "10.000")
    assert {path.name for path in Path("invoices").glob("*/*.csv")} == {"documents.csv"}
    assert not any(".csv" in page_text(number) for number in (1, 2, 3))
    ledger = farm_and_shop("ledger", "config.yaml", "--format=csv")
    assert (len(ledger.rows), ledger.err) == (3, "")


def test_without_tables_no_day_is_settled_again_and_the_page_is_the_same(
    farm_and_shop, monkeypatch
):
    farm_and_shop(*ISSUE[:-1], "--out=with")
    honest = issuing.invoice_files
    monkeypatch.setattr(
        issuing,
        "invoice_files",
        lambda members, period, _settle, *rest: honest(members, period, None, *rest),
    )
    farm_and_shop(*ISSUE[:-1], "--out=without", WITHOUT_TABLES)
    assert set(snapshot("without")) == {"draft-1.html", "draft-2.html"}
    for name in ("draft-1", "draft-2"):
        sentence = f"The file {name}.csv lists every slot, with its prices per MWh. "
        page = Path(f"with/{name}.html").read_text()
        assert Path(f"without/{name}.html").read_text() == page.replace(sentence, "") != page


def test_a_table_that_does_not_fit_on_the_disk_issues_nothing(cli, once):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))  # enough for all other files

    once("odd cooperative", lambda: write_an_odd_cooperative(cli))
    result = cli_in_subprocess("invoice", *DAYS, "--issue", preexec_fn=limit)
    result.refuses("invoices: cannot be written", "Free some space", code=1)
    assert list(Path("invoices").iterdir()) == []


def test_pages_show_control_characters_as_escapes(farm_and_shop):
    Path("adjustments.csv").write_text("prosumer,day,amount,text\nfarm,2026-03-02,5,Gift\x1b[2J\n")
    edit_rows("members.csv", lambda row: row | {"name": row["name"] + "\x07s"})
    footer = r'--set=invoices.footer="One\e\n\ttwo"'
    farm_and_shop(
        *ISSUE, "--set=invoices.adjustments=adjustments.csv", footer, "--accept=farm,shop"
    )
    farm_and_shop("cancel", "config.yaml", 1, "--reason=Wrong\x1b[0m")
    assert r"Gift\x1b[2J" in page_text(1)
    assert r"Farm\x07s" in page_text(1)
    assert "One\\x1b\n\ttwo" in Path("invoices/batch-0001/000001.html").read_text()
    assert r"Wrong\x1b[0m" in page_text(3)
