"""What a file leaves open, gathered so that one refusal names every key that it needs."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from eaprice.config.sources import FileSource
from eaprice.errors import InputError, listing

COMMAND_LINE = "--set "  # what stands before the keys of a file that an option names
_BLANK = "CHOOSE"


@dataclass(frozen=True)
class _Question:
    problem: str
    answer: object  # None where only the user can tell
    choices: Sequence[str]


class Questions:
    """A reader asks, and goes on with a guess, so that it can find the next question too."""

    def __init__(self, source: FileSource, key: str) -> None:
        self._source, self._key = source, key
        self._asked: dict[str, _Question] = {}

    def option(self, name: str) -> str:
        """A source key as the user would set it, such as `inputs.demand.unit`."""
        if not self._source.takes(name):
            return f"this in the file itself (`{name}` cannot be set beside a `provider`)"
        if self._key.startswith(COMMAND_LINE):
            return f"`{self._key.removeprefix(COMMAND_LINE)}.{name}` (with --set)"
        return f"`{self._key}.{name}`" if self._key else f"`{name}`"

    def ask(
        self, name: str, problem: str, answer: object = None, choices: Sequence[str] = ()
    ) -> None:
        self._asked.setdefault(name, _Question(problem, answer, choices))

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Refuse the file if anything was asked. An error after a guess may be the guess's."""
        try:
            yield
        except InputError:
            if not self._asked:
                raise
        if self._asked:
            raise InputError(self._message())

    def _message(self) -> str:
        by_problem: dict[str, list[str]] = {}
        for name, question in self._asked.items():
            by_problem.setdefault(question.problem, []).append(self.option(name))
        lines = [f"{problem} Set {' and '.join(keys)}." for problem, keys in by_problem.items()]
        blanks = any(question.answer is None for question in self._asked.values())
        fill = f", with your choice in place of {_BLANK}" * blanks
        if self._key.startswith(COMMAND_LINE):
            lines.append(f"Add this to the command{fill}:")
            lines += [
                f"  {COMMAND_LINE}'{self._key.removeprefix(COMMAND_LINE)}.{name}={text}'{remark}"
                for name, text, remark in self._answers()
            ]
        elif self._key and all(map(self._source.takes, self._asked)):
            lines += [f"Paste this into the config{fill}:", *self._snippet()]
        return "\n".join(lines)

    def _answers(self) -> Iterator[tuple[str, str, str]]:
        for name, question in self._asked.items():
            text = _BLANK if question.answer is None else _yaml(question.answer)
            choices = question.choices if question.answer is None else ()
            # The choices for `where` are mappings, which quotation marks would turn into text.
            shown = ", ".join(choices[:30]) if name == "where" else listing(choices, 30)
            yield name, text, f"  # one of {shown}" if choices else ""

    def _snippet(self) -> list[str]:
        steps = [step for step in self._key.split(".") if not step.isdigit()]
        kept = self._source.model_dump(exclude_defaults=True)
        entries = [f"{name}: {_yaml(kept[name])}" for name in kept if name not in self._asked]
        entries += [f"{name}: {text}{remark}" for name, text, remark in self._answers()]
        if self._key[-1].isdigit():  # one of a list of files
            entries = [f"- {entries[0]}", *(f"  {entry}" for entry in entries[1:])]
        sections = [f"{'  ' * depth}{step}:" for depth, step in enumerate(steps)]
        return sections + ["  " * len(steps) + entry for entry in entries]


def _yaml(value: object) -> str:
    plain = isinstance(value, str) and value.replace("/", "").replace("_", "").isalnum()
    return str(value) if plain else json.dumps(value, ensure_ascii=False)
