"""An announced price is a promise, and every command agrees on the run that holds it."""

import json
import re
import shutil
from pathlib import Path

import pytest
from conftest import amounts, read_rows, snapshot, warnings_in

import eaprice
from eaprice.jobs import night as nightly
from eaprice.store.runs.tables import PRICE_COLUMNS

pytestmark = pytest.mark.usefixtures("no_night_is_late")

DAYS = ["config.yaml", "--from=2026-03-02", "--to=2026-03-03", "--format=csv"]
FIRST, SECOND = (["solve", "config.yaml", f"--day=2026-03-0{day}", "--quiet"] for day in (2, 3))
DEARER = "--set=market.a=80"


@pytest.fixture
def priced(copy_case):
    """2 March is announced at 106, and 3 March was missed. A dearer markup gives 112."""
    cli = copy_case("night/farm-and-shop")
    assert warnings_in(cli(*FIRST)) == []
    return cli


def announced(cli, *options):
    return float(cli("announce", "--format=csv", *options).rows[0]["wp_price"])


def test_missing_prices_only_the_days_that_have_no_run(priced):
    priced("invoice", *DAYS).refuses("--missing")
    before = snapshot("results/2026-03-02")
    result = priced("solve", *DAYS, DEARER, "--missing")
    assert ({row["time"][:10] for row in result.rows}, result.err) == ({"2026-03-03"}, "")
    assert snapshot("results/2026-03-02") == before
    assert (announced(priced, "--day=2026-03-02"), announced(priced)) == (106, 112)
    assert priced("solve", *DAYS, "--missing").out == ",".join(result.rows[0]) + "\n"
    assert tuple(result.rows[0]) == PRICE_COLUMNS
    shown = priced("solve", "config.yaml", "--missing").out
    assert shown == "Already priced, and left as it is: 2026-03-02 to 2026-03-03.\n"
    assert sorted(path.name for path in Path("results").glob("2*")) == ["2026-03-02", "2026-03-03"]


def test_missing_works_for_one_day_and_sees_a_longer_run(priced):
    assert priced("solve", "config.yaml").code == 0
    result = priced(*SECOND, DEARER, "--missing")
    assert (result.code, result.out, result.err) == (0, "", "")
    assert not Path("results/2026-03-03").exists()
    priced(*SECOND, "--missing", "--out=x").refuses("--from and --to")


def test_missing_reports_a_damaged_run_and_goes_on(priced):
    Path("results/2026-03-02/run.json").write_text("{")
    priced("solve", *DAYS, "--missing").refuses("is damaged", "The other days are written")
    assert Path("results/2026-03-02/run.json").read_text() == "{"


def test_missing_keeps_a_run_that_another_job_has_just_stored(priced, monkeypatch):
    honest = nightly.price

    def interfering(*arguments):
        monkeypatch.setattr(nightly, "price", honest)
        eaprice.solve(eaprice.load("config.yaml", day="2026-03-03")).save()
        return honest(*arguments)

    monkeypatch.setattr(nightly, "price", interfering)
    assert warnings_in(priced(*SECOND, DEARER, "--missing")) == []
    assert announced(priced) == 106


def test_replacing_the_prices_of_a_day_that_has_begun_warns_under_quiet(priced):
    assert warnings_in(priced(*FIRST, "--set=invoices.vat=0")) == []  # the prices are the same
    assert warnings_in(priced(*FIRST, DEARER, "--out=results/what-if")) == []
    (warning,) = warnings_in(priced(*FIRST, DEARER))
    assert warning.startswith("2026-03-02 has begun")
    assert "moves to results/2026-03-02.replaced" in warning
    assert "--missing" in warning
    result = eaprice.solve(eaprice.load("config.yaml", day="2026-03-02"))
    result.save()
    assert result.warnings[-1].startswith("2026-03-02 has begun")


def test_a_run_that_takes_over_from_a_longer_one_warns_too(priced):
    assert warnings_in(priced("solve", "config.yaml")) == []
    (warning,) = warnings_in(priced(*SECOND, DEARER, "--replace"))
    assert "The earlier run stays in results/2026-03-02" in warning
    # The longer run does not take 3 March back, so only its first day is at stake.
    (warning,) = warnings_in(priced("solve", "config.yaml", "--set=market.a=60"))
    assert set(re.findall(r"2026-\d\d-\d\d", warning)) == {"2026-03-02"}


def test_days_that_lose_their_longer_run_are_named(priced):
    assert warnings_in(priced("solve", "config.yaml")) == []
    (warning,) = warnings_in(priced(*FIRST))
    assert warning.startswith("2026-03-03 has begun, and loses its prices")


def test_pricing_over_a_damaged_run_is_said(priced):
    Path("results/2026-03-02/run.json").write_text("{")
    assert "If it covered 2026-03-03 too" in priced(*SECOND, "--missing").err
    (warning,) = warnings_in(priced(*FIRST, DEARER))
    assert warning.startswith("2026-03-02 has begun, and its damaged run moves to")


def test_damage_to_another_run_stops_nothing(priced):
    assert priced(*FIRST, "--out=results/what-if").code == 0
    Path("results/what-if/run.json").write_text("{")
    (warning,) = warnings_in(priced(*SECOND, "--missing"))
    assert "what-if: this run is damaged" in warning
    shutil.rmtree("results/what-if")
    Path("results/2026-03-03/demand.npy").write_text("")
    assert announced(priced, "--day=2026-03-02") == 106
    assert priced("settle", "--config=config.yaml", "--day=2026-03-02").code == 0


