"""What a program hands over in place of files: a config as a mapping, and tables as frames."""

from collections.abc import Mapping
from typing import Any, Self

from eaprice.common.frozen import frozen

# These stand for the name of a config's file, where there is none.
MAPPING, ARRAYS = "<config>", "<arrays>"
_FRAME = "<frame "


class Frame(str):
    """It stands where a path would, so messages and runs have its name. It carries its table."""

    parquet: bytes
    in_place_of: Any = None  # the sources that a setting has replaced with it, as they were typed

    @classmethod
    def under(cls, key: str, parquet: bytes) -> Self:
        frame = cls(f"{_FRAME}{key}>")
        frame.parquet = parquet
        return frame

    def replacing(self, sources: Any) -> "Frame":
        frame = Frame(self)
        frame.parquet, frame.in_place_of = self.parquet, sources
        return frame


def names_a_frame(file: str) -> bool:
    """A stored config has only the name."""
    return file.startswith(_FRAME)


def has_frames(value: Any) -> bool:
    """For a stored config, or any part of one."""
    if isinstance(value, dict | list):
        return any(map(has_frames, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and names_a_frame(value)


@frozen
class InMemory:
    config: dict[str, Any] | None  # as YAML would give it. None if it is in a file.
    frames: Mapping[str, Frame]  # by the names that the config and the settings have for them
