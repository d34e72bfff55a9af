"""A small cooperative's life, with its events drawn in any order. `make soak` runs it long."""

import os
import shutil
import sys
from collections import Counter
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import pytest
from by_hand import Invoice
from conftest import page_text, read_rows
from facts import CALENDAR, FIRST_DAY, IDS, MARKETS, PLANT, Facts, on, stamps
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
)
from office import LATEST_LEDGER, LEDGER, Office, killed_at, live
from tariffs import TARIFFS

from eaprice.common import days as clock
from eaprice.common.days import days_from
from eaprice.store.runs.store import load_run

BLANK, ERROR_CODE = float("nan"), 99999
EVERY_DAY = len(CALENDAR)
members = st.sampled_from(IDS)
members_or_plant = st.sampled_from([*IDS, PLANT])
days_ago = st.integers(1, 6)
around_today = st.integers(-5, 2)
lengths = st.just(EVERY_DAY) | st.integers(1, 4)
kills = st.none() | st.integers(0, 20)
remedies = st.sampled_from(["mend", "--accept", "--except"])


def ledger_rows():
    latest = LATEST_LEDGER if LATEST_LEDGER.exists() else LEDGER
    return [row for path in sorted(latest.glob("batch-*/documents.csv")) for row in read_rows(path)]


def issued_files():
    latest = LATEST_LEDGER if LATEST_LEDGER.exists() else LEDGER
    return {path.relative_to(latest): path.read_bytes() for path in latest.glob("batch-*/*")}


def option_values(arguments, option):
    pairs = pairwise(arguments)
    return {name for key, value in pairs if key == option for name in value.split(",")}


