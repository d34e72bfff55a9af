"""A life in which the files part from what really happened, as its operator is careless.

After every event, the ledgers equal the truth or `status` names whoever they do not.
"""

import json
import os
import re
import shutil
import sys
from collections import Counter
from copy import deepcopy
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path

import pytest
import slips
from by_hand import Invoice
from conftest import evening_of, offered_option, read_rows
from facts import CALENDAR, FIRST_DAY, LONG_AGO, MARKETS, Facts, on
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from office import live
from tariffs import TARIFFS

from eaprice.common.days import days_from
from eaprice.store.runs.store import load_run

members = st.sampled_from(["mill", "farm", "shop"])
_ROUNDS = 10
_NO_ALARM = (
    "no invoice of|The files"
    "|.* slots cannot meet every limit"  # a windy hour's surplus sells below a generator's price
    "|.* takes no account of the turbine"  # the mill's is not behind its meter
)


def issued_documents():
    """In the order of their issue. Each gets its total."""
    for batch in sorted(Path().glob("invoices-*/batch-*")):
        entries = json.loads((batch / "documents.json").read_text())
        for entry, row in zip(entries, read_rows(batch / "documents.csv"), strict=True):
            yield entry | {"total": Decimal(row["total"])}


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def shown(reference):
    return f"{reference['prefix']}{reference['number']}"


def days_of(document):
    stretches = (map(date.fromisoformat, stretch.split("/")) for stretch in document["days"])
    return [day for first, last in stretches for day in days_from(first, last)]


def careless(life):
    return not life.is_careful and len(life.slips) < 3


def without(*kinds):
    return lambda life: not any(slip.kind in kinds for slip in life.slips)


sound_readings = without("padded", "rescaled", "swapped")


