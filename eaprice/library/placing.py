"""An argument's numbers, put in the order of a market's slots and members, and checked."""

import numpy as np

from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.library.labelled import Labelled
from eaprice.library.times import rows_for
from eaprice.members.roster import Roster
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots
from eaprice.reading.series.series import WITHIN_REASON, Allowed

_NO_NUMBER = "it is missing, or is no finite number. Fill it in"


def for_members(given: Labelled, ids: list[str], needed: Mask | bool = True) -> Floats:
    """A value for each. Where it brings ids, those who are not `needed` may be left out."""
    values = given.values * (given.units[0].factor if given.units else 1)
    goes_by_position = given.counts_from_zero and set(given.ids or ()) != set(ids)
    if given.ids is not None and values.ndim == 1 and not goes_by_position:
        values = _in_order_of(ids, given, values, needed)
    if values.shape not in ((), (len(ids),)):
        raise _wrong_shape(given, f"one number, or one for each of the {len(ids):,} members")
    values = np.full(len(ids), values)
    if not (is_a_number := np.isfinite(values)).all():
        raise InputError(
            f"`{given.name}`, member {quote(ids[is_a_number.argmin()])}: {_NO_NUMBER}."
        )
    return values


def prices_on(slots: Slots, given: Labelled, currency: str) -> Floats:
    for unit in given.units or ():
        if unit.currency not in (None, currency):
            raise InputError(
                f"`{given.name}` is in {unit.currency}, but `currency` is {currency}. Nothing is "
                "converted, so set `currency` in `settings`."
            )
    values = _on_slots(slots, given)
    if values.shape not in ((), (len(slots),), (len(slots), 1)):
        raise _wrong_shape(given, f"one number, or one for each of the {len(slots):,} slots")
    prices = np.full(len(slots), values.ravel())
    _check(given.name, prices[:, None], WITHIN_REASON, slots, None)
    return prices


def powers_on(
    slots: Slots, ids: list[str], given: Labelled, allowed: Allowed, needed: Mask | bool = True
) -> Floats:
    """Slots × members. It may be a view of the caller's array."""
    values, whole = _on_slots(slots, given), (len(slots), len(ids))
    if given.ids is not None:
        values = _in_order_of(ids, given, values, needed)
    if values.shape not in ((), whole, (len(slots), 1), (1, len(ids))):
        raise _wrong_shape(
            given,
            f"a row for each of the {len(slots):,} slots and a column for each of the "
            f"{len(ids):,} members. One number holds for all, and so does the shape "
            f"{(len(slots), 1)} or {(1, len(ids))}",
        )
    powers = np.broadcast_to(values, whole)
    _check(given.name, powers, allowed, slots, ids)
    return powers


def _on_slots(slots: Slots, given: Labelled) -> Floats:
    """In MW, or per MWh."""
    values = given.values
    if given.times is not None:
        values = values[rows_for(slots, given.times, given.name)]
    if given.units is None or len(values) not in (1, len(slots)):  # its shape is refused
        return values
    hours = np.where([unit.per_row for unit in given.units], slots.hours[:, None], 1)
    return np.asarray(values * [unit.factor for unit in given.units] / hours)


def _in_order_of(ids: list[str], given: Labelled, values: Floats, needed: Mask | bool) -> Floats:
    assert given.ids is not None
    if given.ids == ids:
        return values
    positions: Ints = Roster(ids).find_all(given.ids)
    if positions.min(initial=0) < 0:
        name = given.ids[positions.argmin()]
        raise InputError(
            f"`{given.name}`: there is no member {quote(name)}.{suggestion(name, ids)} The ids are "
            f"{listing(ids)}. To use others, give `demand` as a frame with those headers."
        )
    times_given = np.bincount(positions, minlength=len(ids))
    if (is_wrong := (times_given > 1) | ((times_given == 0) & needed)).any():
        member = int(is_wrong.argmax())
        problem = "it is there twice. Keep one" if times_given[member] else "it is missing. Add it"
        raise InputError(f"`{given.name}`, member {quote(ids[member])}: {problem}.")
    ordered = np.zeros((*values.shape[:-1], len(ids)))
    ordered[..., positions] = values
    return ordered


def _wrong_shape(given: Labelled, wanted: str) -> InputError:
    return InputError(f"`{given.name}` has the shape {given.values.shape}. Give {wanted}.")


def _check(
    name: str, values: Floats, allowed: Allowed, slots: Slots, ids: list[str] | None
) -> None:
    """It goes by each column's extremes, so that a large array needs no second one."""
    low, high = (np.broadcast_to(side, values.shape[1]) for side in allowed.with_leeway)
    is_sound = (values.min(axis=0) >= low) & (values.max(axis=0) <= high)  # false for NaN
    if is_sound.all():
        return
    column = int(is_sound.argmin())
    cells = values[:, column]
    slot = int(((cells >= low[column]) & (cells <= high[column])).argmin())
    member = "" if ids is None else f", member {quote(ids[column])}"
    problem = allowed.problem(column, cells[slot]) if np.isfinite(cells[slot]) else _NO_NUMBER
    raise InputError(f"`{name}`, slot {slot + 1} ({slots.stamps[slot]}){member}: {problem}.")