class Life(RuleBasedStateMachine):
    def __init__(self, cli, once, folder, monkeypatch, tally):
        super().__init__()
        self.cli, self.once, self.tally = cli, once, tally
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        os.chdir(folder)
        life = self

        class Evening(datetime):
            @classmethod
            def now(cls, zone):
                return datetime.combine(life.facts.today, time(18), zone)

        monkeypatch.setattr(clock, "datetime", Evening)
        self.runs = {}  # by day, as they were announced
        self.invoices = {}  # by number: those that stand
        self.documents = self.documents_read = self.documents_backed_up = 0
        self.issued = {}
        self.kills = {}  # for one event: the step at which a command of this name is killed
        self.mark_may_lag = False

    @initialize(
        market=st.sampled_from(list(MARKETS)),
        has_everything=st.booleans(),
        invoiced_days=st.sampled_from([2, 1, 0]),
    )
    def begin(self, market, has_everything, invoiced_days):
        self.facts = Facts(market, has_everything)
        self.office = Office(self.facts, self.run)
        name = f"three nights {market}, {has_everything}"
        self.once(name, lambda: self.nights_pass([True] * 3, kill=None))
        # A copy brings the files of those nights, but not what they did to this object.
        self.facts.today = FIRST_DAY + timedelta(2)
        self.note_runs([])
        if invoiced_days:
            self.issue(1, invoiced_days, "mend", kill=None)

    def teardown(self):
        """However a life has gone, all of it can be invoiced, and then nothing more is due."""
        if hasattr(self, "facts") and not sys.exc_info()[0]:
            self.issue(1, EVERY_DAY, "mend", kill=None)
            assert self.run(["invoice", *self.period(1, EVERY_DAY), "--format=csv"]).rows == []
            self.read_the_ledger()

    # Commands, and what each must have done.

    def run(self, arguments):
        """Gives None if the command was killed."""
        self.facts.write()
        if (step := self.kills.get(arguments[0])) is None:
            result = self.cli(*arguments)
        else:
            result = killed_at(step, lambda: self.cli(*arguments))
        self.tally[f"{arguments[0]}: {f'exit {result.code}' if result else 'killed'}"] += 1
        if arguments[0] == "solve":
            self.note_runs(arguments)
        elif arguments[0] in ("invoice", "cancel"):
            self.note_documents(arguments, result)
        return result

    def note_runs(self, arguments):
        invoiced = {day for invoice in self.invoices.values() for day in invoice.rates}
        for folder in Path("results").glob("????-??-??"):
            day, run = date.fromisoformat(folder.name), load_run(folder)
            if day in self.runs and (day in invoiced or "--missing" in arguments):
                assert run.fingerprint(day) == self.runs[day].fingerprint(day)
            self.runs[day] = run

    def note_documents(self, arguments, result):
        new = ledger_rows()[self.documents :]
        self.documents += len(new)
        self.tally.update(row["kind"] for row in new)
        is_draft = arguments[0] == "invoice" and "--issue" not in arguments
        if is_draft or (result and result.code):
            assert new == []
        elif result:
            assert [row["number"] for row in result.rows] == [row["number"] for row in new]
            self.mark_may_lag = False
        else:
            self.mark_may_lag = True

        if arguments[0] == "cancel":
            for row in new:
                assert Decimal(row["total"]) == -self.invoices.pop(int(row["corrects"])).total
                assert row["other_package_total"] == ""
        elif is_draft and not result.code:
            self.expect(arguments, result.rows)
        elif new or (result and not result.code):
            self.invoices |= self.expect(arguments, new)

    def expect(self, arguments, rows):
        """The documents must be just those that are due. Gives the invoices as they then stand."""
        facts = self.facts
        days = days_from(*(date.fromisoformat(text.partition("=")[2]) for text in arguments[2:4]))
        wanted = option_values(arguments, "--only") or set(facts.names)
        wanted -= option_values(arguments, "--except")
        due = {}  # by member and the number of the invoice that is corrected
        for member in wanted:
            own = {n: each for n, each in self.invoices.items() if each.member == member}
            covered = {day for invoice in own.values() for day in invoice.rates}
            unbilled = [day for day in days if facts.is_member(member, day) and day not in covered]
            if unbilled:
                rates = {day: facts.rates(member, day) for day in unbilled}
                invoice = Invoice(member, facts.names[member], rates)
                due[member, ""] = invoice.on_days(days, facts, self.runs)
            for number, invoice in own.items():
                revised = invoice.on_days(days, facts, self.runs)
                if revised.net_by_rate != invoice.net_by_rate:
                    due[member, str(number)] = revised

        assert sorted((row["prosumer"], row["corrects"]) for row in rows) == sorted(due)
        stands = {}
        for row in rows:
            invoice = due[row["prosumer"], row["corrects"]]
            before = self.invoices[int(row["corrects"])].total if row["corrects"] else 0
            assert Decimal(row["total"]) == invoice.total - before, row
            if row["corrects"]:
                assert row["other_package_total"] == ""
            else:
                otherwise = invoice.total_on_the_other_package(facts, self.runs)
                assert Decimal(row["other_package_total"]) == otherwise, row
            if row["number"]:
                assert f"(EUR) {Decimal(row['total']):,}" in page_text(int(row["number"]))
                if self.is_in_doubt(invoice, self.invoices.get(int(row["corrects"] or 0))):
                    assert invoice.member in option_values(arguments, "--accept")
                if not row["corrects"] and self.rests_on_a_doubt_of_the_plant(invoice):
                    assert {PLANT, "all"} & option_values(arguments, "--accept")
                stands[int(row["corrects"] or row["number"])] = invoice
        return stands

    def is_in_doubt(self, invoice, before):
        """Only for the plainest of doubts, on which any rule must agree."""
        facts, member = self.facts, invoice.member
        if before:
            pairs = ((invoice.packages[day], before.packages[day]) for day in invoice.rates)
            planned = all(member in self.runs[day].market.community.ids for day in invoice.rates)
            return planned and any({new, old} == {"WP", "LS"} for new, old in pairs)
        for day in invoice.rates:
            other_spot = abs(self.runs[day].market.spot_price - facts.spot(day)).max() > 1
            has_one_code = list(facts.consumed(member, day)).count(ERROR_CODE) == 1
            if has_one_code or (other_spot and facts.market["b"] == "spot"):
                return True
        return False

    def rests_on_a_doubt_of_the_plant(self, invoice):
        facts = self.facts
        return any(
            list(facts.produced(PLANT, day)).count(ERROR_CODE) == 1
            for day, package in invoice.packages.items()
            if package == "WP" and facts.held(invoice.member, day)
        )

    def period(self, ago, length):
        last = max(self.facts.today - timedelta(ago), FIRST_DAY)
        first = max(last - timedelta(length - 1), FIRST_DAY)
        return ["config.yaml", f"--from={first}", f"--to={last}"]

    def day(self, offset):
        return max(self.facts.today + timedelta(offset), FIRST_DAY)

    def can_be_priced(self, day):
        """Somebody is a member, and no history that is needed is more than three days late."""
        facts = self.facts
        recent = days_from(day - timedelta(5), min(day - timedelta(2), facts.last_measured_day))
        if facts.market["b"] != "spot" and facts.without_regulation_prices.issuperset(recent):
            return False
        present = [member for member in IDS if facts.is_member(member, day)]
        return any(facts.is_member(member, each) for member in present for each in recent)

    def is_ahead_of_its_backup(self):
        return self.documents > self.documents_backed_up and not LATEST_LEDGER.exists()

    # What the operator does.

    @precondition(lambda self: self.facts.today < CALENDAR[-5])
    @rule(
        job_runs=st.lists(st.sampled_from([True, True, False]), min_size=1, max_size=3), kill=kills
    )
    def nights_pass(self, job_runs, kill):
        for runs in job_runs:
            tomorrow = self.facts.today + timedelta(1)
            if runs:
                self.kills["solve"], kill = kill, None
                result = self.run(["solve", "config.yaml", "--day=tomorrow", "--quiet"])
                if result and self.can_be_priced(tomorrow):
                    assert (result.code, tomorrow in self.runs) == (0, True), result.err
                elif result and result.code:
                    result.refuses()
            self.facts.today = tomorrow

    @rule(ago=days_ago, a=st.sampled_from([150, 90]), kill=kills)
    def price_a_day_again(self, ago, a, kill):
        if self.can_be_priced(day := self.day(-ago)):
            self.facts.market["a"], self.kills["solve"] = a, kill
            self.office.insist(["solve", "config.yaml", f"--day={day}", "--replace", "--quiet"])

    @rule(ago=days_ago, length=lengths, remedy=remedies, pages=st.booleans())
    def draft(self, ago, length, remedy, pages):
        options = ["--format=csv", "--out=drafts"] if pages else ["--format=csv"]
        self.office.insist(["invoice", *self.period(ago, length), *options], remedy)

    @rule(ago=days_ago, length=lengths, remedy=remedies, kill=kills)
    def issue(self, ago, length, remedy, kill):
        self.kills["invoice"] = kill
        self.office.insist(
            ["invoice", *self.period(ago, length), "--format=csv", "--issue"], remedy
        )

    @rule(ago=days_ago, length=lengths, member=members, remedy=remedies)
    def issue_for_one(self, ago, length, member, remedy):
        if member in self.facts.names:
            options = ["--format=csv", "--issue", "--only", member]
            self.office.insist(["invoice", *self.period(ago, length), *options], remedy)

    @precondition(lambda self: self.invoices)
    @rule(picks=st.sets(st.integers(0, 30), min_size=1, max_size=4), kill=kills)
    def cancel(self, picks, kill):
        standing, self.kills["cancel"] = sorted(self.invoices), kill
        numbers = {standing[pick % len(standing)] for pick in picks}
        options = ["--reason=It was wrong.", "--format=csv"]
        result = self.office.insist(["cancel", "config.yaml", *map(str, numbers), *options])
        assert result is None or self.invoices.keys() == set(standing) - numbers

    @precondition(lambda self: self.documents > self.documents_read)
    @rule()
    def read_the_ledger(self):
        self.documents_read = self.documents
        rows = self.office.insist(["ledger", "config.yaml", "--format=csv"]).rows
        assert [row["total"] for row in rows] == [row["total"] for row in ledger_rows()]
        for row in rows:
            if invoice := self.invoices.get(int(row["corrects"] or row["number"])):
                assert row["name"] == invoice.name

    @precondition(lambda self: self.documents and not LATEST_LEDGER.exists())
    @rule(pick=st.integers(0, 200))
    def an_issued_file_is_damaged_and_restored(self, pick):
        name = sorted(self.issued)[pick % len(self.issued)]
        (LEDGER / name).write_bytes(self.issued[name][:-3])
        self.run(["ledger", "config.yaml"]).refuses(name.name, "backup")
        (LEDGER / name).write_bytes(self.issued[name])

    @precondition(is_ahead_of_its_backup)
    @rule()
    def back_up(self):
        shutil.rmtree("backup", ignore_errors=True)
        shutil.copytree(LEDGER, "backup")
        self.documents_backed_up = self.documents

    # The manual says that the mark cannot catch a backup from just before a killed job.
    @precondition(lambda self: not self.mark_may_lag)
    @precondition(is_ahead_of_its_backup)
    @rule()
    def restore_an_old_backup(self):
        LEDGER.rename(LATEST_LEDGER)
        if self.documents_backed_up:
            shutil.copytree("backup", LEDGER)

    # What happens to the cooperative.

    @rule(days=st.integers(0, 4))
    def readings_come_late(self, days):
        self.facts.days_late = days

    @rule(
        file=st.sampled_from(["meters", "turbines"]),
        member=members_or_plant,
        ago=days_ago,
        value=st.sampled_from([BLANK, 0, 9.5, ERROR_CODE]),
        all_day=st.booleans(),
    )
    def a_reading_is_wrong(self, file, member, ago, value, all_day):
        day = self.day(-ago)
        hours = range(len(stamps(day))) if all_day else [12]
        file = "turbines" if member == PLANT else file
        self.facts.misread[file, member, day] |= dict.fromkeys(hours, value)

    @precondition(lambda self: self.facts.misread)
    @rule(pick=st.integers(0, 9))
    def a_reading_is_mended(self, pick):
        misread = list(self.facts.misread)
        del self.facts.misread[misread[pick % len(misread)]]

    @rule(member=members, offset=around_today)
    def someone_joins_or_returns(self, member, offset):
        self.facts.names.setdefault(member, member.title())
        self.facts.member_days[member] |= {day for day in CALENDAR if day >= self.day(offset)}

    @rule(member=members, offset=around_today)
    def someone_leaves(self, member, offset):
        self.facts.member_days[member] -= {day for day in CALENDAR if day >= self.day(offset)}

    @rule(member=members, name=st.sampled_from(["Next Tenant", "New Owner"]))
    def a_name_changes(self, member, name):
        if member in self.facts.names:
            self.facts.names[member] = name

    @rule(member=members, offset=around_today, package=st.sampled_from(["WP", "LS"]))
    def a_package_changes(self, member, offset, package):
        self.facts.packages[member][self.day(offset)] = package

    @rule(member=members, offset=around_today, kw=st.sampled_from([0, 30, 90]))
    def a_turbine_changes(self, member, offset, kw):
        self.facts.turbines[member][self.day(offset)] = kw

    @rule(member=members_or_plant, offset=around_today, is_entered=st.booleans())
    def a_turbine_stops(self, member, offset, is_entered):
        day = self.day(offset)
        if self.facts.capacity(member, day):
            self.facts.stopped.add((member, day))
            if is_entered:
                self.facts.outages.add((member, day))

    @rule(
        per=st.sampled_from(["kWh", "month"]),
        package=st.sampled_from([None, "LS"]),
        offset=around_today,
        amount=st.sampled_from([0, 0.04, 7]),
    )
    def a_fee_changes(self, per, package, offset, amount):
        self.facts.fees.setdefault((per, package), {})[self.day(offset)] = amount

    @rule(name=st.sampled_from(list(TARIFFS)), offset=around_today, pick=st.integers(0, 3))
    def a_tariff_begins_changes_or_ends(self, name, offset, pick):
        forms = [*TARIFFS[name], None]
        self.facts.tariffs[name][self.day(offset)] = forms[pick % len(forms)]

    @rule(member=members, offset=around_today)
    def someone_changes_group(self, member, offset):
        groups, day = self.facts.groups[member], self.day(offset)
        groups[day] = "south" if on(groups, day) == "north" else "north"

    @rule(offset=around_today, held=st.dictionaries(members, st.integers(1, 5), min_size=1))
    def shares_change_hands(self, offset, held):
        """The first that are sold bring the plant."""
        if held := {member: held[member] for member in self.facts.names if member in held}:
            self.facts.shares[self.day(offset)] = held

    @rule(offset=around_today, rate=st.sampled_from([0, 0.1, 0.255]))
    def vat_changes(self, offset, rate):
        self.facts.vat[self.day(offset)] = rate

    @rule(member=st.none() | members, rate=st.sampled_from([0, 0.14]))
    def vat_on_sales_changes(self, member, rate):
        if member:
            self.facts.own_sales_vat[member] = rate
        else:
            self.facts.sales_vat = rate

    @rule(member=members, offset=around_today, amount=st.sampled_from([40, -12.5]))
    def an_adjustment_is_made(self, member, offset, amount):
        if member in self.facts.names:
            self.facts.adjustments.append((member, self.day(offset), amount))

    @rule(ago=days_ago, change=st.sampled_from([0, 300]))
    def a_spot_price_is_revised(self, ago, change):
        self.facts.spot_changes[self.day(-ago)] = change

    @rule(ago=days_ago)
    def regulation_prices_go_missing_or_come(self, ago):
        self.facts.without_regulation_prices ^= {self.day(-ago)}

    # What holds after every event.

    @invariant()
    def check(self):
        self.tally["events"] += 1
        self.kills.clear()
        rows = ledger_rows()
        assert [int(row["number"]) for row in rows] == list(range(1, self.documents + 1))

        earlier, self.issued = self.issued, issued_files()
        assert earlier.items() <= self.issued.items(), "an issued file has changed"

        issued, owed = Counter(), Counter()
        for row in rows:
            issued[row["prosumer"]] += Decimal(row["total"])
        for invoice in self.invoices.values():
            owed[invoice.member] += invoice.total
        assert issued == owed


