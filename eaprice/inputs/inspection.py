"""Opening a config's files for `check`, whether or not a night would need them."""

from collections.abc import Collection
from datetime import date, timedelta

import numpy as np

from eaprice.config.source_keys import ListedSource, PerProsumerSource, SeriesSource, has_provider
from eaprice.errors import InputError
from eaprice.inputs.member_files import MemberFiles
from eaprice.inputs.orders import read_together, sources_under
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import QUANTITIES
from eaprice.inputs.sources import Sources, Span
from eaprice.inputs.templates import existing_files

_DAILY_FILES = 7  # of a file per day, this many of the latest are read, and as many earlier ones
_LOOK_BACK = timedelta(days=90)


def inspect(project: Project, day: date, without: Collection[str] = ()) -> list[str]:
    """Read the sources that are not fetched, and say what is wrong with the files that exist.

    How each was read goes into the project's notes. `without` are keys such as inputs.spot.
    """
    errors: list[InputError] = []
    opened = []  # a file's unit can be doubted only while it is open, and a later one may do that
    for key, listed in read_together(project.config).items():
        if key in without or has_provider(listed[0]):
            continue
        days = sorted(
            {each for source in listed for each in _days_with_files(project, source, day)}
        )
        if not days:
            continue
        span = (days[0] - _LOOK_BACK, days[-1])
        sources = _sources(project, key, span)
        opened.append(sources)
        for each_day in days:
            errors += _errors_on(project, sources, key, listed, each_day)
    if not errors:
        try:
            project.site.units.refuse_doubted()
        except InputError as error:
            errors.append(error)
    return list(dict.fromkeys(map(str, errors)))


def _days_with_files(project: Project, source: SeriesSource, day: date) -> list[date]:
    first, last = source.days if isinstance(source, ListedSource) else (date.min, date.max)
    files = existing_files(project.folder, source.file)
    if "{date}" not in source.file:
        return [min(max(day, first), last)] if files else []
    days = sorted({file.day for file in files if file.day and first <= file.day <= last})
    past = [each for each in days if each <= day] or days[:1]
    return sorted({*past[:: len(past) // _DAILY_FILES + 1], *past[-_DAILY_FILES:]})


def _sources(project: Project, key: str, span: Span) -> Sources:
    prefix = key.partition(".")[0] + "."
    return Sources(project.site, project.folder, prefix, lambda _: span, history=True)


def _errors_on(
    project: Project, sources: Sources, key: str, listed: list[SeriesSource], day: date
) -> list[InputError]:
    _, _, role = key.partition(".")
    per_member = [source for source in listed if isinstance(source, PerProsumerSource)]
    if not per_member:
        try:
            all_of_its_key = sources_under(project.config, key)
            sources.open(sources.request(role, listed[0], all_of_its_key), day)
        except InputError as error:
            return [error]
        return []
    quantity, members = QUANTITIES[role], project.members
    who = members.turbine_owners if quantity.needs_turbine else np.arange(len(members.ids))
    files = MemberFiles(sources, quantity, per_member, day, who, members.on(day).wind_capacity[who])
    return [file.error for file in files.found().unread if file.error]