class CarelessLife(RuleBasedStateMachine):
    def __init__(self, cli, folder, tally):
        super().__init__()
        self.cli, self.tally = cli, tally
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        os.chdir(folder)
        self.slips, self.written = [], {}
        self.runs = {}  # by day, as they were announced
        self.unseen = set()  # the days from which an entry was added late, or wrongly at first
        self.exported, self.last_exported = [], "0"
        self.state_at_status, self.last_alarms = None, {}

    @initialize(
        market=st.sampled_from(list(MARKETS)),
        has_everything=st.booleans(),
        luck=st.integers(0, 3),
    )
    def begin(self, market, has_everything, luck):
        self.truth, self.is_careful = Facts(market, has_everything), luck == 3
        self.truth.ledger = {"folder": "invoices-01", "first_number": 1, "slot_tables": False}
        self.truth.fees["kWh", None] = {LONG_AGO: 0.04}
        self.nights_pass(4)

    def teardown(self):
        if hasattr(self, "truth") and not sys.exc_info()[0]:
            self.follow_the_advice_of_status()
            self.export()

    # Commands, and an operator who does what they say.

    def write_files(self):
        files = deepcopy(self.truth)
        for slip in self.slips:
            slip.spoil(files)
        files.written = self.written
        files.write()
        self.written = files.written

    def run(self, *arguments):
        self.write_files()
        with evening_of(self.truth.today):
            result = self.cli(*arguments)
        self.tally[f"{arguments[0]}: exit {result.code}"] += 1
        if result.code:
            result.refuses(code=5 if arguments[0] == "status" else 2)
        return result

    def mend(self, message):
        """Whatever the message says how to. Gives whether there was any such thing."""
        named = [slip for slip in self.slips if re.search(slip.advice, message)]
        for slip in named:
            if slip.undo:
                slip.undo(message)
            self.slips.remove(slip)
            self.tally[f"mended: {slip.kind}"] += 1
        return bool(named)

    def insist(self, *arguments):
        accepted = []
        for _ in range(_ROUNDS):
            result = self.run(*arguments, *accepted)
            if self.is_careful:
                assert not re.findall(f"^(?:warning|error): (?!{_NO_ALARM}).*", result.err, re.M)
            if result.code == 0:
                return result
            if self.mend(result.err):
                continue
            if "\n  --accept " in result.err:
                # The files are right, and the doubt is what an earlier slip has left behind.
                accepted += offered_option(result, "--accept")
                self.tally["accepted"] += 1
            else:
                assert self.mend("\n".join(self.alarms().values())), f"no way out:\n{result.err}"
        raise AssertionError(f"one refusal follows another:\n{result.err}")

    def alarms(self):
        """`status` takes most of a life's time, so it is asked only when something has changed."""
        self.write_files()
        state = self.truth.today, contents()
        if state != self.state_at_status:
            result = self.run("status", "config.yaml", "--quiet", "--format=json")
            self.last_alarms = {row["check"]: row["detail"] for row in json.loads(result.out)}
            self.state_at_status = state
        return self.last_alarms

    # What the ledgers should hold.

    def standing_invoices(self):
        """Each with the sum of its documents."""
        invoices, numbers = {}, Counter()
        for document in issued_documents():
            numbers[shown(document["reference"])] += 1
            if document["kind"] == "invoice":
                invoices[shown(document["reference"])] = document
            else:
                invoices[shown(document["amends"])]["total"] += document["total"]
                if document["kind"] == "cancellation":
                    assert invoices.pop(shown(document["amends"]))["total"] == 0
        assert set(numbers.values()) <= {1}, "a number is used twice"
        return invoices

    def billed_days(self):
        invoices = self.standing_invoices().values()
        return Counter((each["prosumer"], day) for each in invoices for day in days_of(each))

    def awaits_no_replacement(self):
        """One may have another party or VAT rate with only a warning, as the manual says."""
        billed = self.billed_days()
        return all(billed[d["prosumer"], day] for d in issued_documents() for day in days_of(d))

    def wronged_members(self):
        truth, wronged, billed = self.truth, set(), self.billed_days()
        assert set(billed.values()) <= {1}, "a day is billed twice"
        for issued in self.standing_invoices().values():
            member, days = issued["prosumer"], days_of(issued)
            rates = {day: truth.rates(member, day) for day in days}
            owed = Invoice(member, truth.name(member, days[-1]), rates)
            owed = owed.on_days(days, truth, self.runs)
            if (issued["total"], issued["recipient"]["name"]) != (owed.total, owed.name):
                wronged.add(member)
        for day in days_from(FIRST_DAY, truth.today.replace(day=1) - timedelta(1)):
            wronged |= {m for m in truth.names if truth.is_member(m, day) and not billed[m, day]}
        return wronged

    @invariant()
    def check(self):
        self.tally["events"] += 1
        wronged, alarms = self.wronged_members(), self.alarms()
        self.tally["events with wrong or open books"] += bool(wronged)
        for member in wronged:
            assert f'"{member}"' in " ".join(alarms.values()), (member, self.slips, alarms)
        if self.is_careful:
            assert list(alarms) == ["invoices"] * bool(wronged), alarms

    # What an operator does.

    def period(self, ago, length):
        last = max(self.truth.today - timedelta(ago), FIRST_DAY)
        return [f"--from={max(last - timedelta(length - 1), FIRST_DAY)}", f"--to={last}"]

    @precondition(lambda self: self.truth.today < CALENDAR[-8])
    @rule(nights=st.integers(1, 4))
    def nights_pass(self, nights):
        for _ in range(nights):
            if self.runs:
                self.truth.today += timedelta(1)
            tomorrow = self.truth.today + timedelta(1)
            self.insist("solve", "config.yaml", "--day=tomorrow", "--quiet")
            self.insist("announce", "--config=config.yaml", "--day=tomorrow", "--format=csv")
            self.runs[tomorrow] = load_run(Path("results", str(tomorrow)))

    @rule(ago=st.integers(1, 4), length=st.sampled_from([60, 2, 5]))
    def issue(self, ago, length):
        self.insist("invoice", "config.yaml", *self.period(ago, length), "--issue", "--format=csv")

    @rule(member=members)
    def issue_for_all_but_one(self, member):
        options = [*self.period(1, 60), f"--except={member}", "--issue", "--format=csv"]
        self.insist("invoice", "config.yaml", *options)

    @rule()
    def follow_the_advice_of_status(self):
        for _ in range(_ROUNDS):
            text = "\n".join(self.alarms().values())
            if self.mend(text):
                continue
            if "`eaprice invoice config.yaml --open`" not in text:
                break
            self.insist("invoice", "config.yaml", "--open", "--issue", "--format=csv")
        assert self.wronged_members() == set(), text

    @precondition(without("name", "VAT rate"))  # see `awaits_no_replacement`
    @precondition(lambda self: self.standing_invoices())
    @rule(pick=st.integers(0, 30))
    def cancel(self, pick):
        references = list(self.standing_invoices())
        reference = references[pick % len(references)]
        self.insist("cancel", "config.yaml", reference, "--reason=It was wrong.", "--format=csv")

    @rule()
    def export(self):
        after = f"--after={self.last_exported}"
        rows = self.insist("ledger", "config.yaml", after, "--format=csv").rows
        self.exported += [row["reference"] for row in rows]
        self.last_exported = rows[-1]["number"] if rows else self.last_exported
        assert self.exported == [shown(each["reference"]) for each in issued_documents()]

    @precondition(without("numbers", "trial"))
    @precondition(lambda self: list(Path(self.truth.ledger["folder"]).glob("batch-*")))
    @rule(slip=st.booleans())
    def a_new_ledger_is_begun(self, slip):
        self.export()
        ledger, year = self.truth.ledger, int(self.truth.ledger["folder"][-2:])
        ledger |= {"folder": f"invoices-{year + 1:02}", "first_number": int(self.last_exported) + 1}
        self.last_exported = "0"
        self.slip_if(slip, slips.numbers_not_continued)

    # What happens to the cooperative, and may be entered carelessly.

    def slip_if(self, slip, make, *arguments):
        if slip and careless(self):
            self.slips.append(make(*arguments))
            self.tally[f"slip: {self.slips[-1].kind}"] += 1

    def enter(self, entries, values, ago=-2):
        """Dates another value after all that are there. Gives its day, unless there is no room."""
        day = self.truth.today - timedelta(ago)
        if day <= max(entries, default=date.min):
            return None
        entries[day] = next(value for value in values if value != on(entries, day))
        if ago >= 0:
            self.unseen.add(day)
        return day

    def edit_in_place(self, slip, kind, entries_in, day):
        """Not an entry that the nights did not see, as the manual says."""
        before = max((each for each in entries_in(self.truth) if each < day), default=LONG_AGO)
        if slip and before not in self.unseen:
            self.slip_if(True, slips.edited_in_place, kind, entries_in, day, before)
        if slip:
            self.unseen.add(day)

    @rule(member=members, slip=st.sampled_from(["in place", "id", "year", None]))
    def a_package_changes(self, member, slip):
        if day := self.enter(self.truth.packages[member], ["WP", "LS"]):
            self.edit_in_place(slip == "in place", "package", lambda f: f.packages[member], day)
            if slip:
                self.unseen.add(day)
            self.slip_if(slip == "id", slips.mistyped_id, member, day)
            self.slip_if(slip == "year", slips.choice_in_another_year, member, day)

    @rule(member=members, ago=st.integers(0, 3))
    def a_choice_is_entered_late(self, member, ago):
        since = self.truth.today - timedelta(ago)
        was_invoiced = (days_of(each) for each in issued_documents())
        if all(days[-1] < since for days in was_invoiced):
            self.enter(self.truth.packages[member], ["WP", "LS"], ago)

    @rule(
        per=st.sampled_from(["kWh", "month"]), ago=st.sampled_from([-2, -2, 3]), slip=st.booleans()
    )
    def a_fee_changes(self, per, ago, slip):
        if day := self.enter(self.truth.fees.setdefault((per, None), {}), [0.06, 0.04], ago):
            self.edit_in_place(slip and ago < 0, "fee", lambda f: f.fees[per, None], day)

    @rule(name=st.sampled_from(list(TARIFFS)), ago=st.sampled_from([-2, -2, 3]), slip=st.booleans())
    def a_tariff_changes(self, name, ago, slip):
        """In its hours, its netting, its VAT or its rule for peaks."""
        if day := self.enter(self.truth.tariffs[name], TARIFFS[name], ago):
            self.edit_in_place(slip and ago < 0, f'fee "{name}"', lambda f: f.tariffs[name], day)

    @precondition(lambda self: self.truth.shares)
    @rule(ago=st.sampled_from([-2, -2, 3]), slip=st.booleans())
    def shares_change_hands(self, ago, slip):
        holdings = [{"mill": 1, "farm": 1, "shop": 5}, {"farm": 5, "shop": 2}]  # 7 in all
        if day := self.enter(self.truth.shares, holdings, ago):
            self.edit_in_place(slip and ago < 0, "number of shares", lambda f: f.shares, day)

    @precondition(lambda self: self.truth.shares)
    @rule(member=members, ago=st.sampled_from([-2, -2, 3]), slip=st.booleans())
    def someone_changes_group(self, member, ago, slip):
        if day := self.enter(self.truth.groups[member], ["north", "south"], ago):
            self.edit_in_place(slip and ago < 0, "group", lambda f: f.groups[member], day)

    @rule(slip=st.booleans())
    def vat_changes(self, slip):
        if day := self.enter(self.truth.vat, [0.27, 0.25]):
            slip = slip and self.awaits_no_replacement()
            self.edit_in_place(slip, "VAT rate", lambda f: f.vat, day)

    @precondition(lambda self: careless(self) and self.awaits_no_replacement())
    @rule(member=members)
    def a_newcomers_name_is_typed_over_the_old_one(self, member):
        names = self.truth.renamed.setdefault(member, {CALENDAR[0]: member.title()})
        if day := self.enter(names, ["New Owner", "Next Tenant"]):
            self.edit_in_place(True, "name", lambda f: f.renamed[member], day)

    @rule(member=members, ago=st.integers(0, 3), slip=st.booleans())
    def an_adjustment_is_made(self, member, ago, slip):
        adjustments, day = self.truth.adjustments, self.truth.today - timedelta(ago)
        if day >= FIRST_DAY:
            adjustments.append((member, day, 40 + len(adjustments)))
            self.slip_if(slip, slips.adjustment_in_another_year, len(adjustments) - 1, member)

    @precondition(sound_readings)
    @rule(member=members, ago=st.integers(1, 30))
    def a_reading_is_corrected_late(self, member, ago):
        day = max(self.truth.today - timedelta(ago), FIRST_DAY)
        self.truth.misread["meters", member, day][12] = self.truth.consumed(member, day)[12] + 2

    # Plain carelessness.

    def last_days(self, count):
        return days_from(self.truth.today - timedelta(count), self.truth.today - timedelta(1))

    @precondition(lambda self: careless(self) and sound_readings(self))
    @rule(hour=st.integers(0, 22))
    def an_export_is_padded(self, hour):
        self.slip_if(True, slips.padded, self.truth, *self.last_days(1), hour)

    @precondition(lambda self: careless(self) and sound_readings(self))
    @rule(days=st.integers(1, 2), factor=st.sampled_from([0.001, 1000, 0.25, 4]))
    def an_export_is_rescaled(self, days, factor):
        self.slip_if(True, slips.rescaled, self.truth, self.last_days(days), factor)

    @precondition(lambda self: careless(self) and sound_readings(self))
    @rule(days=st.integers(1, 2), other=st.sampled_from(["farm", "shop"]))
    def two_columns_are_swapped(self, days, other):
        self.slip_if(True, slips.swapped, self.truth, self.last_days(days), "mill", other)

    @precondition(careless)
    @rule(ago=st.integers(-1, 2))
    def a_what_if_is_tried_on_the_live_folder(self, ago):
        day = self.truth.today - timedelta(ago)
        self.run("solve", "config.yaml", f"--day={day}", "--set=market.a=900", "--quiet")
        self.tally["slip: what-if"] += 1

    @precondition(lambda self: careless(self) and without("trial")(self))
    @rule(only=st.sampled_from(["all", "shop"]), is_deleted=st.booleans())
    def a_trial_is_issued(self, only, is_deleted):
        options = ["--set=invoices.folder=scratch", f"--only={only}", "--accept=all", "--issue"]
        self.run("invoice", "config.yaml", *self.period(1, 60), *options, "--format=csv")
        self.slip_if(list(Path().glob("scratch/batch-*")), slips.trial_ledger)
        if is_deleted:
            shutil.rmtree("scratch", ignore_errors=True)

    @precondition(lambda self: careless(self) and without("zone")(self))
    @rule()
    def the_zone_is_changed(self):
        self.slip_if(True, slips.another_zone)


