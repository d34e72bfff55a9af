"""Who took which package, from `--ls` or `--selection`."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.common.names import clean
from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.io.notes import Notes
from eaprice.model.arrays import Mask
from eaprice.model.market import Community


def position_of(community: Community, prosumer: str) -> int:
    try:
        return community.ids.index(clean(prosumer))
    except ValueError:
        hint = suggestion(prosumer, community.ids)
        raise InputError(
            f"there is no prosumer {quote(prosumer)}.{hint} The ids are {listing(community.ids)}."
        ) from None


def read_selection(
    community: Community,
    days: Sequence[date],
    ls: Sequence[str],
    file: Path | None,
    notes: Notes,
    others: Sequence[str] = (),
) -> Mask | None:
    """True for WP. None if neither option is given. `others` may be members on other days."""
    if ls and file is not None:
        raise InputError("--ls and --selection both give a selection. Use one of them.")
    if not ls and file is None:
        return None
    absent = set(others).difference(community.ids)
    if file is not None:
        return _from_file(community, days, file, notes, absent)
    texts = [clean(text) for text in ls]
    for word in {"all", "none"}.intersection(texts):
        if word in community.ids:
            raise InputError(f"--ls {word}: that is also a prosumer's id. Use --selection instead.")
        if len(set(texts)) > 1:
            raise InputError(f"--ls {word} cannot stand beside another --ls. Keep one.")
        return np.full(len(community), word == "none")
    listed = ([text] if text in community.ids else text.split(",") for text in texts)
    return with_ls(community, {clean(name) for names in listed for name in names} - absent)


def with_ls(community: Community, ids: Iterable[str]) -> Mask:
    """The selection in which these take LS, and all others WP."""
    on_ls = {clean(name) for name in ids}
    for unknown in sorted(on_ls.difference(community.ids)):
        position_of(community, unknown)  # raises, with the nearest id
    return np.array([name not in on_ls for name in community.ids])


def contradiction(community: Community, takes_wp: Mask) -> str | None:
    """Say who took a package that their probability rules out."""
    wrong = np.flatnonzero(community.wp_probability == np.where(takes_wp, 0, 1))
    if not len(wrong):
        return None
    return (
        f"prosumer {listing(community.ids[i] for i in wrong)} takes a package that its "
        "wp_probability of 0 or 1 rules out, so the ramp limits do not cover this selection."
    )


def _from_file(
    community: Community, days: Sequence[date], path: Path, notes: Notes, absent: set[str]
) -> Mask:
    # The readers are slow to import, and `bill --ls` can do without them.
    from eaprice.config.source_keys import FileSource
    from eaprice.inputs.selection_table import read_selection_table
    from eaprice.reading.series.prosumer_columns import Roster

    choices = read_selection_table(
        Path(), FileSource(file=str(path)), "", Roster(community.ids), notes
    )
    selection = choices.selection(days, np.arange(len(community)))
    if unknown := [name for name in choices.strangers if name not in absent]:
        notes.warn(f"{path}: {listing(unknown)} is not a member in this run, and is passed over.")
    return selection
