"""Putting a folder in place whole or not at all, and keeping the one it replaces."""

import ctypes
import errno
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from eaprice.common.frozen import frozen
from eaprice.common.threads import in_parallel
from eaprice.errors import EapriceError, InputError, listing
from eaprice.io.files import digest_of
from eaprice.store.locks import locked, log, opened_folder

Content = Iterable[bytes | memoryview]  # a file, in pieces that can be read more than once
REPLACED = ".replaced"
_STEP = 2**22  # bytes that are compared at a time
_AT_FDCWD, _SWAP = -100, 2  # the flag is RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS
_CANNOT_SWAP = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


@frozen
class Published:
    folder: Path
    replaced: Path | None = None  # where the earlier one is kept
    unchanged: bool = False


def publish(
    target: Path,
    files: Mapping[str, Content],
    telltales: Collection[str],
    attached: Collection[str] = (),
    keep: Callable[[], bool] = lambda: False,
) -> Published:
    """Make `target` hold `files`.

    A folder that has most of the files named in `telltales` is an earlier one of this kind. Its
    `attached` entries leave with it. Anything else in it is the user's, and stays at its path.
    `keep` is asked once no other job can interfere, and may refuse, or say that the earlier one is
    to stay.
    """
    try:
        folder = target.resolve()
        _require_a_place_of_its_own(target, folder)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with locked(folder.parent):
            entries = {entry.name for entry in folder.iterdir()} if folder.exists() else set()
            earlier = len(entries & set(telltales)) > len(telltales) / 2
            same = (_holds(folder / name, files[name]) for name in reversed(list(files)))
            if (earlier and all(same)) or keep():
                return Published(target, unchanged=True)
            if earlier:
                foreign, in_the_way = sorted(entries - {*files, *attached}), []
            else:
                foreign = sorted(entries)
                in_the_way = [name for name in foreign if name in files or (folder / name).is_dir()]
            if in_the_way:
                raise InputError(
                    f"{target}: this folder holds {listing(in_the_way)}, which eaprice will not "
                    f"replace or move. Give a folder of its own, such as {target / 'run'}."
                )
            kept = _put_in_place(folder, files, foreign, earlier)
            return Published(target, kept)
    except OSError as error:
        raise not_written(target, error) from None


def _require_a_place_of_its_own(target: Path, folder: Path) -> None:
    if folder == Path.cwd():
        what = "the current folder, which cannot be swapped"
    elif any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        what = "a file, or within one"
    else:
        return
    raise InputError(f"{target}: this is {what}. Give a folder of its own.")


def not_written(target: Path, error: OSError) -> EapriceError:
    return EapriceError(
        f"{target}: cannot be written ({error.strerror or error}). What was there is intact. Free "
        "some space or correct the rights, and run again."
    )


def write_durably(folder: Path, files: Iterable[tuple[str, Content]]) -> None:
    for name, content in files:
        with (folder / name).open("xb") as file:
            file.writelines(content)
            file.flush()
            os.fsync(file.fileno())


def write_with_digests(folder: Path, files: Iterable[tuple[str, Content]]) -> dict[str, str]:
    """As `write_durably`. Gives each file's digest by its name.

    The next files are made while the last ones wait for the disk.
    """

    def write(file: tuple[str, Content]) -> tuple[str, str]:
        write_durably(folder, [file])
        name, content = file
        return name, digest_of(content)

    return dict(in_parallel(write, files))


def replace_file(path: Path, content: bytes) -> None:
    """One file, whole or not at all."""
    new = path.with_name(f".{path.name}.{os.getpid()}.eaprice-partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        new.unlink(missing_ok=True)
        write_durably(new.parent, [(new.name, [content])])
        new.replace(path)
        sync(path.parent)
    except OSError as error:
        raise not_written(path, error) from None
    finally:
        with suppress(OSError):
            new.unlink()


def _put_in_place(
    folder: Path, files: Mapping[str, Content], foreign: list[str], earlier: bool
) -> Path | None:
    # Only a killed job leaves this folder behind, and it never holds the only copy of anything.
    staging = folder.with_name(f".{folder.name}.eaprice-partial")
    shutil.rmtree(staging, ignore_errors=True)
    try:
        staging.mkdir()
        write_durably(staging, files.items())
        for name in foreign:
            _mirror(folder / name, staging / name)
        if folder.exists():
            shutil.copymode(folder, staging)
        sync(staging)
        if not earlier and not foreign:
            staging.rename(folder)
            flush_once_in_place(folder, folder.parent)
            return None
        kept = _next_archive(folder)
        _swap_through(staging, folder, kept)
        flush_once_in_place(folder, kept.parent, folder.parent)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    if earlier:
        return kept
    with suppress(OSError):  # the old folder held only the user's files, now linked in the new one
        for name in foreign:
            if os.path.samestat((kept / name).lstat(), (folder / name).lstat()):
                (kept / name).unlink()
        kept.rmdir()
        kept.parent.rmdir()
    return None


def _swap_through(new: Path, folder: Path, archive: Path) -> None:
    """The new folder waits in the archive, so that one atomic swap both publishes and archives."""
    new.rename(archive)
    sync(archive.parent)
    try:
        _exchange(archive, folder)
    except OSError as error:
        archive.rename(new)
        if error.errno not in _CANNOT_SWAP:
            raise
        folder.rename(archive)
        try:
            new.rename(folder)
        except OSError:
            archive.rename(folder)
            raise


def _exchange(one: Path, other: Path) -> None:
    libc = ctypes.CDLL(None, use_errno=True)
    first, second = os.fsencode(one), os.fsencode(other)
    if hasattr(libc, "renameat2"):
        failed = libc.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _SWAP)
    elif hasattr(libc, "renamex_np"):
        failed = libc.renamex_np(first, second, _SWAP)
    else:
        raise OSError(errno.ENOSYS, "no atomic swap")
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _next_archive(folder: Path) -> Path:
    archives = folder.with_name(folder.name + REPLACED)
    archives.mkdir(exist_ok=True)
    sync(archives.parent)
    taken = (int(entry.name) for entry in archives.iterdir() if entry.name.isdecimal())
    return archives / str(max(taken, default=0) + 1)


def _mirror(source: Path | str, copy: Path | str) -> None:
    if Path(source).is_dir() and not Path(source).is_symlink():
        shutil.copytree(source, copy, symlinks=True, copy_function=_mirror)
        return
    try:
        os.link(source, copy, follow_symlinks=False)
    except OSError:
        shutil.copy2(source, copy, follow_symlinks=False)


def _holds(path: Path, content: Content) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        parts = (piece[i : i + _STEP] for piece in content for i in range(0, len(piece), _STEP))
        return all(file.read(len(part)) == bytes(part) for part in parts) and not file.read(1)


def sync(folder: Path) -> None:
    with opened_folder(folder) as descriptor:
        os.fsync(descriptor)


def flush_once_in_place(stored: Path, *folders: Path) -> None:
    """What is in place counts already, so an error must not say that nothing was written."""
    try:
        for folder in folders:
            sync(folder)
    except OSError as error:
        log.warning(
            "%s is in place and counts, but it may not be on the disk yet (%s). Copy it somewhere "
            "safe, and check the disk.",
            stored,
            error.strerror,
        )