@pytest.mark.parametrize("stream", range(2))
def test_a_cooperatives_life(cli, once, tmp_path, monkeypatch, request, stream):
    def begin(tally):
        return Life(cli, once, tmp_path / "life", monkeypatch, tally)

    assert live(begin, request.config, stream)["invoice"] > 0


def test_a_peak_reaches_from_one_document_into_another(cli, once, tmp_path, monkeypatch):
    """Few drawn lives have all of these steps in this order."""
    life = Life(cli, once, tmp_path / "life", monkeypatch, Counter())
    life.begin("with the rebate", has_everything=True, invoiced_days=0)
    life.nights_pass([True] * 7, kill=None)  # to 5 April
    life.someone_leaves("farm", offset=-1)
    life.facts.misread["meters", "farm", CALENDAR[4]] = {3: 70, 12: BLANK}  # never priced
    for ago, length in [(5, 5), (3, 2), (1, 2)]:  # March, 1 and 2 April, 3 and 4 April
        life.issue_for_one(ago, length, "farm", "--accept")
    march, early_april, last_day = life.invoices

    def corrected():
        before = life.documents
        life.issue_for_one(1, EVERY_DAY, "farm", "--accept")
        return [int(row["corrects"]) for row in ledger_rows()[before:]]

    life.a_reading_is_wrong("meters", "farm", ago=6, value=75, all_day=False)
    assert corrected() == [march, last_day]
    life.someone_leaves("farm", offset=-2)
    assert corrected() == [early_april, last_day]
    life.check()
    life.teardown()