def test_a_trial_that_counts_is_named(priced):
    assert priced(*SECOND, DEARER, "--out=results/trial").code == 0
    remark = "results/trial counts for 2026-03-03"
    assert remark in priced(*SECOND, "--missing").err
    assert remark in priced("invoice", *DAYS).err
    assert remark in priced("announce").out


def test_invoices_have_no_say_in_a_folder_of_trials(priced):
    assert priced(*SECOND).code == priced("invoice", *DAYS, "--issue").code == 0
    ramp = "--set=market.ramp={up: 1, down: 1}"
    assert warnings_in(priced("solve", *DAYS, DEARER, ramp, "--out=trials")) == []
    assert announced(priced, "--run=trials") == 112
    assert priced("settle", "--config=config.yaml", "--run=trials").code == 0


def test_two_communities_with_one_ledger_are_told_to_part(priced):
    assert priced(*SECOND).code == priced("invoice", *DAYS, "--issue").code == 0
    shutil.copytree(Path(), "south", ignore=shutil.ignore_patterns("results", "invoices"))
    south = ["south/config.yaml", *DAYS[1:], "--set=invoices.folder=../invoices"]
    priced("solve", *south, DEARER).refuses("its own `invoices.folder`")
    priced("invoice", *south, "--set=output=../results").refuses("its own `invoices.folder`")


def test_tomorrows_prices_may_still_be_replaced_in_silence(cli):
    assert cli("init", "--kind=cooperative").code == 0
    for markup in (150, 900):
        assert warnings_in(cli("solve", "config.yaml", f"--set=market.a={markup}")) == []
    assert len(list(Path().glob("results/*.replaced/1"))) == 1


def test_only_a_name_as_solve_writes_it_is_a_days_own(priced):
    for name in ("20260302", "2026-W10-1"):
        assert priced(*FIRST, DEARER, f"--out=results/{name}").code == 0
    assert announced(priced) == 106
    assert priced(*SECOND).code == 0
    assert priced("announce", "--format=csv").rows[0]["time"].startswith("2026-03-03")
    assert amounts(priced("invoice", *DAYS))["shop"] == 504.00


def choices_of_run(cli):
    """What the ramp, `announce`, `settle` and `invoice` each take for 2 March."""
    ramp = ["--set=market.ramp={up: 1, down: 1}", "--set=market.balancing_limit={buy: 1, sell: 1}"]
    assert cli(*SECOND, *ramp).code == 0
    previous = json.loads(Path("results/2026-03-03/run.json").read_text())["ramp_start"]
    shutil.rmtree("results/2026-03-03")
    assert cli("settle", "--config=config.yaml", "--day=2026-03-02").code == 0
    (settlement,) = Path().glob("results/*/settlement")
    settled = float(read_rows(settlement / "invoices.csv")[1]["amount"])
    shutil.rmtree(settlement)
    assert previous["previous_run"] == settlement.parent.name
    price = announced(cli, "--day=2026-03-02")
    assert price == float(read_rows(settlement.parent / "prices.csv")[0]["wp_price"])
    return settlement.parent.name, settled


def test_all_commands_take_the_same_run(priced):
    day = ["config.yaml", "--from=2026-03-02", "--to=2026-03-02", "--format=csv"]
    assert priced(*FIRST, DEARER, "--out=results/what-if").code == 0
    assert choices_of_run(priced) == ("2026-03-02", amounts(priced("invoice", *day))["shop"])
    shutil.move("results/2026-03-02", "kept")
    priced("invoice", *day, "--issue").refuses("was announced with other prices")
    assert choices_of_run(priced) == ("what-if", 264.00)
    assert amounts(priced("invoice", *day, "--issue"))["shop"] == 264.00
    shutil.move("kept", "results/2026-03-02")
    assert choices_of_run(priced) == ("what-if", 264.00)  # the invoiced one
    assert priced("invoice", *day).rows == []


def test_no_command_chooses_between_two_what_ifs(priced):
    shutil.move("results/2026-03-02", "results/one")
    assert priced(*FIRST, DEARER, "--out=results/two").code == 0
    for command in (["announce"], ["settle", "--config=config.yaml"], ["invoice", *DAYS]):
        priced(*command).refuses('"two", "one" cover 2026-03-02')
    assert "starts from 0" in priced(*SECOND, "--set=market.ramp={up: 1, down: 1}").err
    assert "counts as missing" in priced(*FIRST, "--missing").err
    assert announced(priced, "--day=2026-03-02") == 106


def test_another_communitys_run_never_counts(priced):
    shutil.copytree(Path(), "south", ignore=shutil.ignore_patterns("results"))
    south = ["south/config.yaml", "--set=output=../results"]
    assert "another community" in priced("solve", *south, *DAYS[1:], DEARER).err
    theirs = snapshot("results/2026-03-02")
    for command in (
        ["invoice", *DAYS, "--issue"],
        ["settle", "--config=config.yaml"],
        ["settle", "--config=config.yaml", "--run=results/2026-03-02"],
        ["announce", "--config=config.yaml"],
        ["solve", *DAYS, "--missing"],
    ):
        priced(*command).refuses("another community")
    assert snapshot("results/2026-03-02") == theirs
    assert amounts(priced("invoice", *south, *DAYS[1:]))["shop"] == 528.00


def test_a_second_config_for_invoices_is_the_same_community(priced):
    assert priced(*SECOND).code == 0
    text = Path("config.yaml").read_text().replace(" demand: plan_demand.csv,", "")
    Path("books.yaml").write_text(text)
    assert amounts(priced("invoice", "books.yaml", *DAYS[1:]))["shop"] == 504.00
