"""Who took which package, from `--ls` or `--selection`."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from eaprice.common.names import clean, folded
from eaprice.common.notes import Notes
from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.model.arrays import Mask
from eaprice.model.market import Community

_PACKAGES = {"wp": True, "wholesale": True, "ls": False, "lumpsum": False, "lump-sum": False}


def position_of(community: Community, prosumer: str) -> int:
    try:
        return community.ids.index(clean(prosumer))
    except ValueError:
        hint = suggestion(prosumer, community.ids)
        raise InputError(
            f"there is no prosumer {quote(prosumer)}.{hint} The ids are {listing(community.ids)}."
        ) from None


def read_selection(
    community: Community, ls: str | None, file: Path | None, notes: Notes
) -> Mask | None:
    """True for WP. None if neither option is given."""
    if ls is not None and file is not None:
        raise InputError("--ls and --selection both give a selection. Use one of them.")
    if file is not None:
        return _from_file(community, file, notes)
    if ls is None:
        return None
    text = clean(ls)
    if text in ("all", "none") and text in community.ids:
        raise InputError(f"--ls {text}: that is also a prosumer's id. Use --selection instead.")
    if text in ("all", "none"):
        return np.full(len(community), text == "none")
    return with_ls(community, [text] if text in community.ids else text.split(","))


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


def _from_file(community: Community, path: Path, notes: Notes) -> Mask:
    # The readers bring in pydantic, which `bill --ls` can do without.
    from eaprice.config.schema import FileSource
    from eaprice.series.prosumer_columns import Roster
    from eaprice.tables.table import Kind, open_table

    kind = Kind(
        (lambda header, _: {"prosumer", "package"} <= set(map(folded, header)),), "prosumer,package"
    )
    table = open_table(path, FileSource(file=str(path)), "", kind, notes, community.ids)
    who, what = table.column("prosumer", "prosumer"), table.column("package", "package")
    roster, chosen = Roster(community.ids), dict[int, bool]()
    for row in range(len(table.cells)):
        if row in table.cells.ragged:
            raise table.ragged_error(row)
        cells = table.cells.row(row)
        position, takes_wp = roster.find(cells[who]), _PACKAGES.get(folded(clean(cells[what])))
        if position is None:
            hint = suggestion(cells[who], community.ids) or " Correct the id, or remove the row."
            raise table.error(f"there is no prosumer {quote(cells[who])}.{hint}", row, who)
        if takes_wp is None:
            raise table.error(f"{quote(cells[what])} is no package. Write WP or LS.", row, what)
        if chosen.setdefault(position, takes_wp) != takes_wp:
            raise table.error(
                f"prosumer {quote(cells[who])} is given both packages. Keep one.", row
            )
    missing = [name for position, name in enumerate(community.ids) if position not in chosen]
    if missing:
        raise InputError(f"{path}: prosumer {listing(missing)} has no package. Add a row for each.")
    return np.array([chosen[position] for position in range(len(community))])
