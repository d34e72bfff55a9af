"""Frames of pandas, polars and Arrow as Arrow tables. Neither pandas nor polars is imported."""

from typing import Any

import pyarrow as pa

from eaprice.errors import InputError

UNNAMED = "value"  # the header of a series that has no name


def is_frame(value: object) -> bool:
    """A series of pandas or polars counts as a frame of one column."""
    is_a_table = hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns")
    return is_a_table or any(hasattr(value, name) for name in ("to_frame", "iloc", "collect"))


def as_table(frame: Any, with_counts: bool = True) -> pa.Table:
    """pandas' index comes first. One of whole numbers needs a name and `with_counts` to stay."""
    if hasattr(frame, "collect"):  # polars has not worked it out yet
        frame = frame.collect()
    if hasattr(frame, "to_frame"):
        frame = frame.to_frame(name=UNNAMED) if frame.name in (None, "") else frame.to_frame()
    if not hasattr(frame, "iloc"):
        # Through Arrow's own protocol, polars gives its categories a type that Parquet lacks.
        return frame.to_arrow() if hasattr(frame, "to_arrow") else pa.table(frame)
    columns = []
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.dtype.kind not in "iu" or (with_counts and level.name):
            columns.append((level.name or "", level))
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