@pytest.mark.parametrize("stream", range(2))
def test_a_careless_operators_life(cli, tmp_path, request, stream):
    begin = partial(CarelessLife, cli, tmp_path / "life")
    tally = live(begin, request.config, stream, share=0.5)  # each event costs a `status`
    assert tally["invoice: exit 0"] > 0


@pytest.mark.parametrize("is_invoiced", [False, True])
def test_shares_a_group_and_the_rules_of_fees_are_edited_in_place(cli, tmp_path, is_invoiced):
    """The few lives of a short run may draw none of these."""
    life = CarelessLife(cli, tmp_path / "life", Counter())
    life.begin("with the rebate", has_everything=True, luck=0)
    edits = {
        "number of shares": life.shares_change_hands,
        "group": partial(life.someone_changes_group, "farm"),
        **{f'fee "{name}"': partial(life.a_tariff_changes, name) for name in TARIFFS},
    }
    if is_invoiced:
        life.nights_pass(3)  # to the end of March, for the peaks
        life.issue(ago=1, length=60)
    for kind, edit in edits.items():
        edit(ago=-2, slip=True)
        life.check()
        life.issue(ago=1, length=60)
        assert life.tally[f"mended: {kind}"] == 1, kind
        if not is_invoiced:
            life.nights_pass(1)
    life.check()
    life.teardown()
