"""Stored folders that notice damage: a versioned record with a checksum, and files with digests."""

import io
import json
import mmap
import os
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eaprice._version import __version__
from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.store.publish import Content

# numpy parses a header with `ast`, which in Python 3.11 can fail when two threads are in it.
_ONE_HEADER_AT_A_TIME = Lock()


def sealed(record: dict[str, Any]) -> Content:
    text = json.dumps(record | {"checksum": _checksum(record)}, indent=2, allow_nan=False)
    return [text.encode() + b"\n"]


def ends_with_checksum(path: Path, checksum: str) -> bool:
    """A glance at whether a record is still the same one. It does not prove it whole."""
    ending = f'"{checksum}"\n}}\n'.encode()
    try:
        with path.open("rb", buffering=0) as file:
            file.seek(-len(ending), os.SEEK_END)
            return file.read() == ending
    except OSError:
        return False


def _checksum(record: dict[str, Any]) -> str:
    fields = {name: value for name, value in record.items() if name != "checksum"}
    return sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def npy(array: NDArray[Any]) -> Content:
    """The bytes of numpy.save, without a second copy of a large array."""
    array, header = np.ascontiguousarray(array), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
    return [header.getvalue(), array.reshape(-1).view(np.uint8).data]


def array_in(content: mmap.mmap) -> NDArray[Any]:
    np.lib.format.read_magic(content)
    with _ONE_HEADER_AT_A_TIME:
        shape, _, layout = np.lib.format.read_array_header_1_0(content)
    return np.frombuffer(content, layout, offset=content.tell()).reshape(shape)


@frozen
class StoredKind:
    noun: str
    remedy: str


@frozen
class Sealed:
    """A stored folder, opened for reading."""

    folder: Path
    kind: StoredKind
    descriptor: int | None = None

    def record(self, name: str, newest: int) -> dict[str, Any]:
        try:
            with self._mapped(name) as content:
                record = json.loads(content.read())
            if (version := record["format_version"]) > newest:
                raise InputError(
                    f"{self.folder}: this {self.kind.noun} has format version {version}, which is "
                    f"newer than the version {newest} that eaprice {__version__} reads. Upgrade "
                    "eaprice."
                )
            if record["checksum"] != _checksum(record):
                raise self.damaged(f"{name} has been changed")
        except (ValueError, KeyError, TypeError, RecursionError):
            raise self.damaged(f"{name} is not what eaprice wrote") from None
        return dict(record)

    def file(self, name: str, digest: str | None) -> mmap.mmap:
        """It holds a descriptor until it is closed. Without a digest it only has to be there."""
        content = self._mapped(name)
        if digest and sha256(content).hexdigest() != digest:
            raise self.damaged(f"{name} has been changed")
        return content

    def _mapped(self, name: str) -> mmap.mmap:
        try:
            path = self.folder / name if self.descriptor is None else name
            file = os.open(path, os.O_RDONLY, dir_fd=self.descriptor)
            try:
                return mmap.mmap(file, 0, access=mmap.ACCESS_READ)
            finally:
                os.close(file)
        except FileNotFoundError:
            raise self.damaged(f"{name} is missing") from None
        except ValueError:
            raise self.damaged(f"{name} is empty") from None
        except OSError as error:
            raise self.damaged(f"{name} cannot be read: {error.strerror}") from None

    def damaged(self, how: str) -> InputError:
        return InputError(
            f"{self.folder}: this {self.kind.noun} is damaged ({how}). {self.kind.remedy}"
        )
