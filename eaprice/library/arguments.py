"""Configs, settings and days as Python has them, turned into what the command line would give."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from eaprice.common.days import Span
from eaprice.config.in_memory import MAPPING, Frame, InMemory
from eaprice.config.varying import as_one_line, combinations
from eaprice.errors import InputError, quote
from eaprice.io.notes import Notes
from eaprice.jobs.project import Project
from eaprice.jobs.replaying.variants import projects_for
from eaprice.jobs.slots import period_within_the_files
from eaprice.library.frames import as_parquet, is_frame
from eaprice.members.members import Members


class Configured:
    """A config with its settings, and the frames that were found in them."""

    def __init__(self, config: object, settings: object, name: str = MAPPING) -> None:
        """`name` stands for the path of a config that is a mapping."""
        self._frames: dict[str, Frame] = {}
        if isinstance(config, Mapping):
            self._path, typed = Path(name), self._typed(config, "")
        elif isinstance(config, str | os.PathLike):
            self._path, typed = Path(config), None
        else:
            raise InputError(f"`config` is {kind_of(config)}. Give a path or a mapping.")
        self._in_memory = InMemory(typed, self._frames)
        self._settings = self._as_texts(settings)

    def project(self, notes: Notes, members: Members | None = None) -> Project:
        return Project(self._path, self._settings, notes, (), self._in_memory, members)

    def combinations(self, vary: object) -> list[dict[str, str]]:
        example = '{"market.a": [0.2, 0.35]}'
        if not isinstance(vary, Mapping):
            raise InputError(f"`vary` is {kind_of(vary)}. Give a mapping such as {example}.")
        if not vary:
            raise InputError(f"`vary` is empty. Leave it out, or write {example}.")
        options = []
        for key, values in vary.items():
            is_a_list = isinstance(values, list | tuple | range) or np.ndim(values) == 1
            if not is_a_list or not (typed := self._typed(list(values), str(key))):
                raise InputError(f"`vary` has no list of values for `{key}`. Write {example}.")
            options.append(f"{key}={as_one_line(typed)}")
        return combinations(options)

    def projects(self, varied: list[dict[str, str]]) -> list[Project]:
        return projects_for(self._path, self._settings, varied, self._in_memory)

    def _as_texts(self, settings: object) -> list[str]:
        if isinstance(settings, Mapping):
            # A key goes before those within it, which it would otherwise wipe out.
            keys = sorted(settings, key=lambda key: str(key).count("."))
            return [f"{key}={as_one_line(self._typed(settings[key], str(key)))}" for key in keys]
        if settings is None or isinstance(settings, str):
            return [settings] if settings else []
        texts = list(settings) if isinstance(settings, Iterable) else [settings]
        if not all(isinstance(text, str) for text in texts):
            raise InputError('`settings` takes a mapping such as {"market.a": 0.3}. Give one.')
        return list(map(str, texts))

    def _typed(self, value: Any, key: str) -> Any:
        """As YAML gives it: mappings, lists, None and text. A frame leaves only its name."""
        if is_frame(value):
            frame = Frame.under(key, as_parquet(value, key))
            self._frames[frame] = frame
            return str(frame)
        if isinstance(value, Mapping):
            names = {name: _as_text(name, key) for name in value}
            within = f"{key}." if key else ""
            return {text: self._typed(value[name], within + text) for name, text in names.items()}
        if isinstance(value, list | tuple | range) or np.ndim(value) == 1:
            return [self._typed(item, f"{key}.{position}") for position, item in enumerate(value)]
        return None if value is None else _as_text(value, key)


def _as_text(value: object, key: str) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, date | np.datetime64):
        return day_text(value, key)
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, str | int | float | Decimal | np.number | tzinfo):
        return str(value)
    raise InputError(
        f"`{key}` is {kind_of(value)}. Give a number, a text, a day, a list, a mapping or a frame."
    )


def kind_of(value: object) -> str:
    return "None" if value is None else f"of type {type(value).__name__}"


def day_text(day: object, argument: str) -> str:
    """A moment stands for a day only at midnight, on its own clock."""
    try:
        moment = datetime.fromisoformat(str(day))
    except ValueError:
        return str(day)  # such as "tomorrow"
    if moment.time() != time():
        raise InputError(
            f"`{argument}`: {quote(str(day))} has a time of day. Give the day alone, or its "
            "midnight."
        )
    return moment.date().isoformat()


def day_in(project: Project, day: object, argument: str) -> date:
    text = day_text(day, argument)
    try:
        return project.day(text)
    except InputError as error:
        raise InputError(f"`{argument}`: {error}") from None


def period_in(project: Project, first: object, last: object) -> Span:
    start, end = day_in(project, first, "first"), day_in(project, last, "last")
    if end < start:
        raise InputError(f"`last` ({end}) is before `first` ({start}). Swap them.")
    return period_within_the_files(project, str(start), str(end))
