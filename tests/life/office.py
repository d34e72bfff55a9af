"""An operator who runs commands, is sometimes killed, and does just what a refusal says."""

import os
import re
import shlex
import shutil
from collections import Counter
from contextlib import suppress
from datetime import date
from itertools import count, product
from pathlib import Path
from unittest.mock import patch

from conftest import advised_command, offered_option
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from eaprice.common.days import days_from

LEDGER, LATEST_LEDGER = Path("invoices"), Path("latest-invoices")
_GAP = re.compile(r'^  ([a-z ]+?)(?: of (".*"))?: (\d{4}-.*)$', re.M)
_BEHIND_A_PEAK = re.compile(r"Its peak rests on (.*?) too")
_ROUNDS = 8


def live(begin, config, stream, share=1):
    """One of two streams of lives, until it has had its half of the events. Gives their tally."""
    tally, events = Counter(), int(share * config.getoption("events"))
    a_few_lives = settings(
        max_examples=min(events // 100, 20),
        stateful_step_count=60,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],  # shrinking a life takes far longer than reading it
    )
    for number in count(config.getoption("first_seed") + stream, 2):
        if tally["events"] >= events / 2:
            break
        run_state_machine_as_test(seed(number)(lambda: begin(tally)), settings=a_few_lives)
    print(", ".join(f"{name}: {times:,}" for name, times in sorted(tally.items())))
    return tally


class Killed(BaseException):
    pass


def killed_at(step, command):
    """Leaves the current folder as a kill would, just before that flush or rename.

    Gives what the command gives if it ends first, and else None.
    """
    here, steps = Path.cwd(), count()
    frozen = here.with_name("frozen")

    def fatal(call):
        def wrapper(*arguments, **options):
            if next(steps) == step:
                shutil.copytree(here, frozen)
                raise Killed
            return call(*arguments, **options)

        return wrapper

    calls = {name: fatal(getattr(os, name)) for name in ("fsync", "rename", "replace")}
    with patch.multiple(os, **calls), suppress(Killed):
        return command()
    shutil.rmtree(here)  # with all that the command tidied up on its way out
    frozen.rename(here)
    os.chdir(here)
    return None


def _days_in(text):
    stretches = (part.split(" to ") for part in text.split(", "))
    edges = ([date.fromisoformat(day) for day in stretch] for stretch in stretches)
    return [day for edge in edges for day in days_from(edge[0], edge[-1])]


class Office:
    def __init__(self, facts, run):
        """`run` takes a command's arguments."""
        self.facts, self.run = facts, run

    def insist(self, arguments, prefers="--accept"):
        """Runs a command until it succeeds. No refusal may come again once it has been heeded."""
        heeded = []
        for _ in range(_ROUNDS):
            result = self.run(arguments)
            if result is None or result.code == 0:
                return result
            refusal = result.err.partition("error: ")[2]
            result.refuses()
            assert result.err not in heeded, f"doing what this says does not help:\n{result.err}"
            heeded.append(result.err)
            arguments = [*arguments, *self._heed(result, refusal, prefers)]
        raise AssertionError("one refusal follows another:\n" + "\n".join(heeded))

    def _heed(self, result, refusal, prefers):
        """Mends the cause, or gives the options to add."""
        if "Restore the latest copy" in refusal:
            self.restore_the_latest_ledger()
        elif "If its prices were wrong, first run" in refusal:
            self.insist([*advised_command(result, "cancel"), "--format=csv"])
        elif "is stale" in refusal:
            self.facts.days_late = 0
            if "`measured.prices` is stale" in refusal:
                self.facts.without_regulation_prices.clear()
        elif prefers == "--except" and "\n  --except " in refusal:
            return offered_option(result, "--except")
        elif "Missing or unusable" in refusal:
            for what, who, days in _GAP.findall(refusal):
                self._fill(
                    what, shlex.split(who.replace(",", "")) or self.facts.names, _days_in(days)
                )
            for days in _BEHIND_A_PEAK.findall(refusal):
                for key in product(["meters", "turbines"], self.facts.names, _days_in(days)):
                    self.facts.misread.pop(key, None)
        elif prefers == "mend" and "but the day was priced with" in result.err:
            spot_warning = re.search(".*but the day was priced with.*", result.err)[0]
            for command in re.findall("`eaprice ((?:cancel|solve) [^`]*)`", spot_warning):
                self.insist([*shlex.split(command), "--format=csv"])
        elif "\n  --accept " in refusal:
            return offered_option(result, "--accept")
        else:
            raise AssertionError(f"this refusal gives no way out:\n{result.err}")
        return []

    def _fill(self, what, members, days):
        facts = self.facts
        if what == "run in results":
            self.insist(
                ["solve", "config.yaml", f"--from={days[0]}", f"--to={days[-1]}", "--missing"]
            )
        elif what == "choice of package":
            facts.without_a_choice -= set(members)
        elif what == "adjustment":
            facts.adjustments = [
                each for each in facts.adjustments if each[0] not in members or each[1] not in days
            ]
        else:
            file = {"readings": "meters", "wind readings": "turbines"}[what]
            if days[-1] > facts.last_measured_day:
                facts.days_late = 0
            for member in members:
                for day in days:
                    facts.misread.pop((file, member, day), None)
                    if file == "turbines" and not facts.capacity(member, day):
                        facts.outages.add((member, day))

    def restore_the_latest_ledger(self):
        shutil.rmtree(LEDGER, ignore_errors=True)
        LATEST_LEDGER.rename(LEDGER)
