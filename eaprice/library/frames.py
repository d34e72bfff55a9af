"""Frames of pandas, polars and Arrow as Arrow tables. Neither pandas nor polars is imported."""

from typing import Any

import pyarrow as pa

from eaprice.errors import InputError


def is_frame(value: object) -> bool:
    """A series of pandas or polars counts as a frame of one column."""
    is_a_table = hasattr(value, "columns") and hasattr(value, "__arrow_c_stream__")
    return is_a_table or hasattr(value, "to_frame") or _is_of_pandas(value)


def _is_of_pandas(value: object) -> bool:
    return hasattr(value, "iloc")


def as_table(frame: Any) -> pa.Table:
    if hasattr(frame, "to_frame"):
        frame = frame.to_frame(name="value") if frame.name in (None, "") else frame.to_frame()
    if not _is_of_pandas(frame):
        return pa.table(frame)
    levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
    # An index of whole numbers without a name only counts the rows.
    columns = [(each.name or "", each) for each in levels if each.name or each.dtype.kind != "i"]
    columns += frame.items()
    return pa.table([_cells(cells) for _, cells in columns], [str(name) for name, _ in columns])


def _cells(column: Any) -> pa.Array:
    """A column of mixed types becomes text, so that the cell that does not fit can be named."""
    if hasattr(column.dtype, "freq"):  # of periods, which Arrow would take for whole numbers
        column = column.array.to_timestamp()
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError):
        cells = zip(column, column.isna(), strict=True)
        return pa.array([None if is_blank else str(cell) for cell, is_blank in cells], pa.string())


def as_parquet(frame: Any, key: str) -> bytes:
    """The readers then take it as they take a file, and no later change to the frame reaches it."""
    from pyarrow import parquet

    content = pa.BufferOutputStream()
    try:
        parquet.write_table(as_table(frame), content)
    except pa.ArrowException as error:
        raise InputError(
            f"`{key}`: this frame cannot be read ({error}). Keep only columns of times, numbers "
            "and text."
        ) from None
    return bytes(content.getvalue())
